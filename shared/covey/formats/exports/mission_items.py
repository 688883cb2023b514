"""Flights as an autopilot's mission items, for exported plans and for the MAVLink bridge alike.

Commands, frames and their parameters are those of MAVLink's common message set.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.files import shown
from covey.formats.values.fields import truth_in
from covey.formats.values.quantities import number_or_none
from covey.model import LatLon, Location, Task, Zone
from covey.travel.geometry import EARTH_RADIUS, distance, point_of
from covey.travel.ways import Travel

Firmware = Literal["px4", "ardupilot"]

WAYPOINT, WAIT, RETURN_TO_LAUNCH, LAND, TAKE_OFF = 16, 17, 20, 21, 22
CHANGE_SPEED, PHOTO, PHOTOS_BY_DISTANCE = 178, 203, 206
FENCE_CORNER, FENCE_CIRCLE = 5002, 5004
# PX4 flies no faster until its parameter MPC_XY_VEL_MAX is raised.
PX4_SPEED_CAP = 12.0

_FRAME_GLOBAL, _FRAME_MISSION, _FRAME_RELATIVE_ALTITUDE = 0, 2, 3
_GROUND_SPEED, _NO_CHANGE = 1, -1
_LEAST_SPEED_CHANGE = 0.005
_SHORTEST_HOP = 0.5
# ArduPilot stores a hold in 16 bits.
_LONGEST_HOLD = 65_535.0


class Item(NamedTuple):
    """`params` are all seven. The fifth to seventh are latitude, longitude and height, if any."""

    command: int
    frame: int
    params: tuple[float, ...]

    @property
    def place(self) -> LatLon | None:
        if self.frame == _FRAME_MISSION:
            return None
        return LatLon(lat=self.params[4], lon=self.params[5])

    @property
    def hold(self) -> float:
        return self.params[0] if self.command == WAYPOINT else 0.0

    @property
    def has_heading(self) -> bool:
        """Its fourth parameter is then a heading, for which PX4 takes 0 as north, NaN as any."""
        return self.frame == _FRAME_RELATIVE_ALTITUDE


class Course:
    """Builds a mission from front to back, at `height` metres above the place of take-off.

    Turning points are moved `clearance` metres away from the corners that they go round.
    """

    def __init__(self, travel: Travel, origin: Location, height: float, clearance: float) -> None:
        self.items: list[Item] = []
        self._travel, self._here = travel, origin
        self._height, self._clearance = height, clearance
        self._speed = 0.0

    def take_off(self) -> None:
        self._add(TAKE_OFF)
        self.set_out()

    def set_out(self) -> None:
        """Reach the height first. ArduCopter can ignore a speed that no waypoint comes before."""
        self._add(WAYPOINT)

    def fly(self, via: Sequence[Location], target: Location) -> None:
        for place in (*_widened(self._travel, (self._here, *via, target), self._clearance), target):
            self._hop(place)

    def stay(self, seconds: float) -> None:
        while seconds > 0:
            if self.items[-1].command != WAYPOINT or self.items[-1].hold >= _LONGEST_HOLD:
                self._add(WAYPOINT)
            last = self.items[-1]
            hold = min(last.hold + seconds, _LONGEST_HOLD)
            self.items[-1] = last._replace(params=(round(hold, 3), *last.params[1:]))
            seconds = last.hold + seconds - hold

    def work(self, task: Task, path: Sequence[Location], hover: float) -> None:
        """From the task's entry: hover, and then follow `path`, if there is one."""
        trigger = camera_trigger(task)
        if trigger is True or (trigger and not path):
            # The fifth parameter releases the shutter.
            self.items.append(_order(PHOTO, 0, 0, 0, 0, 1))
        self.stay(hover)
        by_distance = bool(path and trigger) and trigger is not True
        if by_distance:
            # The third takes one photo at once.
            self.items.append(_order(PHOTOS_BY_DISTANCE, trigger, 0, 1))
        for place in path[1:]:
            self._hop(place, task.speed)
        if by_distance:
            self.items.append(_order(PHOTOS_BY_DISTANCE, 0))

    def wait(self) -> None:
        """Hover until told to go on."""
        self._add(WAIT)
        self._speed = 0.0

    def land(self) -> None:
        self.items.append(_at(LAND, self._here, 0))

    def return_to_launch(self) -> None:
        self.items.append(_order(RETURN_TO_LAUNCH))

    def _hop(self, target: Location, most_speed: float | None = None) -> None:
        """An autopilot holds a speed over the ground, so the wind changes it for each hop."""
        length = distance(self._here, target)
        seconds = self._travel.through([point_of(self._here), point_of(target)], most_speed)
        if length > _SHORTEST_HOP and seconds < math.inf:
            speed = length / seconds
        else:
            speed = self._speed or min(self._travel.speed, most_speed or math.inf)
        if abs(speed - self._speed) > _LEAST_SPEED_CHANGE * speed:
            self._speed = speed
            self.items.append(_order(CHANGE_SPEED, _GROUND_SPEED, round(speed, 3), _NO_CHANGE))
        self._here = target
        self._add(WAYPOINT)

    def _add(self, command: int) -> None:
        self.items.append(_at(command, self._here, self._height))


