"""A scenario as people write it in JSON or YAML, brought into the model's exact form.

Keys may have any letter case, and values their spelt-out forms. An unknown key is left as it is,
for the model to reject.
"""

from collections.abc import Mapping
from typing import Any

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import Options, shown
from covey.formats.values.columns import folded
from covey.formats.values.coordinates import degrees, place_in_text
from covey.formats.values.fields import READERS, Context, json_value
from covey.formats.values.quantities import DAY, number
from covey.formats.values.systems import System, system_named
from covey.model import Device, Scenario, Task

_AXES = {"lat": "lat", "latitude": "lat", "x": "x", "y": "y"}
_AXES |= dict.fromkeys(("lon", "lng", "long", "longitude"), "lon")
_SCENARIO = {field: field for field in Scenario.model_fields}
_ITEMS = {
    "tasks": {folded(field): field for field in Task.model_fields} | _AXES,
    "devices": {folded(field): field for field in Device.model_fields} | _AXES,
}


def tidy(data: dict[str, Any], options: Options) -> dict[str, Any]:
    """Problems are placed as the model's are: "task 'deck', duration"."""
    problems: list[Problem] = []
    context = Context(
        day=options.hours_per_day * 3600 if options.hours_per_day else DAY,
        zone=options.time_zone,
    )
    system = system_named(options.crs) if options.crs else None

    def fields(item: Any, known: Mapping[str, str], owner: str) -> Any:
        if not isinstance(item, dict):
            return item
        found = _fields(item, known, context, owner, problems)
        for field in ("location", "base") if system else ():
            try:
                if field in found:
                    found[field] = _on_earth(found[field], system)
            except Unreadable as error:
                problems.append(Problem(f"{owner}{field}", str(error)))
        return found

    scenario: dict[str, Any] = fields(data, _SCENARIO, "")
    for key, known in _ITEMS.items():
        items = scenario.get(key)
        if isinstance(items, dict):
            items = scenario[key] = _keyed_by_id(items)
        if isinstance(items, list):
            scenario[key] = [fields(item, known, f"{key}[{i}], ") for i, item in enumerate(items)]
    if problems:
        raise BadInput(*problems)
    return scenario


def _keyed_by_id(items: dict[str, Any]) -> Any:
    if items and all(isinstance(item, dict) and "id" not in item for item in items.values()):
        return [{"id": id, **item} for id, item in items.items()]
    return items


def _fields(
    item: dict[str, Any],
    known: Mapping[str, str],
    context: Context,
    owner: str,
    problems: list[Problem],
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    axes: dict[str, Any] = {}
    for key, value in item.items():
        field = known.get(folded(key))
        try:
            if field is None:
                found[key] = None
            elif field in found or field in axes:
                raise Unreadable(f"is given twice, once as {shown(key)}; remove one")
            elif field in _AXES:
                axes[field] = value
            elif value is not None and (value != "" or field in ("id", "description", "payload")):
                found[field] = _value(field, value, context)
        except Unreadable as error:
            problems.append(Problem(f"{owner}{field}", str(error)))
    try:
        if axes and "location" in found:
            raise Unreadable(f"is given twice, once as {', '.join(axes)}; remove one")
        if axes:
            found["location"] = _location(axes)
    except Unreadable as error:
        problems.append(Problem(f"{owner}location", str(error)))
    return found


def _value(field: str, value: Any, context: Context) -> Any:
    if field in ("location", "base"):
        return _location(value)
    if field not in READERS:
        return value
    return READERS[field](value, context if field == "duration" else context._replace(day=DAY))


def _location(value: Any) -> Any:
    if isinstance(value, str):
        return place_in_text(value)
    if not isinstance(value, dict):
        return json_value(value)
    place: dict[str, Any] = {}
    for key, part in value.items():
        axis = _AXES.get(folded(key)) or str(key)
        if axis in place:
            raise Unreadable(f"{axis} is given twice, once as {shown(key)}; remove one")
        if axis not in _AXES or not isinstance(part, str):
            place[axis] = part
        elif axis in ("x", "y"):
            place[axis] = number(part)
        else:
            place[axis] = degrees(part, "lat" if axis == "lat" else "lon")
    return place


def _on_earth(place: Any, system: System | None) -> Any:
    is_planar = isinstance(place, dict) and set(place) == {"x", "y"}
    return system.place(number(place["x"]), number(place["y"])) if system and is_planar else place
