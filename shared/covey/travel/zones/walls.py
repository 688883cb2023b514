"""The zones merged into walls, and the quick tests of a spot or a line against those.

A wall is a hair smaller than its zones, so that a line along their edge clearly misses it.
"""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate
from operator import or_
from typing import cast

import numpy as np
import shapely

from covey.travel.zones.outlines import Outlines, Spots, edges_of, nearest_on, shrunk
from covey.travel.zones.seams import patches


class Walls:
    def __init__(self, outlines: Outlines) -> None:
        self._outlines, self.polygons = outlines, _merge(outlines)
        # Free ground that walls enclose, the smallest first, since one yard may lie in another.
        self.yards = sorted(
            (shapely.Polygon(ring) for wall in self.polygons for ring in wall.interiors),
            key=lambda yard: yard.area,
        )
        self._yard_tree = shapely.STRtree(self.yards)
        self._discs = [_disc_around(wall) for wall in self.polygons]
        self._count = len(self.polygons)
        self._all = (1 << self._count) - 1
        west, south, east, north = shapely.bounds(self.polygons).reshape(-1, 4).T
        self._sides = [
            _bits_in_order(edges.tolist(), side * self._count)
            for side, edges in enumerate((east, north, -west, -south))
        ]

    def outcode(self, xy: complex) -> int:
        """Four bits for each wall: whether its box lies wholly west, south, east and north."""
        (east, a), (north, b), (west, c), (south, d) = self._sides
        x, y = xy.real, xy.imag
        return (
            a[bisect_right(east, x)]
            | b[bisect_right(north, y)]
            | c[bisect_right(west, -x)]
            | d[bisect_right(south, -y)]
        )

    def suspects(self, outcode: int) -> int:
        """A bit for each wall that the outcode doesn't put aside."""
        aside = outcode | outcode >> 2 * self._count
        return ~(aside | aside >> self._count) & self._all

    def block(self, a: complex, b: complex, shared_outcode: int) -> bool:
        """Whether the line from a to b meets a wall. None does that is to one side of both."""
        suspects, close = self.suspects(shared_outcode), []
        while suspects:
            index = suspects.bit_length() - 1
            suspects ^= 1 << index
            centre, inner, outer = self._discs[index]
            gap = abs(nearest_on(a, b, centre) - centre)
            if gap < inner:
                return True
            if gap <= outer:
                close.append(self.polygons[index])
        if not close:
            return False
        ends = (a.real, a.imag), (b.real, b.imag)
        line = shapely.points(ends[0]) if a == b else shapely.linestrings(ends)
        # Not prepared, since threads may share the walls, and GEOS prepares lazily.
        return any(shapely.intersects(wall, line) for wall in close)

    def holds(self, xy: complex) -> bool:
        return self.block(xy, xy, self.outcode(xy))

    def nearest_outside(self, xy: complex) -> complex:
        """On the edge of a zone, and not in a seam."""
        starts, ends = self._edges
        spots = starts + (ends - starts) * ((xy - starts) / (ends - starts)).real.clip(0, 1)
        spots = np.concatenate([spots, starts])
        nearest_first: list[complex] = spots[np.abs(spots - xy).argsort(kind="stable")].tolist()
        return next(spot for spot in nearest_first if not self.holds(spot))

    @cached_property
    def _edges(self) -> tuple[Spots, Spots]:
        return edges_of(np.array([shapely.union_all(self._outlines.polygons)]))[:2]

    def yard_of(self, xy: complex) -> int | None:
        """Its index in `yards`; none for a spot in the open."""
        if not self.yards:
            return None
        found = self._yard_tree.query(shapely.Point(xy.real, xy.imag), "intersects")
        return min(found.tolist(), default=None)


def _merge(outlines: Outlines) -> list[shapely.Polygon]:
    """Each zone is shrunk by itself, since GEOS can't be trusted with a union's slivers."""
    pieces = [shrunk(polygon, outlines.depth) for polygon in outlines.polygons]
    parts = shapely.get_parts(shapely.union_all([*pieces, *patches(outlines)]))
    return [_tidied(part, outlines) for part in parts if part.area]


def _tidied(wall: shapely.Polygon, outlines: Outlines) -> shapely.Polygon:
    """Without the little holes where seams meet, or edges too short to have a direction."""
    narrowest = outlines.seam / 2 + outlines.depth
    rims = [rim for rim in wall.interiors if shapely.Polygon(rim).area > narrowest * rim.length]
    simpler = shapely.Polygon(wall.exterior, rims).simplify(outlines.depth / 100)
    return cast(shapely.Polygon, shapely.orient_polygons(simpler))


def _disc_around(wall: shapely.Polygon) -> tuple[complex, float, float]:
    """A centre, with the radii of a disc that lies in the wall and of one that holds it."""
    middle = wall.centroid
    inner = wall.boundary.distance(middle) if wall.contains(middle) else 0.0
    outer = np.hypot(*(shapely.get_coordinates(wall) - middle.coords[0]).T).max()
    return complex(middle.x, middle.y), inner, float(outer)


def _bits_in_order(values: list[float], shift: int) -> tuple[list[float], list[int]]:
    """The values sorted, and for each count of them the bits of those walls."""
    order = sorted(range(len(values)), key=values.__getitem__)
    bits = accumulate((1 << index + shift for index in order), or_, initial=0)
    return [values[index] for index in order], list(bits)
