"""Warnings about places that are valid, but probably not meant."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from covey.errors import some
from covey.travel.geometry import Point, place_to_point, span

# Nothing nearer than this to the middle is far, however close together the rest are.
_NEAR_METRES = 50_000.0
_FAR_FACTOR = 10
_FEW = 0.05
# Beyond these latitudes there is little but ice, while as longitudes they cross the Americas
# and Asia.
_SOUTH, _NORTH = -60, 72


class Pin(NamedTuple):
    label: str
    lat: float
    lon: float


def doubts(sites: Sequence[Pin], devices: Sequence[Pin]) -> list[str]:
    found = []
    if zeros := [pin.label for pin in (*sites, *devices) if pin.lat == pin.lon == 0]:
        found.append(f"{some(zeros)}: at 0, 0, which is in the sea and often stands for unknown")
    sites, devices = ([pin for pin in pins if pin.lat or pin.lon] for pins in (sites, devices))
    if not sites:
        return found
    found += _strays(sites)
    middle = _middle([_point(pin) for pin in sites])
    turned = _middle([_point(pin, swapped=True) for pin in sites])
    apart = min((_metres(_point(pin), middle) for pin in devices), default=0.0)
    if apart > _FAR_FACTOR * _NEAR_METRES:
        cause = f"the nearest device is {apart / 1000:,.0f} km from the middle of the sites"
        if min(_metres(_point(pin), turned) for pin in devices) < apart / _FAR_FACTOR:
            cause += "; latitude and longitude look swapped in one or the other"
        found.append(cause)
    elif not devices and all(
        not _SOUTH < p.lat < _NORTH and _SOUTH < p.lon < _NORTH for p in sites
    ):
        found.append("all sites lie near a pole; latitude and longitude look swapped")
    return found


def _strays(sites: Sequence[Pin]) -> list[str]:
    # Tasks at one place must not vouch for each other.
    pins = list({(pin.lat, pin.lon): pin for pin in reversed(sites)}.values())[::-1]
    points = [_point(pin) for pin in pins]
    middle = _middle(points) if len(pins) > 2 else points[0]
    radii = [_metres(point, middle) for point in points]
    reach = max(_NEAR_METRES, _FAR_FACTOR * sorted(radii)[(len(radii) - 1) // 2])
    # Sites that thin out towards the edge, with no gap, belong together.
    for radius in sorted(radii):
        if radius <= reach:
            reach = max(reach, 2 * radius)
    far = [i for i, radius in enumerate(radii) if radius > reach]
    swapped = [i for i in far if _metres(_point(pins[i], swapped=True), middle) <= reach]
    # Many far sites near each other are a second area of work.
    areas: dict[tuple[int, ...], list[int]] = {}
    for i in sorted(set(far) - set(swapped)):
        areas.setdefault(tuple(math.floor(c / (2 * reach)) for c in points[i]), []).append(i)
    most = max(2, _FEW * len(pins))
    alone = [i for area in areas.values() if len(area) <= most for i in area]

    found = []
    if swapped:
        found.append(
            f"{some([pins[i].label for i in swapped])}: latitude and longitude look swapped"
        )
    if alone:
        labels = [f"{pins[i].label} ({radii[i] / 1000:,.0f} km)" for i in sorted(alone)]
        found.append(f"{some(labels)}: far from the other sites")
    return found


def _point(pin: Pin, swapped: bool = False) -> Point:
    point = place_to_point((pin.lon, pin.lat) if swapped else (pin.lat, pin.lon), "geo")
    assert point
    return point


def _middle(points: list[Point]) -> Point:
    x, y, z = (median(axis) for axis in zip(*points, strict=True))
    return x, y, z


def _metres(a: Point, b: Point) -> float:
    return span(a, b, "geo")
