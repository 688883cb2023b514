"""The quickest way between two points, round the zones. It works out only what it is asked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from math import dist, inf
from typing import NamedTuple

from covey.model import Zone
from covey.travel.caches import remember
from covey.travel.geometry import Point
from covey.travel.wind import air_distance
from covey.travel.zones.corners import Corners
from covey.travel.zones.graph import End, Graph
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

    __slots__ = ("end", "is_barred", "outcode", "outside", "point", "xy", "yard", "zones")

    def __init__(self, point: Point, xy: complex, walls: Walls) -> None:
        self.point, self.xy = point, xy
        self.outcode = outcode = walls.outcode(xy)
        self.yard = walls.yard_of(xy) if walls.suspects(outcode) else None
        # For a point in a wall, the nearest spot outside. Every way to or from it passes there.
        self.outside: Spot | None = None
        # The zones that it lies in. A wall also holds slivers round circles, which are in none.
        self.zones: tuple[str, ...] = ()
        # No way may end here.
        self.is_barred = False
        self.end: End | None = None


class Airspace:
    """Threads may share it: the worst that they do is to work something out twice."""

    def __init__(self, zones: Sequence[Zone]) -> None:
        self._zones = zones
        self.space = zones[0].locations[0].space
        self._spots: dict[Point, Spot] = {}
        self._detours: dict[tuple[Point, Point, complex], Detour] = {}

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines(self._zones)

    @cached_property
    def walls(self) -> Walls:
        return Walls(self.outlines)

    @cached_property
    def corners(self) -> Corners:
        return Corners(self.outlines, self.walls)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.corners, self.space)

    def spot(self, point: Point) -> Spot:
        if spot := self._spots.get(point):
            return spot
        xy = self.outlines.chart.flatten(point)
        spot = Spot(point, xy, self.walls)
        if self.walls.block(xy, xy, spot.outcode):
            xy = self.walls.nearest_outside(xy)
            spot.outside = Spot(self.outlines.chart.lift(xy), xy, self.walls)
            spot.zones = self.outlines.entered_by([point])
            spot.is_barred = bool(
                spot.zones or self.outlines.entered_by([point, spot.outside.point])
            )
        return remember(self._spots, point, spot, _MOST_SPOTS)

    def detour(self, origin: Point, target: Point, drift: complex) -> Detour | None:
        """None if the straight way is clear."""
        spots = self._spots
        a, b = spots.get(origin) or self.spot(origin), spots.get(target) or self.spot(target)
        if origin == target:
            return NO_WAY if b.is_barred else None
        if known := self._detours.get(key := (origin, target, drift)):
            return known
        if not (a.outside or b.outside or self._is_blocked(a, b)):
            return None
        return remember(self._detours, key, self._find(a, b, drift), _MOST_DETOURS)

    def connects(self, origin: Point, target: Point) -> bool:
        """Whether there is a way, without looking for it."""
        a, b = self.spot(origin), self.spot(target)
        return not b.is_barred and (a.outside or a).yard == (b.outside or b).yard

    def end(self, spot: Spot) -> End:
        """A free spot as the graph takes it."""
        if spot.end is None:
            spot.end = End(spot.point, self.corners.look(spot.xy)[0])
        return spot.end

    def zones_on(self, points: Sequence[Point]) -> tuple[str, ...]:
        spots = [self.spot(point) for point in points]
        if len(spots) == 1:
            return spots[0].zones
        blocked = any(self._is_blocked(a, b) for a, b in pairwise(spots))
        return self.outlines.entered_by(points) if blocked else ()

    def way_out(self, point: Point) -> Point | None:
        spot = self.spot(point)
        return spot.outside.point if spot.outside and spot.zones else None

    def zones_between(self, origin: Point, target: Point) -> tuple[str, ...]:
        """The zones that keep two points apart."""
        a, b = self.spot(origin), self.spot(target)
        if b.outside and b.is_barred:
            return self.outlines.entered_by([target, b.outside.point])
        yards = {(spot.outside or spot).yard for spot in (a, b)}
        # Of two yards, the smaller can't hold the other, so its rim parts them.
        smallest = min((yard for yard in yards if yard is not None), default=None)
        if smallest is None:
            return self.outlines.entered_by([origin, target])
        return self.outlines.next_to(self.walls.yards[smallest].exterior)

    def _is_blocked(self, a: Spot, b: Spot) -> bool:
        if not self.walls.block(a.xy, b.xy, a.outcode & b.outcode):
            return False
        return self.outlines.chart.shows(a.xy) or self.outlines.chart.shows(b.xy)

    def _find(self, origin: Spot, target: Spot, drift: complex) -> Detour:
        a, b = origin.outside or origin, target.outside or target
        if target.is_barred or a.yard != b.yard:
            return NO_WAY
        if a is origin and b is target:
            length, turns = self.graph.turns(self.end(a), self.end(b), drift)
        else:
            length, turns = air_distance(a.point, b.point, self.space, drift), []
            if self._is_blocked(a, b):
                length, turns = self.graph.turns(self.end(a), self.end(b), drift)
            length += air_distance(origin.point, a.point, self.space, drift)
            length += air_distance(b.point, target.point, self.space, drift)
            turns = [a.point, *turns, b.point]
        if length == inf:
            return NO_WAY
        # A way that begins or ends at a corner has no turn there.
        close, here, kept = self.outlines.depth / 100, origin.point, []
        for turn in turns:
            if dist(here, turn) > close < dist(turn, target.point):
                kept.append(here := turn)
        return Detour(length, tuple(kept))
