"""GeoJSON, Esri's JSON, KML and GPX, as tables whose rows have a place."""

import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from covey.errors import BadInput
from covey.formats.decoding.archives import texts
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import check_count, shown
from covey.formats.decoding.text import trimmed
from covey.formats.tables.table import Feature, Table, feature_at, table_of
from covey.formats.values.coordinates import degrees
from covey.formats.values.shapes import Spot, declared_system, spot_on, spot_on_esri
from covey.limits import MAX_ID_CHARS

_GPX_FIELDS = ("name", "desc", "cmt", "ele", "time", "sym", "type")
_WGS84 = "EPSG:4326"


def geojson_table(data: dict[str, Any]) -> Table:
    if data["type"] == "FeatureCollection":
        features = data.get("features")
    else:
        features = [data if data["type"] == "Feature" else {"geometry": data}]
    if not isinstance(features, list):
        raise BadInput("a FeatureCollection needs a list of `features`")
    check_count(len(features), "features")
    found = (_geojson_feature(f"feature {n}", feature) for n, feature in enumerate(features, 1))
    return table_of(found, system=declared_system(data))


def esri_table(data: dict[str, Any], notes: list[str]) -> Table:
    check_count(len(data["features"]), "features")
    if data.get("exceededTransferLimit"):
        notes.append("the server that wrote it left features out (exceededTransferLimit)")
    found = (_esri_feature(f"feature {n}", item) for n, item in enumerate(data["features"], 1))
    return table_of(found, system=declared_system(data))


def kml_table(roots: list[Element], notes: list[str]) -> Table:
    if any(root.find(".//networklink") is not None for root in roots):
        notes.append("network links are not followed; only the placemarks in the file were read")
    placemarks = [found for root in roots for found in _placemarks(root)]
    check_count(len(placemarks), "placemarks")
    features = (_placemark(f"placemark {n}", *found) for n, found in enumerate(placemarks, 1))
    return table_of(features, system=_WGS84)


def gpx_table(root: Element, notes: list[str]) -> Table:
    """Each waypoint and each point of a route is a site. A track is a line, and so one site."""
    check_count(sum(e.tag in ("wpt", "rtept", "trk") for e in root.iter()), "points and tracks")
    features = []
    for tag, name in (("wpt", "waypoint"), ("rtept", "route point"), ("trk", "track")):
        for n, element in enumerate(root.iter(tag), 1):
            if tag == "trk" and element.find(".//trkpt") is None:
                notes.append(f"left out: {name} {n}, which has no points")
                continue
            properties = texts(element, *_GPX_FIELDS)
            for extra in element.iterfind("extensions//*"):
                if text := trimmed(extra.text or ""):
                    properties.setdefault(extra.tag, text)
            features.append(feature_at(f"{name} {n}", properties, _gpx_spot, element))
    return table_of(features, system=_WGS84)


def _esri_feature(place: str, feature: Any) -> Feature:
    if not isinstance(feature, dict) or not isinstance(feature.get("attributes") or {}, dict):
        return Feature(place, {}, fault="must be an object, and so must its `attributes`")
    return feature_at(place, feature.get("attributes") or {}, spot_on_esri, feature.get("geometry"))


def _geojson_feature(place: str, feature: Any) -> Feature:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        return Feature(place, {}, fault="must be an object, and so must its `properties`")
    properties = feature.get("properties") or {}
    # Many programs fill a feature's own id with a counter, so one among the properties wins.
    if feature.get("id") is not None and not any(key.lower() == "id" for key in properties):
        properties = {"id": feature["id"], **properties}
    return feature_at(place, properties, spot_on, feature.get("geometry"))


def _placemarks(root: Element) -> Iterator[tuple[Element, str]]:
    """Each with the names of its folders. Those in an update, as in a tour, are not places."""
    waiting = [(root, "")]
    while waiting:
        element, folder = waiting.pop()
        if element.tag == "placemark":
            yield element, folder
        elif element.tag != "update":
            if element.tag == "folder":
                names = filter(None, (folder, *texts(element, "name").values()))
                folder = " / ".join(names)[-MAX_ID_CHARS:]
            waiting += ((child, folder) for child in reversed(element))


def _placemark(place: str, placemark: Element, folder: str) -> Feature:
    properties = texts(placemark, "name", "description", "address")
    for data in placemark.iterfind("extendeddata//*"):
        text = trimmed(data.findtext("value") or data.text or "")
        if text and data.tag not in ("value", "displayname"):
            key = data.get("name") or data.tag
            properties[f"{key} (data)" if properties.get(key, text) != text else key] = text
    if folder:
        properties["folder (KML)" if "folder" in properties else "folder"] = folder
    return feature_at(place, properties, _kml_spot, placemark)


def _kml_spot(placemark: Element) -> Spot | None:
    parts = list(_kml_parts(placemark))
    return spot_on(parts[0] if len(parts) == 1 else _collection(parts))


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


def _gpx_spot(element: Element) -> Spot | None:
    if element.tag != "trk":
        return spot_on(_path([_gpx_position(element)]))
    segments = [[_gpx_position(point) for point in s.findall("trkpt")] for s in element]
    return spot_on(_collection([_path(s) for s in segments if s]))


def _gpx_position(point: Element) -> list[float]:
    return [degrees(point.get("lon", ""), "lon"), degrees(point.get("lat", ""), "lat")]


def _path(positions: list[list[float]]) -> dict[str, Any]:
    if len(positions) == 1:
        return {"type": "Point", "coordinates": positions[0]}
    return {"type": "LineString", "coordinates": positions}


def _collection(parts: list[dict[str, Any]]) -> dict[str, Any]:
    return {"type": "GeometryCollection", "geometries": parts}
