"""Cuts a step's lines into pieces that a battery can fly and that several devices can share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from covey import limits
from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.paths.lines import Lines, Step, ZoneShapes, lines_at
from covey.formats.values.coordinates import Place
from covey.formats.values.planes import Plane, Positions
from covey.model import Device, World
from covey.model.specs import base_of
from covey.model.world import AIR, GROUND
from covey.travel.atlas import Atlas, travel_of
from covey.travel.geometry import Point, place_to_point, to_point
from covey.travel.ways import Travel

# In metres: the longest piece if no devices are known, and the shortest that is cut again.
_USUAL_LENGTH, _SHORTEST = 3_000.0, 20.0
# Each device gets about this many pieces of a step, unless they'd take under so many seconds.
_PIECES_A_DEVICE, _BRIEFEST = 2, 120.0
# A piece uses at most this share of the battery that the ways there and back leave.
_BATTERY_SHARE = 0.9
# A device that arrives with less of its battery to spare than this is no reason to cut finer.
_WORTH_THE_TRIP = 0.25


class Piece(NamedTuple):
    """`share` is its part of the step's work at its site."""

    path: list[Place]
    share: float


class _Battery(NamedTuple):
    """All that decides whether a device can do a piece on one charge."""

    travel: Travel
    docks: tuple[Point | None, ...]
    seconds: float

    def spare(self, entry: Point, exit: Point) -> float:
        there = min(self.travel.time(dock, entry) for dock in self.docks)
        return self.seconds - there - min(self.travel.time(exit, dock) for dock in self.docks)


