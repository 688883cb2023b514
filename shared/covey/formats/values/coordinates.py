"""Latitudes and longitudes: decimal degrees, or degrees, minutes and seconds."""

import re
from typing import Any, Literal

from covey.formats.decoding.cells import Number, Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.quantities import number, plain_digits

Axis = Literal["lat", "lon"]
Place = dict[str, float]

_NAMES = {"lat": "latitude", "lon": "longitude"}
_SIDES = {"lat": "NS", "lon": "EW"}
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?")
_ANGLE = re.compile(
    rf"([NSEW])? ?([-+])?{_PART}"
    rf"(?:(?: ?[°D:-] ?| ){_PART}(?:(?: ?[':-] ?| ){_PART} ?\"?| ?')?| ?°)? ?([NSEW])?"
)
# Word processors curl the marks for minutes and seconds, and keyboards lack the one for degrees.
_MARKS = str.maketrans("\u00ba\u02da\u2032\u2019\u2018\u00b4\u2033\u201d\u201c", "°°''''\"\"\"")
_LONGEST = 100


def degrees(value: Any, axis: Axis) -> float:
    if isinstance(value, Number) or not isinstance(value, str):
        return number(value)
    if _DECIMAL.fullmatch(value):
        return number(value.replace(",", "."))
    found = _ANGLE.fullmatch(_spelt_plainly(value))
    if not found:
        raise Unreadable(f"{shown(value)} is not a {_NAMES[axis]} such as 39.24 or 39°14'24\"N")
    before, sign, *texts, after = found.groups("")
    side, parts = before + after, [float(text.replace(",", ".")) for text in texts if text]
    if side and side not in list(_SIDES[axis]):
        raise Unreadable(f"{shown(value)} is not a {_NAMES[axis]}; are the columns swapped?")
    if sign == "-" and side:
        raise Unreadable(f"{shown(value)} has both a minus sign and {side}; keep one")
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise Unreadable(f"{shown(value)} is not valid as degrees, minutes and seconds")
    angle = round(sum(part / 60**i for i, part in enumerate(parts)), 12)
    return -angle if sign == "-" or side in ("S", "W") else angle


def place_on_earth(lat: float, lon: float) -> Place:
    if abs(lat) <= 90 and abs(lon) <= 180:
        return {"lat": lat, "lon": lon}
    if abs(lon) <= 90 and abs(lat) <= 180:
        raise Unreadable(f"the latitude {lat} is beyond 90; latitude and longitude look swapped")
    raise Unreadable(
        f"latitude {lat}, longitude {lon} is not on Earth; give degrees (WGS 84), "
        "within 90 and 180 either way"
    )


def place_in_text(text: str, lon_first: bool = False) -> Place:
    """Both coordinates in one cell, as a map gives them to copy: "39.24, -76.59"."""
    inner = _spelt_plainly(text).strip("()[] ")
    for separator in (";", ", ", ",", "(?<=[NS]) ", " (?=[EW])", " "):
        halves = [half.strip() for half in re.split(separator, inner)]
        # "39,24" is one number with a decimal comma, not a place.
        if len(halves) == 2 and all(halves) and not re.fullmatch(r"[-+]?[0-9]+,[0-9]+", inner):
            if re.search("[NSEW]", inner):
                lon_first = bool(re.search("[EW]", halves[0]))
            lat, lon = reversed(halves) if lon_first else halves
            if _ANGLE.fullmatch(lat) and _ANGLE.fullmatch(lon):
                return place_on_earth(degrees(lat, "lat"), degrees(lon, "lon"))
    raise Unreadable(f"{shown(text)} is not a latitude and a longitude, such as 39.24, -76.59")


def _spelt_plainly(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = plain_digits(text.translate(_MARKS)).replace("''", '"').upper()
    return " ".join(re.sub(r" ?DEG(REES)?\.?", "°", text).split())
