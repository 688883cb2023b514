"""What the wind does to a straight flight.

A *drift* is the wind's velocity divided by the airspeed, as east + north * 1j. The *air distance*
of a flight is how far the device moves through the air: its time, multiplied by its airspeed.
On Earth, the wind meets a flight at the bearing with which that begins.
"""

from math import cos, dist, hypot, inf, radians, sin, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covey.model import Space, Wind
from covey.travel.geometry import EARTH_RADIUS, Point, arc

Floats = NDArray[np.float64]

# A wind that equals the airspeed must count as too strong, however its direction is rounded.
_STRONGEST = 1 - 1e-9


def velocity_of(wind: Wind | None) -> complex:
    if wind is None or not wind.speed:
        return 0j
    angle = radians(wind.from_)
    return -wind.speed * complex(sin(angle), cos(angle))


def is_too_strong(drift: complex) -> bool:
    return abs(drift) > _STRONGEST


def course(a: Point, b: Point, space: Space | None) -> tuple[float, float, float]:
    """The distance from one point to another, and the direction's parts to the east and north."""
    (x, y, z), (to_x, to_y, to_z) = a, b
    east, north = to_x - x, to_y - y
    if space == "plane":
        length = level = hypot(east, north)
    else:
        east, north = (
            x * north - y * east,
            ((x * x + y * y) * (to_z - z) - z * (x * east + y * north)) / EARTH_RADIUS,
        )
        length, level = arc(dist(a, b)), hypot(east, north)
    return (length, east / level, north / level) if level else (length, 0.0, 0.0)


def air_distance(a: Point, b: Point, space: Space | None, drift: complex) -> float:
    """Infinite if the wind blows the device off its course, or back."""
    length, east, north = course(a, b, space)
    if not length:
        return 0.0
    tail = east * drift.real + north * drift.imag
    left = 1 - abs(drift) ** 2 + tail * tail
    headway = tail + sqrt(left) if left >= 0 else 0.0
    return length / headway if headway > 1 - _STRONGEST else inf


def air_distances(
    a: Floats | Point, b: Floats | Point, space: Space | None, drift: complex
) -> Floats:
    """`air_distance` for arrays of points that broadcast, in a wind that isn't too strong."""
    (x, y, z), (to_x, to_y, to_z) = _coordinates(a), _coordinates(b)
    east, north = to_x - x, to_y - y
    squares = east * east + north * north
    if space == "plane":
        lengths: Floats = np.sqrt(squares)
    else:
        up = to_z - z
        sines = np.sqrt(squares + up * up) / (2 * EARTH_RADIUS)
        lengths = 2 * EARTH_RADIUS * np.arcsin(np.minimum(sines, 1))
    if not drift:
        return lengths
    if space != "plane":
        east, north = (
            x * north - y * east,
            ((x * x + y * y) * up - z * (x * east + y * north)) / EARTH_RADIUS,
        )
    level = np.maximum(np.sqrt(east * east + north * north), 1e-300)
    tail = (east * drift.real + north * drift.imag) / level
    return np.asarray(lengths / (tail + np.sqrt(1 - abs(drift) ** 2 + tail * tail)))


def _coordinates(points: Floats | Point) -> tuple[Any, Any, Any]:
    return points if isinstance(points, tuple) else (points[..., 0], points[..., 1], points[..., 2])
