"""Tells a file's format, by its content where that is certain and else by its suffix."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.files import File, check_size, shown
from covey.formats.decoding.json_text import load_json
from covey.formats.decoding.text import decode

if TYPE_CHECKING:
    from covey.formats.tables.table import Layers, Table
    from covey.formats.tables.workbook import Sheet

# Whether JSON is to stay as it is, although it may be a map.
Keeps = Callable[[Any], bool]

_JSON, _YAML = (".json", ".jsonc", ".geojson", ".plan"), (".yaml", ".yml")
_DELIMITED, _PACKED = (".csv", ".tsv", ".tab"), (".xlsx", ".xlsm", ".kmz", ".zip", ".gpkg")
SUFFIXES = (*_JSON, *_YAML, *_DELIMITED, *_PACKED, ".txt", ".kml", ".gpx", ".shp", ".waypoints")

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as xlsx or CSV",
    b"%PDF-": "is a PDF, which can't be read; use the table that it was made from",
    b"\x1f\x8b": "is packed with gzip; unpack it first",
}
_GEOJSON = re.compile("Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)")
_LIKE_JSON = re.compile(r"(?:\s++|//.*+|/\*(?s:.*?)\*/)*+[{\[]")
_LIKE_YAML = re.compile(r"^[\"']?(tasks|devices|sites)[\"']? ?:|^ ?- +[\w{]", re.I | re.M)


class Tree(NamedTuple):
    """JSON or YAML. For YAML, `lines` has the line of each mapping, by its `id()`."""

    data: Any
    lines: dict[int, int] | None = None


def open_content(
    file: File, encoding: str | None, notes: list[str], keeps: Keeps | None = None
) -> "Tree | Table | Layers | list[Sheet] | str":
    """Text is CSV or the like, whose separator depends on the columns that are looked for."""
    raw, suffix = file.content, PurePath(file.name).suffix.lower()
    check_size(len(raw))
    for start, cause in _FOREIGN.items():
        if raw.startswith(start):
            raise BadInput(cause)
    if b"OSMHeader" in raw[:32]:
        raise BadInput("is an OpenStreetMap extract, whose roads --roads FILE reads")
    if raw.startswith(b"PK\x03\x04"):
        return _archive(raw, encoding, notes)
    if raw.startswith(b"SQLite format 3\0"):
        from covey.formats.tables.geopackages import geopackage_layers

        return geopackage_layers(raw, notes)
    if raw.startswith(b"\0\0\x27\x0a"):
        if suffix == ".shx":
            raise BadInput("is the index of a shapefile; give its .shp")
        from covey.formats.tables.shapefiles import shapefile_table

        return shapefile_table(raw, file.sidecars, encoding, notes)
    if suffix in (".shp", ".dbf"):
        raise BadInput("is not the main file of a shapefile; give its .shp, or a zip of all parts")
    first = raw[:1000].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")[:2]
    if first[:1] == b"<" and first != b"<<" and suffix not in _DELIMITED:
        return _xml([raw], encoding, notes)
    if raw[:1] in (b"{", b"[") and suffix == ".json" and b"\0" not in raw[:4] and raw.isascii():
        return _json(raw, notes, keeps)

    text = _unfenced(decode(raw, encoding, notes))
    if not text or text.isspace():
        raise BadInput("is empty")
    if suffix in _PACKED:
        raise BadInput(f"is not a real {suffix[1:]} file; if it is text, name it .csv")
    if suffix == ".waypoints" or text.startswith("QGC WPL"):
        from covey.formats.tables.waypoints import waypoints_table

        return waypoints_table(text, notes)
    if suffix in _JSON or (suffix not in _YAML + _DELIMITED and _LIKE_JSON.match(text)):
        return _json(text.encode(errors="replace"), notes, keeps)
    if suffix in _YAML or (suffix not in _DELIMITED and _LIKE_YAML.search(text)):
        from covey.formats.decoding.yaml_text import load_yaml

        return Tree(*load_yaml(text))
    if suffix in (".kml", ".gpx"):
        raise BadInput("not valid XML: it doesn't begin with a tag")
    return text


def _unfenced(text: str) -> str:
    """Without the fence around text copied from Markdown. Lines keep their numbers."""
    if text.startswith("```") and (bare := text.rstrip()).endswith("\n```"):
        return bare[bare.index("\n") : -3]
    return text


def _json(raw: bytes, notes: list[str], keeps: Keeps | None) -> "Tree | Table":
    data = load_json(raw)
    if not isinstance(data, dict) or (keeps and keeps(data)):
        return Tree(data)
    kind, features = data.get("type"), data.get("features")
    if isinstance(kind, str) and _GEOJSON.fullmatch(kind):
        from covey.formats.tables.maps import geojson_table

        return geojson_table(data)
    if isinstance(features, list) and kind is None and "tasks" not in data:
        from covey.formats.tables.maps import esri_table

        return esri_table(data, notes)
    if data.get("fileType") == "Plan":
        from covey.formats.tables.waypoints import plan_table

        return plan_table(data, notes)
    if kind == "Topology":
        raise BadInput("is TopoJSON; export the layer as GeoJSON")
    return Tree(data)


def _archive(raw: bytes, encoding: str | None, notes: list[str]) -> "Table | Layers | list[Sheet]":
    from covey.formats.decoding.archives import unpack

    members = unpack(raw)
    if "[Content_Types].xml" in members:
        from covey.formats.tables.workbook import read_sheets

        return read_sheets(members)
    # macOS adds a twin of each file, which holds its attributes.
    members = {name: content for name, content in members.items() if "/._" not in f"/{name}"}
    if any(name.lower().endswith(".shp") for name in members):
        from covey.formats.tables.shapefiles import packed_shapefiles

        return packed_shapefiles(members, encoding, notes)
    if not (names := [name for name in members if name.lower().endswith(".kml")]):
        raise BadInput("is an archive, but not xlsx, KMZ or a shapefile; unpack it first")
    return _xml([members[name] for name in names], encoding, notes)


def _xml(parts: list[bytes], encoding: str | None, notes: list[str]) -> "Table":
    from covey.formats.decoding.archives import load_xml
    from covey.formats.tables.maps import gpx_table, kml_table

    roots = [load_xml(part, encoding, notes) for part in parts]
    if roots[0].tag == "gpx":
        return gpx_table(roots[0], notes)
    if roots[0].tag in ("kml", "document", "folder", "placemark"):
        return kml_table(roots, notes)
    raise BadInput(f"is XML, but neither KML nor GPX: its root is {shown(roots[0].tag)}")
