"""GeoJSON, KML and GPX, as tables whose rows have a place."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from covey.errors import BadInput, Problem
from covey.formats.decoding.archives import texts
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.decoding.text import trimmed
from covey.formats.tables.table import Feature, Table, table_of
from covey.formats.values.coordinates import degrees
from covey.formats.values.shapes import Projection, Spot, projection, spot_on

_GPX_FIELDS = ("name", "desc", "cmt", "ele", "time", "sym", "type")


def geojson_table(data: dict[str, Any], notes: list[str]) -> Table:
    to_degrees = _declared_projection(data.get("crs"), notes)
    if data["type"] == "FeatureCollection":
        features = data.get("features")
    else:
        features = [data if data["type"] == "Feature" else {"geometry": data}]
    if not isinstance(features, list):
        raise BadInput("a FeatureCollection needs a list of `features`")
    return table_of(
        _geojson_feature(f"feature {n}", feature, to_degrees)
        for n, feature in enumerate(features, 1)
    )


def kml_table(roots: list[Element], notes: list[str]) -> Table:
    if any(root.find(".//networklink") is not None for root in roots):
        notes.append("network links are not followed; only the placemarks in the file were read")
    placemarks = (placemark for root in roots for placemark in root.iter("placemark"))
    return table_of(_placemark(f"placemark {n}", found) for n, found in enumerate(placemarks, 1))


def gpx_table(root: Element) -> Table:
    """Each waypoint and each point of a route is a site. A track is a line, and so one site."""
    features = []
    for tag, name in (("wpt", "waypoint"), ("rtept", "route point"), ("trk", "track")):
        for n, element in enumerate(root.iter(tag), 1):
            properties = texts(element, *_GPX_FIELDS)
            for extra in element.iterfind("extensions//*"):
                if text := trimmed(extra.text or ""):
                    properties.setdefault(extra.tag, text)
            features.append(_feature(f"{name} {n}", properties, _gpx_geometry, element))
    return table_of(features)


def _feature(
    place: str,
    properties: dict[str, Any],
    geometry_of: Callable[[Any], Any],
    source: Any,
    to_degrees: Projection | None = None,
) -> Feature:
    try:
        geometry = geometry_of(source)
        spot: Spot | None = None if geometry is None else spot_on(geometry, to_degrees)
    except Unreadable as error:
        raise BadInput(Problem(place, str(error))) from None
    return Feature(place, properties, spot)


def _declared_projection(crs: Any, notes: list[str]) -> Projection | None:
    if not crs:
        return None
    about = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(about, dict):
        crs = about.get("name") or f"EPSG:{about.get('code')}"
    if to_degrees := projection(str(crs)[:200]):
        notes.append(f"coordinates were converted from {shown(crs)} to latitude and longitude")
    return to_degrees


def _geojson_feature(place: str, feature: Any, to_degrees: Projection | None) -> Feature:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise BadInput(Problem(place, "must be an object, and so must its `properties`"))
    properties = feature.get("properties") or {}
    # Many programs fill a feature's own id with a counter, so one among the properties wins.
    if feature.get("id") is not None and not any(key.lower() == "id" for key in properties):
        properties = {"id": feature["id"], **properties}
    return _feature(place, properties, lambda found: found.get("geometry"), feature, to_degrees)


def _placemark(place: str, placemark: Element) -> Feature:
    properties = texts(placemark, "name", "description", "address")
    for data in placemark.iterfind("extendeddata//*"):
        text = trimmed(data.findtext("value") or data.text or "")
        if text and data.tag not in ("value", "displayname"):
            key = data.get("name") or data.tag
            properties[f"{key} (data)" if properties.get(key, text) != text else key] = text
    return _feature(place, properties, _kml_geometry, placemark)


def _kml_geometry(placemark: Element) -> dict[str, Any]:
    parts = list(_kml_parts(placemark))
    return parts[0] if len(parts) == 1 else {"type": "GeometryCollection", "geometries": parts}


def _kml_parts(placemark: Element) -> Iterator[dict[str, Any]]:
    for point in placemark.iter("point"):
        if len(positions := _positions(point)) > 1:
            raise Unreadable("a point has more than one pair of coordinates")
        yield from map(_path, [positions] if positions else [])
    for model in placemark.iterfind(".//model/location"):
        yield _path([_position([model.findtext(tag, "") for tag in ("longitude", "latitude")])])
    in_polygons = set()
    for polygon in placemark.iter("polygon"):
        rings = polygon.findall("outerboundaryis/*") + polygon.findall("innerboundaryis/*")
        in_polygons.update(rings)
        yield {"type": "Polygon", "coordinates": [_positions(ring) for ring in rings]}
    for line in (*placemark.iter("linestring"), *placemark.iter("linearring")):
        if line not in in_polygons:
            yield _path(_positions(line))
    for track in placemark.iter("track"):
        yield _path([_position((coord.text or "").split()) for coord in track.findall("coord")])


def _positions(element: Element) -> list[list[float]]:
    text = re.sub(" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    return [_position(position.split(",")) for position in text.split()]


def _position(parts: list[str]) -> list[float]:
    try:
        position = [float(part) for part in parts if part]
    except ValueError:
        position = []
    if len(position) not in (2, 3) or not all(map(math.isfinite, position)):
        raise Unreadable(f"{shown(','.join(parts))} is not longitude,latitude[,altitude]")
    return position[:2]


def _gpx_geometry(element: Element) -> dict[str, Any]:
    if element.tag != "trk":
        return _path([_gpx_position(element)])
    segments = [[_gpx_position(point) for point in s.findall("trkpt")] for s in element]
    return {"type": "GeometryCollection", "geometries": [_path(s) for s in segments if s]}


def _gpx_position(point: Element) -> list[float]:
    return [degrees(point.get("lon", ""), "lon"), degrees(point.get("lat", ""), "lat")]


def _path(positions: list[list[float]]) -> dict[str, Any]:
    if len(positions) == 1:
        return {"type": "Point", "coordinates": positions[0]}
    return {"type": "LineString", "coordinates": positions}
