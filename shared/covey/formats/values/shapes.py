"""A geometry, however it is encoded, and one point that stands for it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.decoding.wkb import check_wkb
from covey.formats.values.coordinates import degrees
from covey.formats.values.fields import json_in
from covey.limits import MAX_DEPTH

_WKT = re.compile(
    r"(?:SRID=([0-9]+) ?;|<(http[^>]*)>)?\s*(?=(MULTI)?(POINT|LINESTRING|POLYGON) ?(Z?M? ?\(|EMPTY)"
    r"|GEOMETRYCOLL)",
    re.I,
)
# The byte order and a geometry's type, and then at least one point.
_HEX_WKB = re.compile(r"(?:\\x|0x)?((?:01[0-9A-F]{4}00|00[0-9A-F]000)[0-9A-F]{34,})", re.I)
_JSON_KEYS = re.compile(r'"(coordinates|geometries|rings|paths|points|x|lat|latitude)"\s*:')


class Spot(NamedTuple):
    """In the file's own coordinates, whose `system` the geometry may name.

    `exact` is false where the point stands for a line, a polygon or several points. `shape`
    is then the whole, as shapely holds it.
    """

    x: float
    y: float
    exact: bool = True
    system: str | None = None
    shape: Any = None


def is_geometry(cell: Any) -> bool:
    """WKT, WKB in hexadecimal, GeoJSON, or Esri's JSON."""
    if isinstance(cell, dict):
        return any(_JSON_KEYS.match(f'"{key}":') for key in cell)
    if not isinstance(cell, str):
        return False
    is_json = cell.startswith("{") and _JSON_KEYS.search(cell)
    return bool(is_json or _WKT.match(cell) or _HEX_WKB.fullmatch(cell))


