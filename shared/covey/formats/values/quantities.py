"""Numbers, durations and speeds, as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any, Literal

from covey.formats.decoding.cells import Number, Unreadable
from covey.formats.decoding.files import shown

# What is known of a file's decimal mark.
Mark = Literal["point", "comma", "likely point", "unknown"]


def _spellings(table: dict[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in table.items() for name in names.split()}


DAY = 86_400
TIME_UNITS = _spellings(
    {
        0.001: "ms millisecond milliseconds",
        1: "s sec secs second seconds",
        60: "m min mins minute minutes minuten",
        3600: "h hr hrs hour hours std stunde stunden",
        DAY: "d dy dys day days tag tage",
        7 * DAY: "w wk wks week weeks woche wochen",
    }
)
# Project plans put an e, for elapsed, before a unit that runs round the clock.
_ELAPSED_UNITS = {f"e{name}": factor for name, factor in TIME_UNITS.items()}
_WORKING_DAYS = _spellings({20: "mo mon mons month months"}) | {
    name: 1 if factor == DAY else 5 for name, factor in TIME_UNITS.items() if factor >= DAY
}
# What the first of two numbers counts in, as in "1:30".
CLOCK_UNITS = _spellings({60: "m:ss mm:ss min:sec", 3600: "h:mm hh:mm", 1: "h:mm:ss hh:mm:ss"})
SPEED_UNITS = _spellings(
    {
        1: "m/s mps ms ms-1",
        1 / 3.6: "km/h kmh kph kmph km/hr",
        0.44704: "mph mi/h",
        1852 / 3600: "kn kt kts knot knots",
        0.3048: "ft/s fps",
    }
)
LENGTH_UNITS = _spellings(
    {
        1: "m metre metres meter meters",
        0.001: "mm",
        0.01: "cm",
        1000: "km",
        0.3048: "ft foot feet intlft",
        1200 / 3937: "usft ftus usfoot usfeet footus surveyft surveyfeet ussurveyft ussurveyfoot"
        " ussurveyfeet",
        0.9144: "yd yards",
        1609.344: "mi miles",
    }
)

_LONGEST = 100
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FRACTION = re.compile(r"[-+]?[0-9]+([.,])[0-9]+")
_CLOCK = re.compile(r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?([.,][0-9]+)?")
_AMOUNT = r"([0-9.,](?:[0-9.,' ]*[0-9])?) ?([a-z]+)\.?(?:,? and |, | )?"
_ISO_DURATION = re.compile(r"p([0-9.]+d)?t?((?<=t)(?:[0-9.]+h)?(?:[0-9.]+m)?(?:[0-9.]+s)?)?")


def plain_digits(text: str) -> str:
    """Full-width digits, typographic minus signs and odd spaces, as ASCII."""
    if not text.isascii():
        text = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))
    return text.strip()


def decimal_mark(coordinates: Iterable[Any], others: Iterable[Any]) -> Mark | None:
    """The mark that a table's numbers show, if any do. Coordinates have no thousands."""
    marks = set()
    for cells, certain in ((coordinates, True), (others, False)):
        for cell in cells:
            found = _FRACTION.fullmatch(cell) if type(cell) is str else None
            if found and (certain or not _EITHER.fullmatch(cell)):
                marks.add(found[1])
    if len(marks) > 1:
        return "unknown"
    return ("comma" if "," in marks else "point") if marks else None


def number(value: Any, mark: Mark = "likely point") -> float:
    """`mark` settles whether "1,200" and "1.200" are thousands or fractions."""
    if isinstance(value, Number):
        return value.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    text = plain_digits(value) if isinstance(value, str) and len(value) < _LONGEST else ""
    if either := _EITHER.fullmatch(text):
        if mark == "unknown" or (mark == "likely point" and either[1] == ","):
            whole = text.replace(either[1], "")
            raise Unreadable(
                f"{shown(value)} may be {whole} or a fraction; "
                f"write {whole}, or {text}0 for the fraction"
            )
        text = text if (either[1] == ",") == (mark == "comma") else text.replace(either[1], "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _DECIMAL.fullmatch(text) or not math.isfinite(float(text)):
        raise Unreadable(f"{shown(value)} is not a number")
    return _neat(float(text))


def number_or_none(value: Any) -> float | None:
    """For telling what a column holds."""
    try:
        return number(value, "point")
    except Unreadable:
        return None


def seconds(
    value: Any, unit: str | None = None, mark: Mark = "likely point", day: float = DAY
) -> float:
    """A bare number counts in `unit`, or else in seconds. `day` is the length of a working day."""
    units = _time_units(day)
    if isinstance(value, str) and not isinstance(value, Number) and len(value) < _LONGEST:
        # A project plan marks an estimate with a question mark.
        text = re.sub(r"(?<=[a-z]) ?\?$", "", plain_digits(value).lower())
        if clock := _CLOCK.fullmatch(text):
            return _clock_seconds(clock, unit)
        if iso := _ISO_DURATION.fullmatch(text):
            text, units = "".join(iso.groups("")), TIME_UNITS
        if re.fullmatch(f"(?:{_AMOUNT})+", text):
            parts = re.findall(_AMOUNT, text)
            if all(name in units for _, name in parts):
                return _neat(sum(_times(number(n, mark), units[name]) for n, name in parts))
        if not re.fullmatch(r"[-+]?[0-9.,' ]+(e[-+]?[0-9]+)?", text):
            raise Unreadable(f"{shown(value)} is not a duration such as 90, 90s, 5 min or 0:05:00")
    if unit in CLOCK_UNITS and number(value, mark):
        raise Unreadable(f"{shown(value)} is not written as {unit}, as the header says")
    return _times(number(value, mark), units.get(unit or "s", 1))


def measure(value: Any, units: dict[str, float], unit: str | None, mark: Mark) -> float:
    """A number with one of `units` after it, or else in the header's `unit`."""
    if isinstance(value, str) and not isinstance(value, Number) and len(value) < _LONGEST:
        found = re.fullmatch(r"(.*?[0-9]) ?([a-z][a-z/]*)", plain_digits(value).lower())
        if found:
            value, unit = found.groups()
            if unit not in units:
                raise Unreadable(f"unknown unit {shown(unit)}; use one of {', '.join(units)}")
    return _times(number(value, mark), units[unit] if unit else 1)


@cache
def _time_units(day: float) -> dict[str, float]:
    working = {name: days * day for name, days in _WORKING_DAYS.items()} if day != DAY else {}
    return _ELAPSED_UNITS | TIME_UNITS | working


def _clock_seconds(clock: re.Match[str], unit: str | None) -> float:
    days, first, second, third, fraction = clock.groups("")
    rest = float("0" + fraction.replace(",", "."))
    if third:
        whole = int(days or 0) * 86_400 + int(first) * 3600 + int(second) * 60 + int(third)
        return _neat(whole + rest)
    scale = 60 if fraction else (TIME_UNITS | CLOCK_UNITS).get(unit or "")
    if days or scale not in (60, 3600):
        raise Unreadable(
            f"{clock[0]!r} may be minutes and seconds, or hours and minutes; "
            f"write 0:{int(first):02}:{second} or {int(first)}:{second}:00"
        )
    return _neat((int(first) * 60 + int(second) + rest) * scale / 60)


def _times(amount: float, factor: float) -> float:
    # Rounded, so that 1.1 h is 3960 s and not a hair more.
    return amount if factor == 1 or abs(amount) > 1e15 else _neat(round(amount * factor, 9))


def _neat(value: float) -> float:
    return int(value) if abs(value) < 1e15 and value == int(value) else value
