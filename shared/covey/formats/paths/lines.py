"""The lines along which a step's work goes at one site."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from covey.formats.paths.sweeps import sweep
from covey.formats.values.planes import Plane, Positions, on_sphere
from covey.formats.values.shapes import parts_of
from covey.model import LatLon, Task, Zone
from covey.travel.geometry import EARTH_RADIUS

# Metres between a path and a zone, so that no rounding puts it inside.
_CLEARANCE = 2.0
# Covey's sphere is up to 0.45% smaller than the Earth, which would leave gaps between passes.
_SPACING_SHARE = 0.994
_CIRCLE_SIDES = 32


class Step(NamedTuple):
    """A template's task whose work follows each site's shape. `sweep` is the spacing."""

    task: Task
    sweep: float | None = None
    direction: float | None = None
    piece_length: float | None = None


class Lines(NamedTuple):
    """On a site's own `plane`: those outside all zones, and those inside the zones `entered`."""

    plane: Plane
    outside: list[Any]
    inside: list[Any]
    entered: list[str]


class ZoneShapes:
    def __init__(self, zones: Sequence[Zone]) -> None:
        self._ids, self._rings = [zone.id for zone in zones], [_ring(zone) for zone in zones]
        balls = [_ball(ring) for ring in self._rings]
        self._middles = np.array([middle for middle, _ in balls]).reshape(-1, 3)
        self._radii = np.array([radius for _, radius in balls])

    def near(self, positions: Positions, metres: float, plane: Plane) -> dict[str, Any]:
        middle, radius = _ball(positions)
        gaps = np.linalg.norm(self._middles - middle, axis=1) - self._radii - radius
        shapes = {}
        for i in np.flatnonzero(gaps <= (metres + _CLEARANCE) / EARTH_RADIUS):
            shape = shapely.Polygon(plane.project(self._rings[i]))
            shapes[self._ids[i]] = shape.buffer(_CLEARANCE, join_style="mitre")
        return shapes


def lines_at(shape: Any, step: Step, zones: ZoneShapes) -> Lines:
    """Where there is no polygon to sweep, it follows lines; where there is no line, outlines."""
    positions = shapely.get_coordinates(shape)
    plane = Plane.around(positions)
    shape, near = plane.flatten(shape), zones.near(positions, step.sweep or 0.0, plane)
    avoided = shapely.union_all([shapely.Polygon(), *near.values()])
    polygons = parts_of(shape, "Polygon")
    area = shapely.union_all([shapely.make_valid(each, method="structure") for each in polygons])
    work: shapely.Geometry
    if step.sweep and area.area:
        work, spacing = shapely.MultiPolygon(parts_of(area, "Polygon")), step.sweep * _SPACING_SHARE
        outside = sweep(work, spacing, step.direction, avoided)
        inside = sweep(work & avoided, spacing, step.direction, shapely.Polygon()) if near else []
    else:
        lines = parts_of(shape, "LineString") or list(shapely.get_rings(polygons or None))
        outside, inside = _merged(lines, step.task.one_way), []
        work = shapely.MultiLineString(outside)
        if work.intersects(avoided):
            outside, inside = (
                _merged(parts_of(part, "LineString"), step.task.one_way)
                for part in (work.difference(avoided), work & avoided)
            )
    return Lines(plane, outside, inside, [id for id, zone in near.items() if zone.intersects(work)])


def _merged(lines: list[Any], keeps_direction: bool) -> list[Any]:
    whole = shapely.MultiLineString([shapely.get_coordinates(line) for line in lines])
    return [line for line in parts_of(shapely.line_merge(whole, keeps_direction)) if line.length]


def _ring(zone: Zone) -> Positions:
    """For a circle, the corners of a polygon round it."""
    positions = np.array([(at.lon, at.lat) for at in zone.locations if isinstance(at, LatLon)])
    if not zone.radius:
        return positions
    radius = EARTH_RADIUS * math.tan(zone.radius / EARTH_RADIUS) / math.cos(math.pi / _CIRCLE_SIDES)
    circle = shapely.Point(0, 0).buffer(radius, quad_segs=_CIRCLE_SIDES // 4)
    return Plane(*positions[0]).unproject(shapely.get_coordinates(circle))


def _ball(positions: Positions) -> tuple[Positions, float]:
    """The middle and the radius of a ball that holds them, on a sphere of radius 1."""
    middle = (points := on_sphere(positions)).mean(axis=0)
    return middle, float(np.linalg.norm(points - middle, axis=1).max())
