"""Travel on a network: straight to its nearest place, by its table, and straight again."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from math import inf

import numpy as np

from covey.model import Location, Network
from covey.travel.caches import remember
from covey.travel.geometry import Point, point_of, span
from covey.travel.ways import Obstacle, Travel, Way, shares_of
from covey.travel.wind import Floats, air_distances

_MOST_POINTS = 200_000
_ROWS_AT_ONCE = 64
# Stands for the speed between places that are no time apart. Infinity times zero has no value.
_INSTANT = 1e30


class Roads:
    """A network, with what has been worked out about it."""

    def __init__(self, network: Network) -> None:
        self.network, self.seconds = network, network.seconds.array
        self.points = [point_of(place) for place in network.places]
        self.array: Floats = np.asfortranarray(self.points)
        self._nearest: dict[Point, int] = {}

    def nearest(self, point: Point) -> int:
        """The index of the nearest place; of several, the first."""
        index = self._nearest.get(point)
        if index is None:
            (x, y, z), (xs, ys, zs) = point, self.array.T
            index = int(((xs - x) ** 2 + (ys - y) ** 2 + (zs - z) ** 2).argmin())
            remember(self._nearest, point, index, _MOST_POINTS)
        return index

    @cached_property
    def top_speed(self) -> float:
        """The most that any of its ways gains on the straight line, in a second."""
        top, space = 0.0, self.network.places[0].space
        for first in range(0, len(self.points), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            lengths = air_distances(self.array[rows, None], self.array, space, 0j)
            top = max(top, float((lengths / np.maximum(self.seconds[rows], 1 / _INSTANT)).max()))
        return top


class RoadTravel(Travel, frozen=True, gc=False):
    """A device is told no turning points, since a network has times and no streets."""

    name: str
    # None if the world has no network of that name, so that the device gets nowhere.
    roads: Roads | None

    def time(self, origin: Point | None, target: Point | None) -> float:
        if origin is None or target is None or origin == target:
            return 0.0
        return sum(self._parts(origin, target)[1])

    def obstacle(self, origin: Point | None, target: Point | None) -> Obstacle | None:
        return Obstacle("network", (self.name,)) if self.time(origin, target) == inf else None

    @property
    def is_straight(self) -> bool:
        return False

    @property
    def finds_own_way(self) -> bool:
        return True

    @property
    def shape(self) -> Hashable:
        return self.space, self.roads, self.speed

    def way(
        self,
        origin: Location | None,
        target: Location | None,
        depart: float,
        arrive: float,
        via: Sequence[Location] | None = None,
    ) -> Way:
        if origin and target and not via:
            places, seconds = self._parts(point_of(origin), point_of(target))
            if inf not in seconds:
                return Way(origin, target, depart, arrive, places, shares_of(seconds))
        return super().way(origin, target, depart, arrive, via)

    def _parts(self, origin: Point, target: Point) -> tuple[tuple[Location, ...], list[float]]:
        """Where it joins and leaves the network, and the seconds before, between and after."""
        roads, space, speed = self.roads, self.space, self.speed
        if roads is None:
            return (), [inf]
        on, off = roads.nearest(origin), roads.nearest(target)
        if on == off:
            return (), [span(origin, target, space) / speed]
        return (roads.network.places[on], roads.network.places[off]), [
            span(origin, roads.points[on], space) / speed,
            roads.seconds.item(on, off),
            span(roads.points[off], target, space) / speed,
        ]
