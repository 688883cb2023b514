"""The geofence of a QGroundControl plan."""

from typing import Any

import shapely

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.values.coordinates import place_on_earth
from covey.formats.values.quantities import number
from covey.formats.zones.volumes import Volume

_KINDS = {"polygons": "polygon", "circles": "circle"}


def is_plan(data: Any) -> bool:
    return isinstance(data, dict) and data.get("fileType") in ("Plan", "GeoFence")


def read_geofence(plan: dict[str, Any]) -> list[Volume]:
    fence = plan.get("geoFence", plan)
    if not isinstance(fence, dict):
        raise BadInput("`geoFence` must be an object")
    # Version 1 has a single polygon, which keeps flights in.
    if fence.get("polygon"):
        fence = {"polygons": [{"inclusion": True, "polygon": fence["polygon"]}]}
    found = []
    for key, kind in _KINDS.items():
        if not isinstance(items := fence.get(key) or [], list):
            raise BadInput(f"the geofence's `{key}` must be a list")
        for n, item in enumerate(items, 1):
            try:
                found.append(_volume(item, kind, f"{kind} {n}"))
            except Unreadable as error:
                raise BadInput(Problem(f"geofence, {kind} {n}", str(error))) from None
    if not found:
        raise BadInput("has no geofence; draw one under Plan, Fence in QGroundControl")
    return found


def _volume(item: Any, kind: str, place: str) -> Volume:
    if not isinstance(item, dict) or not isinstance(is_inclusion := item.get("inclusion"), bool):
        raise Unreadable("needs `inclusion`: true to keep flights in, or false to keep them out")
    outline, radius = item.get(kind), 0.0
    shape: shapely.Geometry
    if kind == "polygon":
        if not isinstance(outline, list) or len(outline) < 3:
            raise Unreadable("needs a `polygon` of at least three corners")
        shape = shapely.Polygon([_position(corner) for corner in outline])
    elif isinstance(outline, dict) and (radius := number(outline.get("radius", 0))) > 0:
        shape = shapely.Point(_position(outline.get("center")))
    else:
        raise Unreadable("needs a `circle` with a `center`, and a `radius` above 0")
    return Volume(f"fence {place}", place, shape, radius, is_inclusion=is_inclusion)


def _position(pair: Any) -> tuple[float, float]:
    if not isinstance(pair, list) or len(pair) < 2:
        raise Unreadable("each place must be [latitude, longitude]")
    place = place_on_earth(number(pair[0]), number(pair[1]))
    return place["lon"], place["lat"]