class Cutter:
    """For one step, and the devices that have its skills."""

    def __init__(self, step: Step, devices: Sequence[Device], world: World, atlas: Atlas) -> None:
        self._step, self._task = step, step.task
        needs, pinned_to = set(step.task.requires), step.task.pinned_to
        self._able = [d for d in devices if needs <= set(d.skills) and pinned_to in (None, d.id)]
        self._batteries = {
            _battery(device, world, atlas) for device in self._able if device.endurance
        }
        is_flown = not self._able or any(device.travel == AIR for device in self._able)
        self._zones = ZoneShapes(world.zones if is_flown else ())
        self._may_enter_zones = any(device.travel != AIR for device in self._able)

    def pieces(self, shapes: Mapping[str, Any], notes: list[str]) -> dict[str, list[Piece]]:
        """By site. One without a line or a polygon has none."""
        sites = {site: self._lines(site, shape) for site, shape in shapes.items() if shape}
        kept = {site: self._kept(lines) for site, lines in sites.items()}
        total = sum(line.length for lines in kept.values() for line in lines)
        longest = self._longest(total)
        if total / longest > limits.MAX_TASKS:
            raise BadInput(f"{shown(self._task.id)} makes over {limits.MAX_TASKS:,} pieces")
        found = {
            site: list(self._cut(lines, sites[site].plane, longest))
            for site, lines in kept.items()
            if lines
        }
        remarks = self._remarks(sites, found, [site for site in shapes if site not in found], total)
        notes += (f"step {shown(self._task.id)}: {remark}" for remark in remarks)
        return found

    def _lines(self, site: str, shape: Any) -> Lines:
        try:
            return lines_at(shape, self._step, self._zones)
        except Unreadable as error:
            raise BadInput(Problem(f"site {shown(site)}", str(error))) from None

    def _kept(self, lines: Lines) -> list[Any]:
        """Work that lies wholly in zones stays, so that the mission is refused for it."""
        return (
            lines.outside + lines.inside if self._may_enter_zones else lines.outside or lines.inside
        )

    def _longest(self, total: float) -> float:
        if self._step.piece_length or not self._able:
            return self._step.piece_length or _USUAL_LENGTH
        if len(self._able) == 1:
            return math.inf
        speed = min(self._task.speed or math.inf, max(device.speed for device in self._able))
        return max(total / (_PIECES_A_DEVICE * len(self._able)), _BRIEFEST * speed)

    def _cut(self, lines: list[Any], plane: Plane, longest: float) -> Iterator[Piece]:
        whole = sum(line.length for line in lines)
        waiting = [shapely.get_coordinates(line) for line in reversed(lines)]
        while waiting:
            length = float(_distances(line := waiting.pop())[-1])
            # A hair's breadth, or rounding would cut each part of the right length again.
            count = math.ceil(max(length / longest - 1e-6, len(line) / limits.MAX_PATH_POINTS))
            if count == 1:
                path = plane.places(line)
                count = self._for_batteries(path, length / whole) if length > _SHORTEST else 1
                count = min(count, math.ceil(length / _SHORTEST))
            if count > 1:
                waiting += reversed(_parts(line, count))
            else:
                yield Piece(path, length / whole)

    def _for_batteries(self, path: list[Place], share: float) -> int:
        """Into how many parts it must be cut."""
        places = ((place["lat"], place["lon"]) for place in path)
        points = [point for place in places if (point := place_to_point(place, "geo"))]
        ways = [points] if self._task.one_way else [points, points[::-1]]
        loads: dict[bool, list[float]] = {True: [], False: []}
        for battery in self._batteries:
            options = [
                (work / (_BATTERY_SHARE * spare), spare)
                for way in ways
                if (spare := battery.spare(way[0], way[-1])) > 0
                if (work := self._work(battery.travel, way, share)) < math.inf
            ]
            if options:
                load, spare = min(options)
                loads[spare >= _WORTH_THE_TRIP * battery.seconds].append(load)
        if loads[True] or not all(device.endurance for device in self._able):
            return math.ceil(max(loads[True], default=1))
        if loads[False]:
            return math.ceil(min(loads[False]))
        # Its two ends may be in the range of different devices.
        is_partly_in_range = any(
            battery.spare(end, end) > 0 and self._work(battery.travel, points, share) < math.inf
            for battery in self._batteries
            for end in (points[0], points[-1])
        )
        return 2 if is_partly_in_range else 1

    def _work(self, travel: Travel, points: list[Point], share: float) -> float:
        return self._task.duration * share + travel.along(points, self._task.speed)

    def _remarks(
        self,
        sites: dict[str, Lines],
        found: dict[str, list[Piece]],
        points: list[str],
        total: float,
    ) -> Iterator[str]:
        if count := sum(map(len, found.values())):
            yield f"{total / 1000:,.1f} km of path, in {count:,} piece{'s' * (count > 1)}"
            if not self._able and not self._step.piece_length:
                yield (
                    f"no device with its skills is given, so a piece has at most "
                    f"{_USUAL_LENGTH / 1000:g} km; --devices or `piece_length` changes that"
                )
        if points:
            yield f"done at one point, for lack of a line or polygon, at {_some(points)}"
        cut = {site: lines for site, lines in sites.items() if lines.inside and lines.outside}
        if zones := list({id: None for lines in cut.values() for id in lines.entered}):
            fate = "is only for devices that don't fly" if self._may_enter_zones else "is left out"
            yield f"the part of {_some(list(cut))} that lies in {_some(zones)} {fate}"


def _battery(device: Device, world: World, atlas: Atlas) -> _Battery:
    if device.travel != AIR and device.travel not in world.networks:
        # Its network is still to be built, for the ends of these very pieces.
        device = device.model_copy(update={"travel": GROUND})
    docks = [base_of(device), *(dock.location for dock in world.docks if dock.id in device.docks)]
    seconds = (device.endurance or math.inf) - device.reserve
    return _Battery(travel_of(device, "geo", atlas), tuple(map(to_point, docks)), seconds)


def _distances(line: Positions) -> Positions:
    return np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))))


def _parts(line: Positions, count: int) -> list[Positions]:
    """Of equal lengths."""
    along = _distances(line)
    marks = np.linspace(0, along[-1], count + 1)
    cuts = np.column_stack([np.interp(marks, along, axis) for axis in line.T])
    firsts, lasts = np.searchsorted(along, marks + 1e-3), np.searchsorted(along, marks - 1e-3)
    return [np.vstack((cuts[i], line[firsts[i] : lasts[i + 1]], cuts[i + 1])) for i in range(count)]


def _some(names: list[str]) -> str:
    return some([shown(name) for name in names])
