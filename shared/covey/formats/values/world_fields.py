"""Winds, lengths and directions, as people write them."""

import re
from typing import Any

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.quantities import LENGTH_UNITS, SPEED_UNITS, measure, number, plain_digits

NAUTICAL_MILE = 1852.0

LENGTHS = LENGTH_UNITS | dict.fromkeys(("nm", "nmi"), NAUTICAL_MILE)
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_BEARINGS = {point: 22.5 * i for i, point in enumerate(_COMPASS.split())}
_WIND = re.compile(r"(.+?) ?(?:,? from |@) ?(.+)")
# As in a weather report for pilots: 22515KT, or with gusts 22515G25KT.
_METAR_WIND = re.compile(r"([0-9]{3})([0-9]{2,3})(?:g[0-9]{2,3})?(kt|mps)")
_RANGE = re.compile(r"([0-9.,]+ ?[a-z]*) ?(?:-|to) ?([0-9.,]+) ?([a-z]*)")
_LONGEST = 100


def metres(value: Any) -> float:
    """A bare number is in metres."""
    return measure(value, LENGTHS, None, "likely point")


def metres_between(value: Any) -> tuple[float, float]:
    """One length, or a range such as "100-400 ft"."""
    if found := _RANGE.fullmatch(plain_digits(str(value)[:_LONGEST]).lower()):
        least, most, unit = found.groups()
        least += "" if least[-1].isalpha() else unit
        low, high = sorted((metres(least), metres(most + unit)))
        return low, high
    return metres(value), metres(value)


def bearing(value: Any) -> float:
    """Degrees clockwise from north, or a point of the compass."""
    if not isinstance(value, str):
        return number(value)
    text = re.sub(r"[- ]|°|deg(rees)?", "", plain_digits(value[:_LONGEST]).lower().lstrip())
    point = re.sub("north|east|south|west", lambda side: side[0][0], text)
    if point in _BEARINGS:
        return _BEARINGS[point]
    if not re.fullmatch("[0-9]+([.,][0-9]+)?", text) or value.lstrip().startswith("-"):
        raise Unreadable(f"{shown(value)} is not a direction such as 225 or SW")
    return number(text, "comma" if "," in text else "point")


def speed(value: Any) -> float:
    return measure(value, SPEED_UNITS, None, "likely point")


def wind_in(text: str) -> dict[str, float]:
    plain = " ".join(plain_digits(text[:_LONGEST]).lower().split())
    if report := _METAR_WIND.fullmatch(plain):
        return {"speed": speed(f"{int(report[2])} {report[3]}"), "from": int(report[1])}
    if not (found := _WIND.fullmatch(plain)):
        raise Unreadable(f'{shown(text)} is not a wind such as "8 m/s from 225" or "15 kn from SW"')
    return {"speed": speed(found[1]), "from": bearing(found[2].removeprefix("the "))}
