"""Coordinate systems: their names, and the way from each to latitude and longitude."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.coordinates import Place, place_on_earth
from covey.limits import MAX_NUMBER

_WGS84 = re.compile(r".*\bCRS:?84h?|4326|4979|WGS[ _-]?(19)?84", re.I)
# Of a compound system, the first code is the horizontal part.
_CODE = re.compile(r"(EPSG|ESRI|SRID)[ _:=/]*(?:[0-9.]{1,8}[:/]+)?([0-9]{4,6})(?![0-9])", re.I)
_OWN_CODE = re.compile(r'(?:AUTHORITY|ID)\["(EPSG|ESRI)", ?"?([0-9]{4,6})"?\]\s*\]\s*$')
_UTM = re.compile(r"(.*?)[ _/]*UTM[ _]?(?:zone[ _]?)?([0-9]{1,2}) ?(N|S|north|south)", re.I)
_IN_HEADER = re.compile(
    r"(?:EPSG|SRID)[ _:]?[0-9]{4,6}|(?:(?:NAD|ED|ETRS|GDA|WGS) ?[0-9]{2,4}[ _/]*)?"
    r"UTM[ _]?(?:zone[ _]?)?[0-9]{1,2} ?[NS](?![a-z])|NAD ?27|ED ?50",
    re.I,
)
# What PROJ's database doesn't know by that name.
_ALIASES = {"ESRI:102100": "EPSG:3857", "ESRI:102113": "EPSG:3857", "ESRI:900913": "EPSG:3857"}
_SHORT_NAMES = {"webmercator": "EPSG:3857", "lv95": "EPSG:2056"}
_SHORT_NAMES |= dict.fromkeys(("bng", "britishnationalgrid"), "EPSG:27700")
# Systems are used somewhat beyond their official area.
_MARGIN_DEGREES = 3


@dataclass(frozen=True, eq=False)
class System:
    """`metres` is its unit's length, or None for degrees. `area` is west, south, east, north."""

    name: str
    metres: float | None = None
    transform: Callable[[float, float], tuple[float, float]] | None = None
    area: tuple[float, float, float, float] | None = None
    crs: Any = None

    def place(self, x: float, y: float) -> Place:
        """`x` is the easting or the longitude, whatever order the system itself has."""
        if not self.metres and 180 < x <= 360:
            x = round(x - 360, 10)
        if self.transform and max(abs(x), abs(y)) < MAX_NUMBER:
            lon, lat = self.transform(x, y)
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                raise Unreadable(f"{x}, {y} is not on Earth in {self.name}")
            if self.metres or max(abs(lon - x), abs(lat - y)) > 1e-8:
                x, y = round(lon, 8), round(lat, 8)
        return place_on_earth(y, x)

    def covers(self, place: Place) -> bool:
        west, south, east, north = self.area or (-180, -90, 180, 90)
        width = east - west if east > west else east - west + 360
        return (
            south - _MARGIN_DEGREES <= place["lat"] <= north + _MARGIN_DEGREES
            and (place["lon"] - west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        )


WGS84 = System("WGS 84")


def system_named(name: str) -> System:
    """By a code, a URN, a name such as "WGS 84 / UTM zone 32N", or the WKT of a .prj file."""
    if system := known_system(name.strip()):
        return system
    raise Unreadable(f"unknown coordinate system {shown(name)}; give a code such as EPSG:27700")


def system_in_header(header: str) -> str | None:
    """As in "X (EPSG:27700)"."""
    found = _IN_HEADER.search(header)
    return found[0] if found else None


@lru_cache(maxsize=256)
def known_system(name: str) -> System | None:
    code = None if "[" in name else _CODE.search(name)
    if len(name) < 200 and _WGS84.fullmatch(code[2] if code else name):
        return WGS84
    from pyproj.exceptions import ProjError

    try:
        if utm := _UTM.fullmatch(name[:200]):
            datum = known_system(utm[1] or "WGS84")
            return datum and utm_system(int(utm[2]), utm[3][0] in "Ss", datum)
        crs = _crs(name)
        return None if crs is None else _system(crs)
    except (ProjError, Unreadable):
        return None


@lru_cache(maxsize=256)
def utm_system(zone: int, south: bool, datum: System) -> System:
    from pyproj import CRS
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    if not 1 <= zone <= 60:
        raise Unreadable(f"there is no UTM zone {zone}")
    base = CRS.from_epsg(4326) if datum.crs is None else datum.crs.geodetic_crs
    side = "S" if south else "N"
    name = f"{base.name} / UTM zone {zone}{side}"
    return _system(ProjectedCRS(UTMConversion(str(zone), side), name, geodetic_crs=base))


def _crs(name: str) -> Any:
    """PROJ's own syntax can name files, so nothing that may hold it is passed on."""
    from pyproj import CRS

    is_wkt = re.match(r"[A-Z_]+ ?\[", name)
    if code := _OWN_CODE.search(name) if is_wkt else _CODE.search(name):
        return _by_code(int(code[2]))
    if is_wkt:
        return None if re.search("EXTENSION|FILE|PROJ[ 4-]|=", name, re.I) else CRS.from_wkt(name)
    if number := re.fullmatch(r"([0-9]{4,6})(\.0|\+[0-9]+)?", name):
        return _by_code(int(number[1]))
    code_of_name = _codes_by_name().get(_bare(name)) if re.search("[A-Za-z]", name) else None
    return CRS.from_user_input(code_of_name) if code_of_name else None


def _by_code(code: int) -> Any:
    from pyproj import CRS

    # Programs mix up the two authorities, whose numbers don't overlap.
    name = f"{'EPSG' if code < 32768 else 'ESRI'}:{code}"
    return CRS.from_user_input(_ALIASES.get(name, name))


@lru_cache(maxsize=1)
def _codes_by_name() -> dict[str, str]:
    """Only exact names: PROJ's own search takes the nearest one."""
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    found = query_crs_info("EPSG", [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS])
    codes = {_bare(info.name): f"EPSG:{info.code}" for info in found}
    return codes | _SHORT_NAMES


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _system(crs: Any) -> System:
    from pyproj import Transformer

    flat = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (flat.is_projected or flat.is_geographic):
        raise Unreadable(f"{crs.name} is not a system of places on a map")
    if flat.equals("EPSG:4326", ignore_axis_order=True):
        return WGS84
    metres = flat.axis_info[0].unit_conversion_factor if flat.is_projected else None
    transform = Transformer.from_crs(flat, 4326, always_xy=True).transform
    area = flat.area_of_use.bounds if flat.area_of_use else None
    return System(flat.name, metres, transform, area, flat)
