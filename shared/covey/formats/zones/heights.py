"""Floors and ceilings, and whether a flight can be between them.

Where a height is in doubt, it is read so that the zone is kept.
"""

import re
from math import inf
from typing import Any, NamedTuple

from covey.formats.decoding.cells import Unreadable
from covey.formats.values.quantities import LENGTH_UNITS, number, plain_digits

FOOT = LENGTH_UNITS["ft"]
# The lowest and the highest land.
ANY_GROUND = (-430.0, 8850.0)

# The weather moves a flight level up or down by about this much.
_PRESSURE_METRES = 300.0
_ABOVE_GROUND = ("agl", "agnd", "asfc", "gnd", "sfc", "ground", "surface")
_ABOVE_SEA = ("amsl", "msl", "asl", "alt")
_LEVEL = re.compile(r"fl ?([0-9]{1,3})")
_HEIGHT = re.compile(r"(-?[0-9][0-9.,]*) ?(ft|feet|f|met(?:er|re)s?|m(?!sl))? ?([a-z][a-z0-9]*)?")
# A geoid lies within this of the ellipsoid.
_GEOID_METRES = 110.0


class Height(NamedTuple):
    """It lies between `least` and `most` metres. `text` is how the file gives it."""

    least: float
    most: float
    above_sea: bool = False
    text: str = ""


UNKNOWN = Height(-inf, inf)


class Flying(NamedTuple):
    """The least and the most metres of the flights above the ground, and of that above the sea."""

    height: tuple[float, float] = (0.0, 120.0)
    ground: tuple[float, float] = ANY_GROUND

    def is_below(self, floor: Height) -> bool:
        return self.height[1] + (self.ground[1] if floor.above_sea else 0) < floor.least

    def is_above(self, ceiling: Height) -> bool:
        return self.height[0] + (self.ground[0] if ceiling.above_sea else 0) > ceiling.most

    def may_be_below(self, floor: Height) -> bool:
        """Only the ground's unknown elevation keeps this floor from being above the flights."""
        return self.ground == ANY_GROUND and floor.above_sea and floor.least > self.height[1]


def height_in(value: Any, unit: str = "", reference: str = "") -> Height:
    """Such as "500 ft AGL" or "FL 65". `unit` and `reference` count where it names none."""
    written = "" if value is None else str(value)[:100].strip()
    text = " ".join(re.sub(r"\(.*\)", "", plain_digits(written).lower()).split())
    if level := _LEVEL.fullmatch(text):
        metres = int(level[1]) * 100 * FOOT
        return Height(metres - _PRESSURE_METRES, metres + _PRESSURE_METRES, True, written)
    if not (found := _HEIGHT.fullmatch(text)):
        return UNKNOWN
    unit, reference = (found[2] or unit).lower(), (found[3] or reference).lower()
    factors = [FOOT] if unit[:1] == "f" else [1.0] if unit[:1] == "m" else [FOOT, 1.0]
    try:
        amounts = [number(found[1]) * factor for factor in factors]
    except Unreadable:
        return UNKNOWN
    shown = " ".join(filter(None, (found[1], unit, reference.upper())))
    if reference in _ABOVE_GROUND:
        return Height(min(amounts), max(amounts), False, shown)
    doubt = {"std": _PRESSURE_METRES, "wgs84": _GEOID_METRES, **dict.fromkeys(_ABOVE_SEA, 0)}
    if reference not in doubt:
        return UNKNOWN
    return Height(min(amounts) - doubt[reference], max(amounts) + doubt[reference], True, shown)
