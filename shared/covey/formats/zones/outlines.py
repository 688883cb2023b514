"""From airspace to the model's circles and simple polygons.

Every step here may add to the forbidden ground, and none takes from it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from covey import limits
from covey.formats.decoding.cells import Unreadable
from covey.formats.values.planes import Plane
from covey.formats.values.shapes import parts_of
from covey.formats.zones.volumes import Volume

# The two sides of a cut overlap by twice this many metres, since a zone's edge may be flown.
_OVERLAP = 5.0
# A hole that is narrower than this is no place to fly.
_NARROWEST_HOLE = 4 * _OVERLAP
# An outline's loops are a slip of the pen, as long as they are this small a share of its area.
_SLIP = 1e-3
_NARROWEST_FRAME = 1_000.0


class Outline(NamedTuple):
    """On its own `plane`: a polygon, which may have holes, or a point with a `radius`."""

    name: str
    plane: Plane
    shape: Any
    radius: float = 0.0

    @property
    def corner_count(self) -> int:
        if self.radius:
            return limits.CORNERS_OF_A_CIRCLE
        return int(shapely.get_num_coordinates(self.shape)) - 1

    def zone(self, id: str) -> dict[str, Any]:
        places = self.plane.places(shapely.get_coordinates(self.shape))
        if self.radius:
            return {"id": id, "center": places[0], "radius": round(self.radius, 3)}
        return {"id": id, "polygon": places[:-1]}


def outlines_of(volume: Volume, margin: float, repaired: list[str]) -> Iterator[Outline]:
    """A point or a line has none, unless a radius or the margin gives it a width."""
    width = volume.radius + margin
    parts = parts_of(volume.shape)
    # A pin beside a polygon is only its label.
    for part in (not volume.radius and parts_of(volume.shape, "Polygon")) or parts:
        plane = Plane.around(shapely.get_coordinates(part))
        shape = plane.flatten(part)
        if part.geom_type == "Point":
            yield from [Outline(volume.name, plane, shape, width)] if width else []
            continue
        if part.geom_type == "Polygon":
            shape = _valid(shape, plane, volume, repaired)
        for polygon in parts_of(widened(shape, width), "Polygon"):
            yield Outline(volume.name, plane, polygon)


def frame_of(fences: Sequence[Volume], margin: float, notes: list[str]) -> Outline:
    """A wall round the ground that inclusion fences leave to fly in."""
    plane = Plane.around(shapely.get_coordinates([fence.shape for fence in fences]))
    # A buffer's corners lie on the circle, so its edges stay inside.
    insides = [
        shape.buffer(fence.radius, quad_segs=12)
        if fence.radius
        else _valid(shape, plane, fence, [])
        for fence in fences
        for shape in [plane.flatten(fence.shape)]
    ]
    allowed = shapely.intersection_all(insides)
    if not allowed.area:
        allowed = shapely.union_all(insides)
        notes.append("its inclusion fences have no ground in common, so flights may be in any one")
    elif len(fences) > 1:
        notes.append("flights stay on the ground that all its inclusion fences have in common")
    west, south, east, north = allowed.bounds
    width = max(_NARROWEST_FRAME, east - west, north - south)
    if (allowed := widened(allowed, -margin)).is_empty:
        raise Unreadable(f"a margin of {margin:g} m leaves nothing inside its inclusion fence")
    wall = shapely.box(west - width, south - width, east + width, north + width)
    notes.append(
        f"its inclusion fence became a wall of zones, {width:,.0f} m thick, that keeps devices in; "
        "they must start inside it"
    )
    return Outline("outside the fence", plane, wall.difference(allowed))


def widened(shape: Any, metres: float) -> Any:
    """Pointed corners keep the whole distance, and add few corners."""
    if not metres:
        return shape
    return shape.buffer(metres, cap_style="square", join_style="mitre", mitre_limit=1.5)


def coarsened(outline: Outline, metres: float) -> Outline:
    """With fewer corners, if growing by about twice `metres` allows it."""
    if outline.radius:
        sides = max(6, math.ceil(math.pi / math.acos(1 / (1 + metres / outline.radius))))
        if sides >= outline.corner_count:
            return outline
        turns = np.exp(2j * np.pi * np.arange(sides) / sides)
        corners = outline.radius / math.cos(math.pi / sides) * turns
        shape = shapely.Polygon(np.column_stack((corners.real, corners.imag)))
    else:
        shape = widened(outline.shape.simplify(metres / 4), metres).simplify(metres / 2)
        if not shape.covers(outline.shape):
            return outline
    coarse = outline._replace(shape=shape, radius=0.0)
    return coarse if coarse.corner_count < outline.corner_count else outline


def without_holes(outline: Outline) -> list[Outline]:
    """Cut through each hole, into parts that overlap."""
    if outline.radius:
        return [outline]
    done, waiting = [], parts_of(outline.shape, "Polygon")
    while waiting:
        polygon = waiting.pop()
        holes = [ring for ring in polygon.interiors if _width(ring) >= _NARROWEST_HOLE]
        if not holes:
            done.append(outline._replace(shape=shapely.Polygon(polygon.exterior)))
            continue
        polygon = shapely.Polygon(polygon.exterior, holes)
        west, south, east, north = polygon.buffer(1).bounds
        cut = sorted(ring.bounds[0] + _width(ring) / 2 for ring in holes)[len(holes) // 2]
        for left, right in ((cut - _OVERLAP, east), (west, cut + _OVERLAP)):
            waiting += parts_of(polygon & shapely.box(left, south, right, north), "Polygon")
    return done


def _width(ring: Any) -> float:
    return float(ring.bounds[2] - ring.bounds[0])


def _valid(polygon: Any, plane: Plane, volume: Volume, repaired: list[str]) -> Any:
    if polygon.is_valid:
        return shapely.remove_repeated_points(polygon)
    whole = _enclosed(polygon.exterior)
    if not whole.area:
        raise Unreadable("its corners lie on one line")
    if abs(whole.area - shapely.Polygon(polygon.exterior).area) > _SLIP * whole.area:
        if not volume.is_published:
            raise Unreadable(
                f"its outline crosses itself{_crossing(polygon, plane)}; draw it again"
            )
        repaired.append(volume.name)
    holes = [hole for ring in polygon.interiors if (hole := shapely.Polygon(ring)).is_valid]
    # Widened a little, so that loops which meet in a point become one polygon.
    return widened(whole.difference(shapely.union_all(holes)), 1.0)


def _enclosed(ring: Any) -> Any:
    return shapely.union_all(parts_of(shapely.polygonize(parts_of(shapely.node(ring)))))


def _crossing(polygon: Any, plane: Plane) -> str:
    _, found, where = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
    if not found:
        return ""
    [place] = plane.places([[float(part) for part in where.split()[:2]]])
    return f" near {place['lat']:.5f}, {place['lon']:.5f}"
