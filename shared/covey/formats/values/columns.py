"""Which column holds which field, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from covey.errors import BadInput, Problem, some
from covey.formats.decoding.files import shown
from covey.formats.values.quantities import CLOCK_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS
from covey.model.consistency import suggestion

Kind = Literal["task", "site", "device"]

# For each field, the names that can mean nothing else. Those after the bar count, in their
# order, only where the table has none of the first.
_PLACE = {
    "lat": "lat latitude latdd gpslat gpslatitude decimallatitude | breitengrad latitud",
    "lon": "lon lng long longitude londd longdd gpslon gpslongitude decimallongitude"
    " | langengrad longitud",
    "x": "x | xcoord xcoordinate pointx easting",
    "y": "y | ycoord ycoordinate pointy northing",
    "location": "| wkt geometry geom thegeom coordinates coords latlon latlng latlong lonlat lnglat"
    " latitudelongitude gps location position",
}
_NAMES: dict[Kind, dict[str, str]] = {
    "task": {
        "id": "id | taskid activityid jobid task taskname name activity job step",
        "duration": "duration | taskduration dur worktime servicetime estimatedduration"
        " holdtime seconds minutes hours time",
        "after": "after dependson predecessors predecessor dependencies dependency"
        " | depends deps prerequisites prerequisite preds blockedby follows",
        "requires": "requires skills skill requiredskills"
        " | requiredskill requirements needs capabilities sensors sensor equipment",
        "description": "description | desc notes note comment comments details taskname name",
        "earliest_start": "earlieststart | notbefore earliest releasetime",
        "deadline": "deadline | due dueby duetime duedate latestfinish",
        "max_attempts": "maxattempts | attempts",
        "payload": "payload |",
        **_PLACE,
    },
    "site": {"id": "id | siteid site sitename name ref code label title", **_PLACE},
    "device": {
        "id": "id | deviceid droneid uavid vehicleid device drone uav vehicle name callsign",
        "speed": "speed | cruisespeed groundspeed velocity",
        "skills": "skills skill | capabilities sensors sensor equipment",
        "interests": "interests |",
        "durations": "durations |",
        "available_from": "availablefrom | shiftstart",
        "available_until": "availableuntil | availableto shiftend",
        "breaks": "breaks break |",
        "return_to_base": "returntobase | returntohome rtb rth",
        "endurance": "endurance | flighttime maxflighttime batterylife",
        "recharge_time": "rechargetime | recharge chargetime chargingtime swaptime",
        "base": "base | home",
        "base_lat": "baselat baselatitude | homelat homelatitude",
        "base_lon": "baselon baselng baselong baselongitude | homelon homelng homelongitude",
        "base_x": "basex | homex",
        "base_y": "basey | homey",
        **_PLACE,
    },
}
_FIELDS_BY_NAME = {
    kind: {name: field for field, known in reversed(fields.items()) for name in known.split()}
    for kind, fields in _NAMES.items()
}
TIMES = ("earliest_start", "deadline", "available_from", "available_until")
SPANS = ("duration", "endurance", "recharge_time")
_UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys((*TIMES, *SPANS, "breaks", "durations"), TIME_UNITS | CLOCK_UNITS),
    **dict.fromkeys(("x", "y", "base_x", "base_y"), LENGTH_UNITS),
    **{field: {"n": 1, "north": 1, "s": -1, "south": -1} for field in ("lat", "base_lat")},
    **{field: {"e": 1, "east": 1, "w": -1, "west": -1} for field in ("lon", "base_lon")},
    "speed": SPEED_UNITS,
}
_DEGREES = ("deg", "degrees", "decimal", "dd", "dms", "wgs84")
_UNIT_WORDS = {unit for units in _UNITS.values() for unit in units} | set(_DEGREES)
_REMARKS = ("optional", "required", "est", "estimated", "approx", "planned")


class Column(NamedTuple):
    position: int
    header: str
    unit: str | None = None


class Choice(NamedTuple):
    """The user's word on a field: its header, or "" for none, and perhaps its unit."""

    header: str
    unit: str | None


Choices = dict[str, Choice]


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def is_unit(text: str) -> bool:
    return text.lower().strip("()[] .") in {*_UNIT_WORDS, "°"}


def parse_choices(pairs: Sequence[str], kind: Kind) -> tuple[Choices, Choices]:
    """`--column` options: those for the main file, and those for the devices."""
    main: Choices = {}
    devices: Choices = {}
    for pair in pairs:
        name, equals, header = (part.strip() for part in pair.partition("="))
        name, _, unit = name.lower().partition(":")
        for_devices, name = name.startswith("device."), name.removeprefix("device.")
        own = None if for_devices else _field_named(name, kind)
        field = own or _field_named(name, "device")
        if not equals:
            cause = "write FIELD=HEADER, such as duration=Minutes"
        elif not field:
            known = list(_NAMES["device" if for_devices else kind])
            hint = suggestion(name, known) or f"; the fields of a {kind} are {', '.join(known)}"
            cause = f"unknown field {shown(name)}{hint}"
        elif unit and unit not in _UNITS.get(field, ()):
            cause = f"{shown(unit)} is not a unit of {field}"
        else:
            (main if own else devices)[field] = Choice(header, unit or None)
            continue
        raise BadInput(Problem(f"--column {pair}", cause))
    return main, devices


