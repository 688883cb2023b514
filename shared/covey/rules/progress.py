"""How far a device has come on its leg."""

from collections.abc import Sequence
from itertools import pairwise
from math import dist
from typing import NamedTuple

from covey.model import Place, Space, Task, to_location, to_place
from covey.model.fleet import FleetRecords
from covey.model.legs import current_leg
from covey.model.records import Leg
from covey.model.specs import path_of
from covey.rules.legs import is_working
from covey.rules.nodes import DeviceNode
from covey.rules.work import duration_of
from covey.travel.geometry import Point, place_to_point
from covey.travel.ways import Travel


class Rest(NamedTuple):
    """What is left of a leg. The first of the two that isn't empty begins where the device is."""

    way: list[Point]
    path: list[Point]

    def way_time(self, travel: Travel) -> float:
        """By the turning points that the device was told, even if a quicker way has opened."""
        if travel.finds_own_way and self.way:
            return travel.time(self.way[0], self.way[-1])
        return travel.through(self.way)


def position(device: DeviceNode, leg: Leg | None, task: Task | None, now: float) -> Place | None:
    """Where a device last said it was, if it has since it set out; or else by dead reckoning."""
    if leg is None or device.record.placed_at is not None:
        return device.record.place
    travel = device.travel
    if is_working(leg, now) and leg.entry and task:
        # Its `duration` is taken to come first, so that the device is at least as far as this.
        begin = min(leg.start + duration_of(device, task), leg.finish)
        path = [each for place in _path(leg, task) if (each := to_location(place, travel.space))]
        return to_place(travel.way_along(path, begin, leg.finish, task.speed).position(now))
    if leg.started:
        return leg.target
    line = leg.origin, *leg.via, leg.entry or leg.target
    origin, *via, target = (to_location(place, travel.space) for place in line)
    way = travel.way(origin, target, leg.depart, leg.arrive, [each for each in via if each])
    return to_place(way.position(now))


def present_position(records: FleetRecords, device: DeviceNode, now: float) -> Place | None:
    """The same for a device that isn't linked to its task."""
    mission, task, leg = current_leg(records, device.record) or (None, None, None)
    return position(device, leg, records.specs[mission][task] if mission and task else None, now)


def rest_of(leg: Leg, task: Task | None, place: Place | None, space: Space | None) -> Rest:
    """For a device that is at this place."""
    line = _points((place, *turning_points(leg, task)), space)
    if place is None or leg.target is None:
        return Rest([], line if leg.entry else [])
    if not (leg.via or leg.entry):
        return Rest(line, [])
    here, ahead = line[0], line[1:]
    passed, before_work = _count_passed(leg, ahead, here, space), len(leg.via) + 1
    if passed >= before_work:
        return Rest([], [here, *ahead[passed:]])
    return Rest([here, *ahead[passed:before_work]], ahead[before_work - 1 :] if leg.entry else [])


def turning_points(leg: Leg, task: Task | None) -> tuple[Place | None, ...]:
    """All that a leg passes after its origin, up to its target."""
    return (*leg.via, *_path(leg, task)) if leg.entry and task else (*leg.via, leg.target)


def cut_short(leg: Leg, task: Task | None, place: Place | None, space: Space | None) -> None:
    """End a leg at this place, with the turning points up to there. It may be corrected later."""
    if leg.via or leg.entry or leg.unreached:
        line = (*leg.via, *leg.unreached) if leg.unreached else turning_points(leg, task)
        places = tuple(each for each in line if each)
        here = place_to_point(place, space)
        passed = _count_passed(leg, _points(places, space), here, space) if here else 0
        leg.via, leg.unreached = places[:passed], places[passed:]
    leg.target = place


def restore(leg: Leg, task: Task) -> None:
    """A leg that was cut short was flown to its end after all."""
    if work := _path(leg, task):
        leg.via, leg.unreached = (*leg.via, *leg.unreached)[: -len(work)], ()
        leg.target = work[-1]


def _count_passed(leg: Leg, ahead: Sequence[Point], here: Point, space: Space | None) -> int:
    """Of the points after the origin, going by the stretch that the device is nearest to."""
    line = [place_to_point(leg.origin, space) or ahead[0], *ahead]
    gaps = [_gap(here, a, b) for a, b in pairwise(line)]
    first, end = 0, len(gaps)
    if (entry := place_to_point(leg.entry, space)) in ahead:
        # The way there may run along the path itself.
        work_begins = ahead.index(entry) + 1
        first = work_begins if leg.started else 0
        if leg.allowed is None:
            end = work_begins
    return min(range(first, end), key=gaps.__getitem__, default=first)


def _gap(point: Point, a: Point, b: Point) -> float:
    """From a point to a stretch."""
    length = dist(a, b) ** 2
    along = sum((p - u) * (v - u) for p, u, v in zip(point, a, b, strict=True))
    share = min(1.0, max(0.0, along / length)) if length else 0.0
    return dist(point, [u + share * (v - u) for u, v in zip(a, b, strict=True)])


def _path(leg: Leg, task: Task) -> tuple[Place | None, ...]:
    return tuple(map(to_place, path_of(task, leg.reversed)))


def _points(places: Sequence[Place | None], space: Space | None) -> list[Point]:
    return [point for place in places if (point := place_to_point(place, space))]
