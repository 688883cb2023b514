"""Distances on the sphere and on the plane.

A location becomes a point in three dimensions once. After that, one cheap formula gives any
distance, and the straight line between two points is a lower bound that a spatial index can use.
"""

import math
from functools import lru_cache

from covey.model import XY, LatLon, Location, Space

EARTH_RADIUS = 6_371_008.8
_EARTH_DIAMETER = 2 * EARTH_RADIUS

Point = tuple[float, float, float]


def to_point(location: Location | None) -> Point | None:
    if location is None:
        return None
    if isinstance(location, XY):
        return (location.x, location.y, 0.0)
    return _on_sphere(location.lat, location.lon)


def place_to_point(place: tuple[float, float] | None, space: Space | None) -> Point | None:
    if place is None:
        return None
    return (*place, 0.0) if space == "plane" else _on_sphere(*place)


# The same corners are turned at again and again.
@lru_cache(maxsize=8192)
def point_to_place(point: Point, space: Space | None) -> tuple[float, float]:
    """Degrees are rounded to a tenth of a millimetre, which gives back what a user wrote."""
    x, y, z = point
    if space == "plane":
        return x, y
    lat, lon = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    return round(math.degrees(lat), 9), round(math.degrees(lon), 9)


def point_of(location: Location) -> Point:
    point = to_point(location)
    assert point
    return point


def _on_sphere(lat: float, lon: float) -> Point:
    lat, lon = math.radians(lat), math.radians(lon)
    ring = EARTH_RADIUS * math.cos(lat)
    return (ring * math.cos(lon), ring * math.sin(lon), EARTH_RADIUS * math.sin(lat))


def span(a: Point | None, b: Point | None, space: Space | None) -> float:
    """The distance to travel between two points; none if either is absent."""
    if a is None or b is None:
        return 0.0
    line = math.dist(a, b)
    return line if space == "plane" else arc(line)


def arc(line: float) -> float:
    """The great circle between two points on Earth that are this far apart in a straight line."""
    return _EARTH_DIAMETER * math.asin(line / _EARTH_DIAMETER if line < _EARTH_DIAMETER else 1.0)


def distance(a: Location | None, b: Location | None) -> float:
    return span(to_point(a), to_point(b), a.space if a else None)


def advance(origin: Location | None, target: Location | None, length: float) -> Location | None:
    """Where one is after travelling `length` from `origin` straight towards `target`."""
    total = distance(origin, target)
    if origin is None or target is None or length >= total:
        return target or origin
    if length <= 0:
        return origin
    if isinstance(origin, XY) and isinstance(target, XY):
        share = length / total
        return XY(
            x=origin.x + share * (target.x - origin.x), y=origin.y + share * (target.y - origin.y)
        )
    a, b = to_point(origin), to_point(target)
    assert a and b
    from_a, from_b = math.sin((total - length) / EARTH_RADIUS), math.sin(length / EARTH_RADIUS)
    x, y, z = (from_a * p + from_b * q for p, q in zip(a, b, strict=True))
    return LatLon(
        lat=math.degrees(math.atan2(z, math.hypot(x, y))), lon=math.degrees(math.atan2(y, x))
    )
