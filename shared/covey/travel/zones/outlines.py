"""Each zone by itself: the polygon that is flown round, and whether a line enters the zone."""

from cmath import phase, rect
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import cos, pi, tau

import numpy as np
import shapely
from numpy.typing import NDArray

from covey.limits import CORNERS_OF_A_CIRCLE
from covey.model import Zone
from covey.travel.geometry import Point, point_of, span
from covey.travel.zones.chart import chart_about

# A way may cut this deep into a zone and still count as on its edge. On a plane that is a share of
# the zones' extent, up to a limit. No round number, which a user's coordinates might hit exactly.
_DEPTH_ON_EARTH = 0.1
_DEPTH_ON_A_PLANE, _MOST_DEPTH_ON_A_PLANE = 1e-6 / pi, 1e-3 / pi
# Places and paths may lie this deep. Users round their degrees, and draw edges along parallels.
_LEEWAY_ON_EARTH = 1.0
# On Earth, a gap narrower than this between two zones is taken as a shared edge.
_SEAM_ON_EARTH = 1.0
# How far the corners of a circle's polygon stick out, as a share of the radius.
_BULGE = 1 / cos(pi / CORNERS_OF_A_CIRCLE) - 1


Shapes = NDArray[np.object_]
Spots = NDArray[np.complex128]


def shrunk(polygon: shapely.Geometry, by: float) -> shapely.Geometry:
    """Every edge moves inwards, and corners stay sharp."""
    # GEOS divides by zero where edges are parallel, and handles that itself.
    with np.errstate(divide="ignore", invalid="ignore"):
        return _valid(shapely.buffer(polygon, -by, join_style="mitre"))


def _valid(polygon: shapely.Geometry) -> shapely.Geometry:
    if shapely.is_valid(polygon):
        return polygon
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def spots_of(shapes: shapely.Geometry | Shapes) -> Spots:
    return shapely.get_coordinates(shapes).view(complex).ravel()


def edges_of(shapes: Shapes) -> tuple[Spots, Spots, NDArray[np.intp]]:
    """Where each edge starts and ends, with its shape on its left, and that shape's index."""
    parts, owners = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    pairs, ring_of_spot = shapely.get_coordinates(rings, return_index=True)
    spots = pairs.view(complex).ravel()
    edges = np.flatnonzero((ring_of_spot[:-1] == ring_of_spot[1:]) & (spots[:-1] != spots[1:]))
    return spots[edges], spots[edges + 1], owners[part_of_ring[ring_of_spot[edges]]]


def line_through(spots: Sequence[complex]) -> shapely.Geometry:
    pairs = [(xy.real, xy.imag) for xy in spots]
    return shapely.LineString(pairs) if len(set(pairs)) > 1 else shapely.Point(pairs[0])


def nearest_on(a: complex, b: complex, to: complex = 0j) -> complex:
    """The spot between a and b that is nearest to another."""
    return a + (b - a) * min(1.0, max(0.0, ((to - a) / (b - a)).real)) if a != b else a


class Circle:
    """A round zone, on a chart of its own on which it is round too."""

    def __init__(self, zone: Zone) -> None:
        assert zone.center and zone.radius
        self.centre, self.space, self.radius = point_of(zone.center), zone.center.space, zone.radius
        self._chart = chart_about(self.centre, self.space)
        self._middle = self._chart.flatten(self.centre)

    def is_entered(self, points: Sequence[Point], depth: float) -> bool:
        spots = [self._offset(point) for point in points]
        radius = self._chart.stretch(self.radius) - depth
        return any(abs(nearest_on(a, b)) < radius for a, b in pairwise([spots[0], *spots]))

    def corners(self, neighbours: Iterable[Zone] = ()) -> list[Point]:
        """Of a polygon whose edges touch the circle from outside.

        It gets an edge more towards each close neighbour, so that it blocks no gap between them.
        """
        angles = [tau * step / CORNERS_OF_A_CIRCLE for step in range(CORNERS_OF_A_CIRCLE)]
        for zone in neighbours:
            for xy in self._close_spots(zone):
                angle = phase(xy) % tau
                if all(1e-4 < abs(angle - other) < tau - 1e-4 for other in angles):
                    angles.append(angle)
        radius = self._chart.stretch(self.radius)
        return [
            self._chart.lift(self._middle + rect(radius / cos((b - a) / 2), (a + b) / 2))
            for a, b in pairwise([*sorted(angles), tau])
        ]

    def _close_spots(self, zone: Zone) -> list[complex]:
        points = [point_of(location) for location in zone.locations]
        spots = [self._offset(point) for point in points]
        if zone.radius:
            apart = span(self.centre, points[0], self.space) >= self.radius + zone.radius
            return spots if apart else []
        radius = self._chart.stretch(self.radius)
        nearest = (nearest_on(a, b) for a, b in pairwise([*spots, spots[0]]))
        return [xy for xy in nearest if radius <= abs(xy) <= radius * (1 + _BULGE) + _SEAM_ON_EARTH]

    def _offset(self, point: Point) -> complex:
        return self._chart.flatten(point) - self._middle


