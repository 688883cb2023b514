"""The quickest way over the corners, between two free spots that don't see each other.

At first each way is searched for. Once enough have been, for one drift, it pays to work out the
ways between all corners, and from then on only the first and the last corner have to be chosen.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from math import dist, hypot, inf, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covey.model import Space
from covey.travel.caches import remember
from covey.travel.geometry import EARTH_RADIUS, Point
from covey.travel.wind import Floats, air_distance, air_distances, course
from covey.travel.zones.corners import Corners, Indexes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# How many distances one call of Dijkstra's search may give, since other threads wait for it.
CELLS_A_CALL = 100_000
# For all drifts together, at ten bytes each.
_MOST_CELLS = 8_000_000
_CORNERS_FOR_A_SEARCH = 8
_MOST_DRIFTS = 10_000


class End:
    """Where a way begins or ends, with the corners that it sees on a tangent."""

    __slots__ = ("_hops", "point", "sight")

    def __init__(self, point: Point, sight: Indexes) -> None:
        self.point, self.sight = point, sight
        self._hops: tuple[tuple[complex, bool], Floats] | None = None

    def hops(self, corners: Floats, space: Space, drift: complex, outwards: bool) -> Floats:
        """The air distances to or from those corners. The last answer is kept."""
        question, kept = (drift, outwards and bool(drift)), self._hops
        if kept is None or kept[0] != question:
            seen = corners.take(self.sight, 0)
            if outwards:
                kept = self._hops = question, air_distances(self.point, seen, space, drift)
            else:
                kept = self._hops = question, air_distances(seen, self.point, space, drift)
        return kept[1]


class _AllWays(NamedTuple):
    """From the corner of each row to that of each column: how far, and the corner before it."""

    air_distances: Floats
    previous: NDArray[np.int16]


class Graph:
    def __init__(self, corners: Corners, space: Space) -> None:
        self._corners, self._space = corners, space
        self._courses: dict[int, list[tuple[int, float, float, float]]] = {}
        self._searches: dict[complex, int] = {}
        self._all_ways: dict[complex, _AllWays] = {}

    def turns(self, a: End, b: End, drift: complex) -> tuple[float, list[Point]]:
        """The way's air distance, which is infinite if there is none, and its turning points."""
        if not (len(a.sight) and len(b.sight)):
            return inf, []
        ways = self._all_ways.get(drift) or self._all_ways_if_due(drift)
        total, backwards = self._look_up(ways, a, b, drift) if ways else self._search(a, b, drift)
        return total, [self._corners.points[corner] for corner in reversed(backwards)]

    def matrix(self, starts: Sequence[End], drift: complex) -> csr_array:
        """The air distances of all edges, from the corners and then from the starts."""
        from scipy.sparse import csr_array

        corners = self._corners.array
        reached = [*map(self._corners.neighbours, range(len(corners))), *(a.sight for a in starts)]
        sizes = [len(each) for each in reached]
        heads = np.concatenate(reached).astype(np.int32)
        tails = np.array([*self._corners.points, *(a.point for a in starts)]).repeat(sizes, 0)
        lengths = air_distances(tails, corners[heads], self._space, drift)
        rows = np.cumsum([0, *sizes]).astype(np.int32)
        return csr_array((lengths, heads, rows), shape=(len(reached), len(reached)))

    def _all_ways_if_due(self, drift: complex) -> _AllWays | None:
        count = len(self._corners.points)
        searches = remember(self._searches, drift, self._searches.get(drift, 0) + 1, _MOST_DRIFTS)
        room = _MOST_CELLS // count**2
        if not room or searches * _CORNERS_FOR_A_SEARCH < count:
            return None
        if len(self._all_ways) >= room:
            # More drifts than fit would keep pushing each other out, so that must stay rare.
            if searches < count * _CORNERS_FOR_A_SEARCH:
                return None
            self._all_ways, self._searches = {}, {}
        from scipy.sparse.csgraph import dijkstra

        matrix, at_once = self.matrix((), drift), max(1, CELLS_A_CALL // count)
        ways = _AllWays(np.empty((count, count)), np.empty((count, count), np.int16))
        for first in range(0, count, at_once):
            rows = np.arange(first, min(first + at_once, count))
            found = dijkstra(matrix, indices=rows, return_predecessors=True)
            ways.air_distances[rows], ways.previous[rows] = found
        self._all_ways[drift] = ways
        return ways

    def _look_up(self, ways: _AllWays, a: End, b: End, drift: complex) -> tuple[float, list[int]]:
        corners, space = self._corners.array, self._space
        totals = ways.air_distances[a.sight[:, None], b.sight]
        totals += a.hops(corners, space, drift, outwards=True)[:, None]
        totals += b.hops(corners, space, drift, outwards=False)
        row, column = divmod(int(totals.argmin()), len(b.sight))
        if (total := totals.item(row, column)) == inf:
            return inf, []
        first, backwards = a.sight.item(row), [b.sight.item(column)]
        while backwards[-1] != first:
            backwards.append(ways.previous.item(first, backwards[-1]))
        return total, backwards

    def _search(self, a: End, b: End, drift: complex) -> tuple[float, list[int]]:
        """A*, guided by the straight flight from each corner to the target."""
        space, points, target = self._space, self._corners.points, b.point
        east_drift, north_drift, calm = drift.real, drift.imag, 1 - abs(drift) ** 2
        trust = self._trust(a.point, target, drift)
        flown = {c: air_distance(a.point, points[c], space, drift) for c in a.sight.tolist()}
        left = {c: air_distance(points[c], target, space, drift) for c in flown}
        queue = [(flown[c] + trust * left[c], flown[c], c) for c in flown]
        heapify(queue)
        came_from: dict[int, int] = {}
        best, last, lasts = inf, None, set(b.sight.tolist())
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
        backwards = []
        while last is not None:
            backwards.append(last)
            last = came_from.get(last)
        return best, backwards

    def _trust(self, origin: Point, target: Point, drift: complex) -> float:
        """The share of a straight flight's air distance that no way round can beat.

        On Earth, north turns along a flight, so one in parts meets the wind a little differently.
        """
        if self._space == "plane" or not drift:
            return 1.0
        slope = max(abs(z) / hypot(x, y) for x, y, z in (origin, target))
        turn = 2 * dist(origin, target) / EARTH_RADIUS * (slope + 0.1)
        return max(0.0, 1 - turn * abs(drift) / sqrt(1 - abs(drift) ** 2))

    def _courses_from(self, corner: int) -> list[tuple[int, float, float, float]]:
        if (courses := self._courses.get(corner)) is None:
            points = self._corners.points
            courses = self._courses[corner] = [
                (other, *course(points[corner], points[other], self._space))
                for other in self._corners.neighbours(corner).tolist()
            ]
        return courses
