"""The corners at which a way may turn, and which of them can be seen from where.

A quickest way is taut like a string, in any wind: it turns only at corners that stick out, and
meets each on a tangent. So only tangents are looked at, which are few.
"""

from math import pi

import numpy as np
import shapely
from numpy.typing import NDArray

from covey.travel.geometry import Point
from covey.travel.wind import Floats
from covey.travel.zones.outlines import Outlines, Spots, spots_of
from covey.travel.zones.walls import Walls

Indexes = NDArray[np.intp]
Flags = NDArray[np.bool_]

_NO_SPOTS: Spots = np.empty(0, complex)


class Corners:
    """Edge i of the walls runs from vertex i to vertex `_next[i]`, with the wall on its left."""

    def __init__(self, outlines: Outlines, walls: Walls) -> None:
        self._depth = outlines.depth
        rings = [spots_of(ring)[:-1] for ring in shapely.get_rings(walls.polygons)]
        self._vertices: Spots = np.concatenate([_NO_SPOTS, *rings])
        self._next = np.arange(1, len(self._vertices) + 1)
        sizes = np.array([len(ring) for ring in rings], np.intp)
        self._next[sizes.cumsum() - 1] -= sizes
        edges = self._vertices[self._next] - self._vertices
        outward = -1j * edges / np.abs(edges)
        # Multiplying by it and taking the real part gives how far outside an edge a spot lies.
        self._normals: Spots = outward.conj()

        before = np.argsort(self._next)
        turns = outward * self._normals[before]
        sharp = np.flatnonzero(turns.imag > 0)
        # Out to the zone's own corner, which the wall falls short of.
        mitres = (outward + outward[before])[sharp] / np.maximum(1 + turns.real[sharp], 1e-12)
        spots = _snapped(self._vertices[sharp] + self._depth * mitres, outlines)
        # Where another wall is in the way, there may be room nearer to this one.
        held = np.array([walls.holds(xy) for xy in spots.tolist()], bool)
        spots[held] = (self._vertices[sharp] + self._depth / 100 * mitres)[held]
        free = np.array([not walls.holds(xy) for xy in spots.tolist()], bool)
        self.spots: Spots = spots[free]
        self._leaving, self._entering = sharp[free], before[sharp[free]]
        self.points: list[Point] = [outlines.chart.lift(xy) for xy in self.spots.tolist()]
        self.array: Floats = np.array(self.points).reshape(-1, 3)
        self._neighbours: dict[int, Indexes] = {}

    def look(self, source: complex, others: Spots = _NO_SPOTS) -> tuple[Indexes, Flags]:
        """The corners that a free spot sees on a tangent, and which of `others` it sees."""
        offsets = self._vertices - source
        outside = -(offsets * self._normals).real
        corners = self._touched(outside)
        seen = self._sees(offsets, outside, np.concatenate([self.spots[corners], others]) - source)
        return corners[seen[: len(corners)]], seen[len(corners) :]

    def neighbours(self, corner: int) -> Indexes:
        """The corners in sight of one, on a line that is a tangent at both."""
        if (found := self._neighbours.get(corner)) is None:
            source = self.spots[corner]
            offsets = self._vertices - source
            outside = -(offsets * self._normals).real
            corners = self._touched(outside)
            entering, leaving = (
                ((self.spots[corners] - self._vertices[edge]) * self._normals[edge]).real
                for edge in (self._entering[corner], self._leaving[corner])
            )
            corners = corners[self._is_tangent(entering, leaving) & (corners != corner)]
            found = corners[self._sees(offsets, outside, self.spots[corners] - source)]
            self._neighbours[corner] = found
        return found

    def _touched(self, outside: Floats) -> Indexes:
        return self._is_tangent(outside[self._entering], outside[self._leaving]).nonzero()[0]

    def _is_tangent(self, entering: Floats, leaving: Floats) -> Flags:
        """From how far outside a corner's two edges a spot lies: not before both, or behind."""
        nearer, further = np.minimum(entering, leaving), np.maximum(entering, leaving)
        return (nearer <= 2 * self._depth) & (further >= 0)

    def _sees(self, offsets: Spots, outside: Floats, targets: Spots) -> Flags:
        """With the targets sorted by direction, each edge is tested against those it spans."""
        count = len(targets)
        seen = np.ones(count, bool)
        if not count:
            return seen
        directions = np.arctan2(targets.imag, targets.real)
        order = directions.argsort()
        directions = directions[order]
        facing = (outside > 0).nonzero()[0]
        angles = np.arctan2(offsets.imag, offsets.real)
        low, high = angles[self._next[facing]], angles[facing]
        first = directions.searchsorted(low)
        # An edge that spans due west goes on at the start of the order.
        spans = directions.searchsorted(high, "right") - first + count * (low - high > pi / 2)
        np.maximum(spans, 0, out=spans)
        edges = facing.repeat(spans)
        ranks = np.arange(len(edges)) + (first + spans - spans.cumsum()).repeat(spans)
        behind = order.take(ranks, mode="wrap")
        seen[behind[outside[edges] + (targets[behind] * self._normals[edges]).real < 0]] = False
        return seen


def _snapped(spots: Spots, outlines: Outlines) -> Spots:
    """Without the rounding that merging and shrinking have added to the zones' own corners."""
    own = spots_of(outlines.polygons)
    tree = shapely.STRtree(np.asarray(shapely.points(own.real, own.imag)))
    found, nearest = tree.query_nearest(
        shapely.points(spots.real, spots.imag), max_distance=outlines.depth / 4, all_matches=False
    )
    spots[found] = own[nearest]
    return spots