class Outlines:
    """All zones as polygons on one chart."""

    def __init__(self, zones: Sequence[Zone]) -> None:
        first = zones[0].locations[0]
        self.space, self._zones = first.space, zones
        self.chart = chart_about(point_of(first), self.space)
        self._circles = {index: Circle(zone) for index, zone in enumerate(zones) if zone.center}
        self.polygons = np.array([self._polygon(index) for index in range(len(zones))])
        self._tree = shapely.STRtree(self.polygons.copy())
        self._widths = shapely.area(self.polygons) / shapely.length(self.polygons).clip(1e-300)
        self.depth = self._depth()
        self.seam = 4 * self.depth if self.space == "plane" else _SEAM_ON_EARTH
        for index in self._circles:
            close = self._tree.query(self.polygons[index], "dwithin", self.seam).tolist()
            if neighbours := [zones[other] for other in sorted(close) if other != index]:
                self.polygons[index] = self._polygon(index, neighbours)
        self._insides: dict[int, shapely.Geometry] = {}

    def entered_by(self, points: Sequence[Point]) -> tuple[str, ...]:
        """The ids of the zones that a line, or a single point, cuts into."""
        line = line_through([self.chart.flatten(point) for point in points])
        return tuple(
            self._zones[index].id
            for index in sorted(self._tree.query(line, "intersects").tolist())
            if (
                self._circles[index].is_entered(points, self._leeway(index))
                if index in self._circles
                else shapely.intersects(self._inside(index), line)
            )
        )

    def next_to(self, shape: shapely.Geometry) -> tuple[str, ...]:
        close = self._tree.query(shape, "dwithin", self.seam + self.depth)
        return tuple(self._zones[index].id for index in sorted(close.tolist()))

    def _polygon(self, index: int, neighbours: Iterable[Zone] = ()) -> shapely.Geometry:
        if index in self._circles:
            corners = self._circles[index].corners(neighbours)
        else:
            corners = [point_of(corner) for corner in self._zones[index].locations]
        polygon = shapely.Polygon([(xy.real, xy.imag) for xy in map(self.chart.flatten, corners)])
        # Edges that keep apart in degrees may cross as great circles.
        return _valid(polygon)

    def _depth(self) -> float:
        """Something must be left of the thinnest zone, yet rounding must stay far smaller."""
        bounds = shapely.total_bounds(self.polygons)
        depth, least = _DEPTH_ON_EARTH, 1e-4
        if self.space == "plane":
            extent = float((bounds[2:] - bounds[:2]).max())
            depth = min(_DEPTH_ON_A_PLANE * extent, _MOST_DEPTH_ON_A_PLANE)
            least = 1e-12 * float(np.abs(bounds).max())
        return max(min(depth, float(self._widths.min()) / 4), least)

    def _leeway(self, index: int) -> float:
        if self.space == "plane":
            return self.depth
        return max(self.depth, min(_LEEWAY_ON_EARTH, float(self._widths[index]) / 4))

    def _inside(self, index: int) -> shapely.Geometry:
        if index not in self._insides:
            self._insides[index] = shrunk(self.polygons[index], self._leeway(index))
        return self._insides[index]