def camera_trigger(task: Task) -> bool | float:
    """The payload's `camera_trigger`: true for one photo, or the metres between two on a path."""
    wanted = task.payload.get("camera_trigger") if isinstance(task.payload, dict) else None
    if wanted is None or wanted == "":
        return False
    metres = None if isinstance(wanted, bool) else number_or_none(wanted)
    if metres is not None and 0 <= metres < 1e6:
        return metres
    if (truth := truth_in(wanted)) is None:
        raise BadInput(
            f"task {shown(task.id)}: its payload's camera_trigger must be true, false, or the "
            f"metres between photos (got {shown(wanted)})"
        )
    return truth


def top_speed(items: Iterable[Item]) -> float:
    return max((item.params[1] for item in items if item.command == CHANGE_SPEED), default=0.0)


def home_item(place: Location) -> Item:
    """ArduPilot keeps item 0 for its home, and overwrites whatever is sent there."""
    return _at(WAYPOINT, place, 0)._replace(frame=_FRAME_GLOBAL)


def fence_of(zone: Zone) -> list[Item]:
    """An exclusion fence: one item for a circle, or one for each corner."""
    places = list(dict.fromkeys(zone.locations))
    command, first = (FENCE_CIRCLE, zone.radius) if zone.radius else (FENCE_CORNER, len(places))
    return [_at(command, place, 0, first)._replace(frame=_FRAME_GLOBAL) for place in places]


def shifted(place: Location, east: float, north: float) -> LatLon:
    """By a few metres."""
    assert isinstance(place, LatLon)
    lat = place.lat + math.degrees(north / EARTH_RADIUS)
    lon = place.lon + math.degrees(east / EARTH_RADIUS / math.cos(math.radians(place.lat)))
    return LatLon(lat=min(max(lat, -90.0), 90.0), lon=(lon + 180) % 360 - 180)


def _widened(travel: Travel, line: Sequence[Location], clearance: float) -> list[Location]:
    """The turning points of a line, each moved to the outside of its turn.

    The quickest way touches each zone that it goes round, and an autopilot cuts corners.
    """
    moved = list(line)
    for i in range(1, len(line) - 1) if clearance else ():
        back, on = _direction(line[i], line[i - 1]), _direction(line[i], line[i + 1])
        if abs(inward := back + on) < 1e-9:
            continue
        # A sharp turn needs more, for both of its legs to pass at that distance.
        step = -inward / abs(inward) * clearance / max(abs(back - on) / 2, 0.5)
        wide = shifted(line[i], step.real, step.imag)
        before, after = (
            set(travel.zones_on([point_of(each) for each in (moved[i - 1], turn, line[i + 1])]))
            for turn in (line[i], wide)
        )
        if after <= before and not travel.zones_on([point_of(wide)]):
            moved[i] = wide
    return moved[1:-1]


def _direction(origin: Location, target: Location) -> complex:
    """Of length 1, with east as its real part."""
    assert isinstance(origin, LatLon) and isinstance(target, LatLon)
    east = ((target.lon - origin.lon + 180) % 360 - 180) * math.cos(math.radians(origin.lat))
    step = complex(east, target.lat - origin.lat)
    return step / abs(step) if step else step


def _at(command: int, place: Location, height: float, first: float = 0) -> Item:
    assert isinstance(place, LatLon)
    return Item(command, _FRAME_RELATIVE_ALTITUDE, (first, 0, 0, 0, place.lat, place.lon, height))


def _order(command: int, *params: float) -> Item:
    return Item(command, _FRAME_MISSION, (*params, *[0] * (7 - len(params))))
