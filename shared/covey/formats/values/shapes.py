"""One point that stands for a geometry of a map file."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.coordinates import degrees
from covey.limits import MAX_DEPTH, MAX_NUMBER

_WKT = re.compile(r"(SRID=4326;)?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLL)", re.I)

Projection = Callable[[float, float], tuple[float, float]]


class Spot(NamedTuple):
    """`exact` is false where the point stands for a line, a polygon or several points."""

    lon: float
    lat: float
    exact: bool = True


def spot_on(geometry: Any, to_degrees: Projection | None = None) -> Spot | None:
    """For a GeoJSON geometry: the middle of a line, a point inside a polygon. None if empty."""
    if not isinstance(geometry, dict):
        raise Unreadable(f"{shown(geometry)} is not a geometry")
    position = geometry.get("coordinates")
    if not (position or geometry.get("geometries")):
        return None
    spot: Spot | None
    if geometry.get("type") == "Point":
        if not isinstance(position, list) or len(position) < 2:
            raise Unreadable(f"{shown(position)} is not a longitude and a latitude")
        spot = Spot(degrees(position[0], "lon"), degrees(position[1], "lat"))
    else:
        import shapely.geometry

        spot = _spot(lambda: shapely.geometry.shape(geometry))
    if spot and to_degrees and max(abs(spot.lon), abs(spot.lat)) < MAX_NUMBER:
        lon, lat = to_degrees(spot.lon, spot.lat)
        return Spot(round(lon, 8), round(lat, 8), spot.exact)
    return spot


def is_wkt(value: Any) -> bool:
    return isinstance(value, str) and bool(_WKT.match(value))


def spot_on_wkt(text: str) -> Spot | None:
    import shapely

    # The parser recurses for each collection, and has no bound of its own in every version.
    if text.upper().count("COLLECTION") > MAX_DEPTH:
        raise Unreadable(f"the geometry has more than {MAX_DEPTH} collections")
    return _spot(lambda: shapely.from_wkt(text.split(";")[-1]))


@cache
def projection(system: str) -> Projection | None:
    """From a coordinate system's name, as GeoJSON gave it before RFC 7946. None for WGS 84."""
    if re.search(r"(CRS:?84|EPSG\b.*\b(4326|4979))$", system, re.I):
        return None
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    # Only a code is passed on, since PROJ's own syntax can name files.
    if code := re.search(r"EPSG\b.*\b([0-9]{4,6})$", system, re.I):
        try:
            return Transformer.from_crs(int(code[1]), 4326, always_xy=True).transform
        except ProjError:
            pass
    raise BadInput(f"unknown coordinate system {shown(system)}; export the layer as EPSG:4326")


def _spot(build: Callable[[], Any]) -> Spot | None:
    import numpy
    import shapely

    faults = (ValueError, TypeError, LookupError, AttributeError, OverflowError)
    try:
        with numpy.errstate(all="ignore"):
            parts = [build()]
            while any(hasattr(part, "geoms") for part in parts):
                parts = list(shapely.get_parts(parts))
            if not (parts := [part for part in parts if not part.is_empty]):
                return None
            # A pin that comes with an outline marks the place better than the outline does.
            pins = [part for part in parts if part.geom_type == "Point"]
            point = pins[0] if pins else _point_on(max(parts, key=lambda p: (p.area, p.length)))
            return Spot(point.x, point.y, len(parts) == len(pins) == 1)
    except (shapely.errors.ShapelyError, *faults) as error:
        raise Unreadable(f"the geometry is not valid: {str(error).strip()[:100]}") from None


def _point_on(part: Any) -> Any:
    import shapely

    if part.geom_type == "Polygon":
        return part.representative_point()
    west, _, east, _ = part.bounds
    # Halfway along a line across the antimeridian would be on the far side of the Earth.
    if not part.length or (east - west > 180 and east <= 180):
        return shapely.Point(part.coords[len(part.coords) // 2])
    return part.interpolate(0.5, normalized=True)
