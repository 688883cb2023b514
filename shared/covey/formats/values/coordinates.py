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
# As in aviation and NMEA: 391424N, 07635.4W.
_PACKED = re.compile(r"([NSEW])? ?([0-9]{4,7})([.,][0-9]+)? ?([NSEW])?")
_LETTERED = re.compile(rf"(?<=[0-9]) ?[D°] ?{_PART} ?M(?:IN)?(?: ?{_PART} ?S(?:EC)?)?")
_ARRAY = re.compile(r"\[ *([-+.0-9eE]+) *, *([-+.0-9eE]+) *(?:,[-+.0-9eE ]+)?\]")


def degrees(value: Any, axis: Axis) -> float:
    if isinstance(value, Number) or not isinstance(value, str):
        return number(value)
    if _DECIMAL.fullmatch(value):
        return number(value.replace(",", "."))
    text = _spelt_plainly(value)
    if axis == "lon" and re.fullmatch(r"O ?[0-9][^A-Z]*|[0-9][^A-Z]*O", text):
        raise Unreadable(
            f"{shown(value)} is ambiguous: O is east in German, but west in French and Spanish; "
            "write E or W"
        )
    found = _ANGLE.fullmatch(_unpacked(text, axis))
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
        f"latitude {lat}, longitude {lon} is not on Earth; give degrees, or name the coordinate "
        "system with --crs CODE"
    )


def array_in(cell: Any) -> tuple[float, float] | None:
    """The first two numbers of a JSON array."""
    found = _ARRAY.fullmatch(str(cell)) if isinstance(cell, str | list) else None
    return (number(found[1], "point"), number(found[2], "point")) if found else None


def place_in_text(text: str) -> Place:
    return place_on_earth(*angles_in_text(text))


def places_in_text(text: str) -> list[Place]:
    """Several places, parted by semicolons, bars or lines."""
    return [place_in_text(part) for part in re.split(r"[;|\n]", text) if part.strip()]


def angles_in_text(text: str, lon_first: bool = False) -> tuple[float, float]:
    """Latitude and longitude in one cell, as a map gives them to copy: "39.24, -76.59"."""
    inner = _spelt_plainly(text).strip("()[] ")
    for separator in (";", ", ", ",", "(?<=[NS]) ", " (?=[EW])", " ", "/", "(?<=[NS])"):
        halves = [half.strip() for half in re.split(separator, inner)]
        # "39,24" is one number with a decimal comma, not a place.
        if len(halves) == 2 and all(halves) and not re.fullmatch(r"[-+]?[0-9]+,[0-9]+", inner):
            if re.search("[NSEW]", inner):
                lon_first = bool(re.search("[EW]", halves[0]))
            lat, lon = reversed(halves) if lon_first else halves
            if _ANGLE.fullmatch(lat) and _ANGLE.fullmatch(lon):
                return degrees(lat, "lat"), degrees(lon, "lon")
    raise Unreadable(f"{shown(text)} is not a latitude and a longitude, such as 39.24, -76.59")


def _unpacked(text: str, axis: Axis) -> str:
    found = _PACKED.fullmatch(text)
    if not found or not (found[1] or found[4]) or (axis == "lat" and len(found[2]) % 2):
        return text
    before, digits, fraction, after = found.groups("")
    whole = 2 + len(digits) % 2
    parts = (digits[:whole], digits[whole : whole + 2], digits[whole + 2 :])
    return before + " ".join(filter(None, parts)) + fraction + after


def _spelt_plainly(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = plain_digits(text.translate(_MARKS)).replace("''", '"').upper()
    text = " ".join(re.sub(r" ?DEG(REES)?\.?", "°", text).split())
    text = re.sub(r"\b(NORTH|SOUTH|EAST|WEST)\b", lambda side: side[0][0], text)
    return _LETTERED.sub(lambda parts: f"°{parts[1]}'{parts[2] or ''}", text)
