"""Seeded no-fly zones, for benchmarks and load tests."""

from collections.abc import Callable
from math import cos, sin, sqrt, tau
from random import Random
from typing import Any

_COVERED = 0.1

Locate = Callable[[float, float], dict[str, float]]


def random_zones(random: Random, count: int, side: float, locate: Locate) -> list[dict[str, Any]]:
    """Circles and concave polygons of nine corners in turn, on about a tenth of a square."""
    zones: list[dict[str, Any]] = []
    for index in range(count):
        x, y = random.uniform(0, side), random.uniform(0, side)
        radius = side * sqrt(2 * _COVERED / tau / count) * random.uniform(0.6, 1.4)
        spokes = [(tau * step / 9, radius * random.uniform(0.6, 1.4)) for step in range(9)]
        polygon = [locate(x + r * cos(angle), y + r * sin(angle)) for angle, r in spokes]
        shape = {"polygon": polygon} if index % 2 else {"center": locate(x, y), "radius": radius}
        zones.append({"id": f"zone{index}", **shape})
    return zones
