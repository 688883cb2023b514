"""Dates with a time of day, and the time zone of those that name none."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown

_DATE = re.compile(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}[T ][0-9]{2}|[0-9]{4}-[0-9]{2}-[0-9]{2}$")
_OFFSET = re.compile(r"(?:UTC|GMT|Z)? ?(?:([-+])([01]?[0-9])(?::?([0-5][0-9]))?)?", re.I)


def is_clock_time(text: str) -> bool:
    return bool(_DATE.match(text))


@lru_cache(maxsize=256)
def zone_named(name: str) -> tzinfo:
    if name and (offset := _OFFSET.fullmatch(name)):
        sign, hours, minutes = offset.groups("0")
        shift = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(-shift if sign == "-" else shift)
    from zoneinfo import ZoneInfo

    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    raise Unreadable(f"unknown time zone {shown(name)}; write one such as Europe/Zurich or +01:00")


def with_zone(text: str, zone_name: str | None, ends: bool) -> str:
    """A date alone is the day's beginning, or its end for a time by which something `ends`."""
    text = re.sub(" ?(UTC|GMT)$", "Z", text)
    try:
        time = datetime.fromisoformat(text)
        if ends and len(text) == len("2030-05-17"):
            time += timedelta(days=1)
    except (ValueError, OverflowError):
        # The model says what is wrong with it.
        return text
    if time.tzinfo:
        return text
    if not zone_name:
        raise Unreadable(
            f"{shown(text)} needs a time zone; add one such as Z or +01:00, "
            "or give --time-zone ZONE, such as Europe/Zurich"
        )
    zone = zone_named(zone_name)
    if zone.utcoffset(time) != zone.utcoffset(time.replace(fold=1)):
        raise Unreadable(f"the clocks change at {shown(text)}; add its offset, such as +01:00")
    return time.replace(tzinfo=zone).isoformat()
