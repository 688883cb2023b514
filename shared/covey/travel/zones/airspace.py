"""The quickest way between two points, round the zones. It works out only what it is asked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import dist, hypot, inf, sqrt
from typing import NamedTuple

from covey.model import Zone
from covey.travel.caches import remember
from covey.travel.geometry import EARTH_RADIUS, Point
from covey.travel.wind import air_distance, course
from covey.travel.zones.corners import Corners, Indexes
from covey.travel.zones.outlines import Outlines
from covey.travel.zones.walls import Walls

_MOST_SPOTS = 100_000
_MOST_DETOURS = 100_000


class Detour(NamedTuple):
    air_distance: float
    turns: tuple[Point, ...]


NO_WAY = Detour(inf, ())


class Spot:
    """A point, with what is known of it."""

    __slots__ = ("gate", "is_barred", "outcode", "point", "sight", "xy", "zones")

    def __init__(self, point: Point, xy: complex, outcode: int) -> None:
        self.point, self.xy, self.outcode = point, xy, outcode
        # For a point in a wall, the nearest spot outside. Every way to or from it passes there.
        self.gate: Spot | None = None
        # The zones that it lies in. A wall also holds slivers round circles, which are in none.
        self.zones: tuple[str, ...] = ()
        # No way may end here.
        self.is_barred = False
        self.sight: Indexes | None = None


class Airspace:
    """Threads may share it: the worst that they do is to work something out twice."""

    def __init__(self, zones: Sequence[Zone]) -> None:
        self._zones = zones
        self.space = zones[0].locations[0].space
        self._spots: dict[Point, Spot] = {}
        self._detours: dict[tuple[Point, Point, complex], Detour] = {}
        self._courses: dict[int, list[tuple[int, float, float, float]]] = {}

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines(self._zones)

    @cached_property
    def walls(self) -> Walls:
        return Walls(self.outlines)

    @cached_property
    def corners(self) -> Corners:
        return Corners(self.outlines, self.walls)

    def spot(self, point: Point) -> Spot:
        if spot := self._spots.get(point):
            return spot
        xy = self.outlines.chart.flatten(point)
        spot = Spot(point, xy, self.walls.outcode(xy))
        if self.walls.block(xy, xy, spot.outcode):
            xy = self.walls.nearest_outside(xy)
            spot.gate = Spot(self.outlines.chart.lift(xy), xy, self.walls.outcode(xy))
            spot.zones = self.outlines.entered_by([point])
            spot.is_barred = bool(spot.zones or self.outlines.entered_by([point, spot.gate.point]))
        return remember(self._spots, point, spot, _MOST_SPOTS)

    def detour(self, origin: Point, target: Point, drift: complex) -> Detour | None:
        """None if the straight way is clear."""
        spots = self._spots
        a, b = spots.get(origin) or self.spot(origin), spots.get(target) or self.spot(target)
        if origin == target:
            return NO_WAY if b.is_barred else None
        if known := self._detours.get(key := (origin, target, drift)):
            return known
        if not (a.gate or b.gate or self._is_blocked(a, b)):
            return None
        return remember(self._detours, key, self._through_gates(a, b, drift), _MOST_DETOURS)

    def zones_on(self, points: Sequence[Point]) -> tuple[str, ...]:
        spots = [self.spot(point) for point in points]
        if len(spots) == 1:
            return spots[0].zones
        blocked = any(self._is_blocked(a, b) for a, b in pairwise(spots))
        return self.outlines.entered_by(points) if blocked else ()

    def way_out(self, point: Point) -> Point | None:
        spot = self.spot(point)
        return spot.gate.point if spot.gate and spot.zones else None

    def zones_between(self, origin: Point, target: Point) -> tuple[str, ...]:
        """The zones that keep two points apart."""
        a, b = self.spot(origin), self.spot(target)
        if b.gate and b.is_barred:
            return self.outlines.entered_by([target, b.gate.point])
        yards = {self.walls.yard_of((spot.gate or spot).xy) for spot in (a, b)}
        # Of two yards, the smaller can't hold the other, so its rim parts them.
        smallest = min((yard for yard in yards if yard is not None), default=None)
        if smallest is None:
            return self.outlines.entered_by([origin, target])
        return self.outlines.next_to(self.walls.yards[smallest].exterior)

    def _is_blocked(self, a: Spot, b: Spot) -> bool:
        if not self.walls.block(a.xy, b.xy, a.outcode & b.outcode):
            return False
        return self.outlines.chart.shows(a.xy) or self.outlines.chart.shows(b.xy)

    def _through_gates(self, origin: Spot, target: Spot, drift: complex) -> Detour:
        if target.is_barred:
            return NO_WAY
        a, b = origin.gate or origin, target.gate or target
        turns: list[Point] | None = []
        if (a is origin and b is target) or self._is_blocked(a, b):
            turns = self._search(a, b, drift)
        if turns is None:
            return NO_WAY
        line = [origin.point, a.point, *turns, b.point, target.point]
        length = sum(air_distance(p, q, self.space, drift) for p, q in pairwise(line) if p != q)
        # A way that begins or ends at a corner has no turn there.
        close = self.outlines.depth / 100
        kept = (q for p, q in pairwise(line) if dist(p, q) > close < dist(q, target.point))
        return Detour(length, tuple(kept))

    def _search(self, a: Spot, b: Spot, drift: complex) -> list[Point] | None:
        """A* over the corners, guided by the straight flight from each to the target."""
        if self.walls.yard_of(a.xy) != self.walls.yard_of(b.xy):
            return None
        firsts, lasts = self.sight(a), set(self.sight(b).tolist())
        space, points, target = self.space, self.corners.points, b.point
        east_drift, north_drift, calm = drift.real, drift.imag, 1 - abs(drift) ** 2
        trust = self._trust(a.point, target, drift)
        flown = {c: air_distance(a.point, points[c], space, drift) for c in firsts.tolist()}
        left = {c: air_distance(points[c], target, space, drift) for c in flown}
        queue = [(flown[c] + trust * left[c], flown[c], c) for c in flown]
        heapify(queue)
        came_from: dict[int, int] = {}
        best, last = inf, None
        while queue and queue[0][0] < best:
            _, so_far, corner = heappop(queue)
            if so_far > flown[corner]:
                continue
            if corner in lasts and so_far + left[corner] < best:
                best, last = so_far + left[corner], corner
            for other, length, east, north in self._courses_from(corner):
                tail = east * east_drift + north * north_drift
                further = so_far + length / (tail + sqrt(calm + tail * tail))
                if further < flown.get(other, inf):
                    flown[other], came_from[other] = further, corner
                    if other not in left:
                        left[other] = air_distance(points[other], target, space, drift)
                    heappush(queue, (further + trust * left[other], further, other))
        turns = []
        while last is not None:
            turns.append(points[last])
            last = came_from.get(last)
        return turns[::-1] or None

    def _trust(self, origin: Point, target: Point, drift: complex) -> float:
        """The share of a straight flight's air distance that no way round can beat.

        On Earth, north turns along a flight, so one in parts meets the wind a little differently.
        """
        if self.space == "plane" or not drift:
            return 1.0
        slope = max(abs(z) / hypot(x, y) for x, y, z in (origin, target))
        turn = 2 * dist(origin, target) / EARTH_RADIUS * (slope + 0.1)
        return max(0.0, 1 - turn * abs(drift) / sqrt(1 - abs(drift) ** 2))

    def sight(self, spot: Spot) -> Indexes:
        """The corners that a free spot sees on a tangent."""
        if spot.sight is None:
            spot.sight = self.corners.look(spot.xy)[0]
        return spot.sight

    def _courses_from(self, corner: int) -> list[tuple[int, float, float, float]]:
        if (courses := self._courses.get(corner)) is None:
            points = self.corners.points
            courses = self._courses[corner] = [
                (other, *course(points[corner], points[other], self.space))
                for other in self.corners.neighbours(corner).tolist()
            ]
        return courses
