"""QGroundControl's .plan and MAVLink's .waypoints files, as tables of the places they visit."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from covey.errors import BadInput, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import check_count, shown
from covey.formats.tables.table import Feature, Table, feature_at, table_of
from covey.formats.values.shapes import Spot, spot_on

_HOLD = "hold time (s)"
_WAYPOINT = 16
# MAVLink's commands. The first parameter of these is the seconds to stay.
_TIMED = {_WAYPOINT: "waypoint", 19: "loiter", 82: "spline waypoint"}
_UNTIMED = {17: "loiter without end", 18: "loiter for turns", 31: "loiter to altitude"}
_DELAYS = (93, 112)
_OTHERS = {20: "return", 21: "landing", 22: "take-off", 84: "take-off", 85: "landing", 177: "jump"}
# The frames in which a position is a latitude and a longitude.
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_PATTERNS = {"survey": "survey", "corridorscan": "corridor scan", "structurescan": "structure scan"}
_WIDEST_CORRIDOR = 100_000


class _Command(NamedTuple):
    place: str
    number: int
    code: Any
    frame: Any
    parameters: list[Any]


def plan_table(data: dict[str, Any], notes: list[str]) -> Table:
    mission = data.get("mission")
    if not isinstance(mission, dict) or not isinstance(items := mission.get("items"), list):
        raise BadInput("a plan needs a `mission` with a list of `items`")
    check_count(len(items), "items")
    fence = data.get("geoFence")
    if isinstance(fence, dict) and any(fence.get(k) for k in ("polygons", "polygon", "circles")):
        notes.append("its geofence was not read; --zones FILE reads it")
    return _table((_plan_item(n, item) for n, item in enumerate(items, 1)), notes)


def waypoints_table(text: str, notes: list[str]) -> Table:
    lines = text.lstrip().splitlines()
    if not re.match(r"QGC WPL 110\b", lines[0]):
        raise BadInput(f"begins with {shown(lines[0])}; only QGC WPL 110 can be read")
    check_count(sum(map(bool, lines)) - 1, "items")
    return _table(_lines(lines), notes)


def _lines(lines: list[str]) -> Iterator[_Command | Feature | str]:
    for n, line in enumerate(lines[1:], 2):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        cells = line.split()
        cells = cells if len(cells) >= 12 else re.split(";" if ";" in line else ",", line)
        try:
            number, _, frame, code = map(int, cells[:4])
            *parameters, _ = (float(cell.replace(",", ".")) for cell in cells[4:12])
        except ValueError:
            parameters = []
        if len(parameters) != 7:
            yield Feature(f"line {n}", {}, fault="must be the 12 numbers of a mission item")
        elif (number, frame, code) == (0, 0, _WAYPOINT):
            yield f"line {n} (home)"
        else:
            yield _Command(f"line {n}", number, code, frame, parameters)


def _plan_item(n: int, item: Any) -> _Command | Feature | str:
    place = f"item {n}"
    if not isinstance(item, dict):
        return Feature(place, {}, fault="must be an object")
    if item.get("type") == "ComplexItem":
        name = str(item.get("complexItemType"))
        if "landing" in name.lower():
            return f"{place} (landing)"
        if kind := _PATTERNS.get(name.lower()):
            return feature_at(place, {"id": n, "item": kind, _HOLD: 0}, _pattern_spot, item)
        return Feature(place, {}, fault=f"the pattern {shown(name)} is not known")
    # Before version 2, an item had its position and each parameter under keys of their own.
    parts = (item.get("params") or [item.get(f"param{i}") for i in "1234"], item.get("coordinate"))
    parameters = [value for part in parts if isinstance(part, list) for value in part]
    is_numbers = all(value is None or type(value) in (int, float) for value in parameters)
    if len(parameters) < 7 or not is_numbers or type(item.get("command")) not in (int, float):
        return Feature(place, {}, fault="needs a `command` and seven numbers as its `params`")
    return _Command(place, n, item["command"], item.get("frame"), parameters)


def _pattern_spot(item: dict[str, Any]) -> Spot | None:
    try:
        positions = [[lon, lat] for lat, lon, *_ in item.get("polyline") or item["polygon"]]
    except (KeyError, TypeError, ValueError):
        raise Unreadable("needs a `polygon` or a `polyline` of latitudes and longitudes") from None
    if not item.get("polyline"):
        return spot_on({"type": "Polygon", "coordinates": [positions]})
    spot, width = (
        spot_on({"type": "LineString", "coordinates": positions}),
        item.get("CorridorWidth"),
    )
    if spot and type(width) in (int, float) and 0 < (width or 0) < _WIDEST_CORRIDOR:
        return spot._replace(shape=_with_corridor(spot.shape, item["CorridorWidth"]))
    return spot


def _with_corridor(line: Any, width: float) -> Any:
    """Its line to follow, and its ground to sweep."""
    import shapely

    from covey.formats.values.planes import Plane

    plane = Plane.around(shapely.get_coordinates(line))
    ground = plane.flatten(line).buffer(width / 2, cap_style="flat", join_style="mitre")
    return shapely.GeometryCollection([line, shapely.transform(ground, plane.unproject)])


def _table(items: Iterable[_Command | Feature | str], notes: list[str]) -> Table:
    """An item that is text is left out, for the reason that it gives."""
    sites: list[Feature] = []
    left_out, untimed, patterns = [], [], []
    for item in items:
        if isinstance(item, str):
            left_out.append(item)
        elif isinstance(item, Feature):
            sites.append(item)
            patterns += [] if item.fault else [item.place]
        else:
            first, _, _, _, lat, lon, altitude = map(_given, item.parameters[:7])
            kind = _TIMED.get(item.code) or _UNTIMED.get(item.code)
            if kind and (lat or lon):
                hold = first if item.code in _TIMED else 0
                columns = {"id": item.number, "item": kind, _HOLD: hold, "altitude": altitude}
                is_local = item.frame not in _GLOBAL_FRAMES
                fault = f"its frame, {item.frame}, isn't latitude and longitude" if is_local else ""
                sites.append(Feature(item.place, columns, Spot(lon, lat), fault))
                untimed += [item.place] if item.code in _UNTIMED else []
            # A wait without a position is spent where the vehicle is.
            elif item.code in (*_TIMED, *_DELAYS) and first >= 0 and sites and not sites[-1].fault:
                sites[-1].properties[_HOLD] += first
            else:
                left_out.append(f"{item.place} ({_OTHERS.get(item.code, f'command {item.code}')})")
    if left_out:
        notes.append(f"left out, since they are no sites: {some(left_out)}")
    if untimed:
        notes.append(f"{some(untimed)}: the time to fly the pattern is not counted")
    if patterns:
        notes.append(
            f"{some(patterns)}: the time to fly the pattern is not counted, unless a template's "
            "step has `follow` or `sweep`"
        )
    if len(sites) > 1:
        notes.append("the order of its items is not kept; Covey chooses its own")
    return table_of(sites, system="EPSG:4326")


def _given(parameter: float | None) -> float:
    """MAVLink leaves a parameter unset with NaN, and a plan with null."""
    return 0 if parameter is None or parameter != parameter else parameter