def spot_in(cell: Any) -> Spot | None:
    """For a cell that `is_geometry`. None if that is empty."""
    if isinstance(cell, str):
        if wkt := _WKT.match(cell):
            return _in_system(_spot_on_wkt(cell[wkt.end() :]), wkt[1] or wkt[2])
        if wkb := _HEX_WKB.fullmatch(cell):
            return spot_on_wkb(bytes.fromhex(wkb[1][: len(wkb[1]) // 2 * 2]))
    geometry = json_in(cell)
    if isinstance(geometry, dict) and geometry.get("type") == "Feature":
        geometry = geometry.get("geometry")
    if isinstance(geometry, dict) and not {"coordinates", "geometries"} & set(geometry):
        return spot_on_esri(geometry)
    return spot_on(geometry)


def spot_on(geometry: Any) -> Spot | None:
    """For a GeoJSON geometry: the middle of a line, a point inside a polygon. None if empty."""
    if not isinstance(geometry, dict):
        raise Unreadable(f"{shown(geometry)} is not a geometry")
    position = geometry.get("coordinates")
    if not (position or geometry.get("geometries")):
        return None
    spot: Spot | None
    if geometry.get("type") == "Point":
        if not isinstance(position, list | tuple) or len(position) < 2:
            raise Unreadable(f"{shown(position)} is not a longitude and a latitude")
        spot = Spot(degrees(position[0], "lon"), degrees(position[1], "lat"))
    else:
        import shapely.geometry

        spot = _spot(lambda: shapely.geometry.shape(geometry))
    return _in_system(spot, declared_system(geometry))


def spot_on_esri(geometry: Any) -> Spot | None:
    """Also for a plain object with a latitude and a longitude."""
    if not isinstance(geometry, dict):
        raise Unreadable(f"{shown(geometry)} is not a geometry")
    spot = None
    if rings := geometry.get("rings"):
        import shapely

        spot = _spot(lambda: shapely.build_area(_unwrapped(shapely.MultiLineString(rings))))
    elif lines := geometry.get("paths"):
        spot = spot_on({"type": "MultiLineString", "coordinates": lines})
    elif points := geometry.get("points"):
        spot = spot_on({"type": "MultiPoint", "coordinates": points})
    else:
        x = next((geometry[k] for k in ("x", "lon", "lng", "longitude") if k in geometry), None)
        y = next((geometry[k] for k in ("y", "lat", "latitude") if k in geometry), None)
        if x not in (None, "NaN") or y not in (None, "NaN"):
            spot = spot_on({"type": "Point", "coordinates": [x, y]})
    return _in_system(spot, declared_system(geometry))


def spot_on_wkb(wkb: bytes) -> Spot | None:
    import shapely

    check_wkb(wkb)
    return _spot(lambda: shapely.from_wkb(wkb))


def parts_of(shape: Any, *types: str) -> list[Any]:
    """Its points, lines and polygons, however they are nested; or only those of these types."""
    import shapely

    parts = [] if shape is None else [shape]
    while any(hasattr(part, "geoms") for part in parts):
        parts = list(shapely.get_parts(parts))
    return [part for part in parts if not part.is_empty and (part.geom_type in types or not types)]


def declared_system(data: dict[str, Any]) -> str | None:
    """GeoJSON's `crs`, from before RFC 7946, or Esri's `spatialReference`."""
    if isinstance(esri := data.get("spatialReference"), dict):
        found = esri.get("latestWkid") or esri.get("wkid") or esri.get("wkt")
    else:
        found = data.get("crs")
        if isinstance(found, dict) and isinstance(about := found.get("properties"), dict):
            found = about.get("name") or f"EPSG:{about.get('code')}"
    return str(found) if found else None


def _in_system(spot: Spot | None, system: str | None) -> Spot | None:
    # PostGIS writes 0 for a system that it doesn't know.
    return spot._replace(system=system) if spot and system and system != "0" else spot


def _spot_on_wkt(text: str) -> Spot | None:
    import shapely

    # The parser recurses for each collection, and has no bound of its own in every version.
    if text.upper().count("COLLECTION") > MAX_DEPTH:
        raise Unreadable(f"the geometry has more than {MAX_DEPTH} collections")
    return _spot(lambda: shapely.from_wkt(text))


def _spot(build: Callable[[], Any]) -> Spot | None:
    import numpy
    import shapely

    faults = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RuntimeError)
    try:
        with numpy.errstate(all="ignore"):
            if not (parts := parts_of(whole := build())):
                return None
            # A pin that comes with an outline marks the place better than the outline does.
            if pins := [part for part in parts if part.geom_type == "Point"]:
                spot = Spot(pins[0].x, pins[0].y, len(parts) == 1)
            else:
                spot = _spot_on_part(max(map(_unwrapped, parts), key=lambda p: (p.area, p.length)))
            spot = spot if spot.exact else spot._replace(shape=whole)
            return _in_system(spot, str(shapely.get_srid(whole)))
    except (shapely.errors.ShapelyError, *faults) as error:
        raise Unreadable(f"the geometry is not valid: {str(error).strip()[:100]}") from None


def _unwrapped(shape: Any) -> Any:
    """A shape across the antimeridian, with its western longitudes carried on beyond 180."""
    import numpy
    import shapely

    west, south, east, north = shape.bounds
    if east - west <= 180 or max(-west, east) > 180 or max(-south, north) > 90:
        return shape
    steps = abs(numpy.diff(shapely.get_coordinates(shape)[:, 0]))
    # A step from -180 to 180 is the edge of a map of the whole world.
    if not ((steps > 180) & (steps < 360)).any():
        return shape
    return shapely.transform(shape, lambda xy: xy + (xy[:, :1] < 0) * [360, 0])


def _spot_on_part(part: Any) -> Spot:
    import shapely

    if part.geom_type == "Polygon":
        point = part.representative_point()
    elif part.length:
        point = part.interpolate(0.5, normalized=True)
    else:
        point = shapely.Point(part.coords[0])
    west, south, east, north = part.bounds
    carried_on = 0 <= west <= 180 < point.x and east <= 360 and max(-south, north) <= 90
    return Spot(round(point.x - 360, 10) if carried_on else point.x, point.y, False)