def known_fields(cells: Sequence[str], kind: Kind, choices: Choices) -> set[str]:
    """The fields that a row would name, if it were the header."""
    fields = _FIELDS_BY_NAME[kind] | {folded(c.header): f for f, c in choices.items() if c.header}
    return {fields[name] for cell in cells for name, _ in _readings(cell) if name in fields}


def find_columns(headers: Sequence[str], kind: Kind, choices: Choices) -> dict[str, Column]:
    columns = {
        field: _chosen(field, choice, headers) for field, choice in choices.items() if choice.header
    }
    prefix = "device." if kind == "device" else ""
    for field in _NAMES[kind]:
        if field not in choices:
            taken = {column.position for column in columns.values()}
            rivals = _candidates(field, kind, headers, taken)
            if len(rivals) > 1:
                names = " and ".join(f"{shown(c.header)} (column {c.position + 1})" for c in rivals)
                option = f'--column "{prefix}{field}={rivals[0].header}"'
                raise BadInput(f"{names} both look like {field}; rename one, or give {option}")
            if rivals:
                columns[field] = _with_known_unit(field, rivals[0], prefix)
    return columns


def likely_field(header: str, kind: Kind, taken: Sequence[str]) -> str | None:
    """The field that an unused column may have been meant for."""
    from difflib import get_close_matches

    name = folded(header)
    for field, known in _NAMES[kind].items():
        names = [word for word in known.partition("|")[0].split() if len(word) > 4]
        alike = any(word in name for word in names) or get_close_matches(name, names, cutoff=0.8)
        if alike and field not in taken:
            return field
    return None


def _field_named(name: str, kind: Kind) -> str | None:
    for field, known in _NAMES[kind].items():
        if folded(name) in (folded(field), *known.partition("|")[0].split()):
            return field
    return None


@lru_cache(maxsize=4096)
def _readings(header: str) -> tuple[tuple[str, str | None], ...]:
    """A header as a name alone, and as a name and a unit: "Duration (min)", "speed_kmh"."""
    text = unicodedata.normalize("NFKC", re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200])).lower()
    text = " ".join(text.split())
    readings: list[tuple[str, str | None]] = [(folded(text), None)]
    if found := re.fullmatch(r"(.+?) ?[(\[](?:in )?(.*)[)\]][ *:]*", text):
        unit = found[2].strip(" .°")
        readings.append((folded(found[1]), None if unit in _REMARKS else unit or None))
    elif found := re.fullmatch(r"(.+?)[ _,/.-]+(?:in[ _])?((?:k?m[/_ ])?[a-z0-9:]+)\.?", text):
        unit = re.sub("[_ ]", "/", found[2])
        if unit in _UNIT_WORDS:
            readings.append((folded(found[1]), unit))
    return tuple(readings)


def _candidates(field: str, kind: Kind, headers: Sequence[str], taken: set[int]) -> list[Column]:
    certain, _, possible = _NAMES[kind][field].partition("|")
    for names in (certain.split(), *([name] for name in possible.split())):
        found = {
            position: Column(position, header, unit or (name if name in TIME_UNITS else None))
            for position, header in enumerate(headers)
            for name, unit in _readings(header)
            # "Time" alone is as often a time of day.
            if name in names and position not in taken and (name != "time" or unit in TIME_UNITS)
        }
        if any(column.unit is None for column in found.values()):
            # Beside "lat", "lat_min" is a bound and not the same in another unit.
            return [c for c in found.values() if c.unit is None or c.unit in _UNITS.get(field, ())]
        if found:
            return list(found.values())
    return []


def _chosen(field: str, choice: Choice, headers: Sequence[str]) -> Column:
    found = [i for i, header in enumerate(headers) if header == choice.header]
    found = found or [i for i, h in enumerate(headers) if folded(h) == folded(choice.header)]
    if len(found) != 1:
        known = some([shown(header) for header in headers], 30)
        cause = f"{'more than one' if found else 'no'} column is called {shown(choice.header)}"
        raise BadInput(f"{cause}, which --column gives for {field}; the columns are {known}")
    header = headers[found[0]]
    name, unit = _readings(header)[-1]
    if choice.unit or not unit:
        unit = choice.unit or (name if len(name) > 2 and name in _UNITS.get(field, ()) else None)
    return _with_known_unit(field, Column(found[0], header, unit), "")


def _with_known_unit(field: str, column: Column, prefix: str) -> Column:
    if column.unit is None or column.unit in _UNITS.get(field, ()):
        return column
    if field not in _UNITS or (field.endswith(("lat", "lon")) and "rad" not in column.unit):
        return column._replace(unit=None)
    usual = next(unit for unit, factor in _UNITS[field].items() if factor == 1)
    option = f'--column "{prefix}{field}:{usual}={column.header}"'
    cause = f"unknown unit {shown(column.unit)}; rename the column, or name its unit as in {option}"
    raise BadInput(Problem(f"column {shown(column.header)}", cause))
