"""The coordinate system of each row: named by a column, a header, the file, or `--crs`."""

import re

from covey.errors import BadInput
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.tables.layout import PLACE_FIELDS
from covey.formats.tables.rows import RowReader
from covey.formats.tables.table import Row
from covey.formats.values.columns import Column
from covey.formats.values.fields import is_nothing
from covey.formats.values.quantities import number_or_none
from covey.formats.values.systems import (
    WGS84,
    System,
    known_system,
    system_in_header,
    system_named,
    utm_system,
)

_SURE_NAMES = "crs srs srid epsg epsgcode wkid coordinatesystem coordsys coordinatereferencesystem"
_LIKELY_NAMES = "spatialreference projection geodeticdatum horizontaldatum datum system"
_ZONE = re.compile(r"(?:UTM)? ?(?:ZONE)? ?([0-9]{1,2})(?:\.0)? ?([C-X]|NORTH|SOUTH)?")
# S is also the band from 32 to 40 degrees north, which has these northings.
_BAND_S = (3_540_000, 4_435_000)


class RowSystems:
    def __init__(self, reader: RowReader) -> None:
        layout, self._columns = reader.layout, reader.columns
        self.given = system_named(reader.options.crs) if reader.options.crs else None
        self._names = self._zones = self._sides = self._bands = None
        try:
            self.of_the_file = self.declared(reader.table.system) if reader.table.system else None
        except Unreadable as error:
            raise BadInput(str(error)) from None
        self._in_headers = {
            field: name
            for field, c in self._columns.items()
            if (name := system_in_header(c.header))
        }
        if any(field in self._columns for field in (*PLACE_FIELDS, "path")):
            # Beside degrees, "CRS" may as well be a station's code.
            fits = _names_systems if "lat" in self._columns else bool
            self._names = layout.qualifier(_SURE_NAMES, fits) or layout.qualifier(
                _LIKELY_NAMES, lambda cells: _names_systems([c for c in cells if not c.isdigit()])
            )
            for column in [] if self._names else layout.free():
                if re.match("EPSG ?:", reader.table.sample(column.position)[0], re.I):
                    self._names = column
                    layout.qualifiers.add(column.position)
                    break
            self._sides = layout.qualifier("hemisphere hemi hem ns utmhemisphere")
        if "x" in self._columns:
            eastings = reader.table.sample(self._columns["x"].position)
            is_utm = any(100_000 <= (number_or_none(x) or 0) < 900_000 for x in eastings)
            self._zones = layout.qualifier("utmzone zoneutm utmzonenumber") or layout.qualifier(
                "zone zonenumber gridzone utm huso fuseau",
                lambda cells: is_utm and any(_ZONE.fullmatch(cell.upper()) for cell in cells),
            )
        if self._zones:
            self._bands = layout.qualifier("band zoneletter latitudeband latband utmband letter")
        self.has_zones = bool(self._zones)
        zones = reader.table.filled(self._zones.position) if self._zones else []
        self._has_bands = any(re.search("[0-9] ?[C-MP-RT-X]$", str(z).upper()) for z in zones)

    def declared(self, name: str) -> System:
        """What a file says of itself holds. `--crs` stands in for a name that isn't known."""
        if system := known_system(name) or self.given:
            return system
        raise Unreadable(f"unknown coordinate system {shown(name)}; give its code with --crs CODE")

    def of(self, row: Row, field: str, northing: float, in_degrees: bool = False) -> System | None:
        """For coordinates that may be `in_degrees`, a projection doesn't count."""
        name = _text(row, self._names) or self._in_headers.get(field)
        system = self.declared(name) if name else self.given
        if in_degrees:
            return None if system is None or system.metres else system
        if zone := _text(row, self._zones):
            return self.utm(row, zone, northing, system)
        if system and not system.metres and abs(northing) > 90 and name:
            # The name is only that of a datum.
            return self.given
        if system is None and (self._names or self._zones):
            raise Unreadable(
                "names no coordinate system or zone, as other rows do; give --crs CODE"
            )
        return system

    def utm(self, row: Row, zone: str, northing: float, named: System | None) -> System:
        """`named` gives the datum, and the hemisphere if it is a UTM zone itself."""
        named = named or self.given or WGS84
        usual = named.crs.utm_zone if named.metres else None
        if named.metres and not usual:
            return named
        if not (found := _ZONE.fullmatch(zone.upper())):
            raise Unreadable(f"{shown(zone)} is not a UTM zone such as 32N")
        letter, band = found[2] or "", _text(row, self._bands).upper()
        side = _text(row, self._sides).upper()[:1]
        if side not in ("N", "S"):
            side = self._side(band or letter, northing, bool(band)) or (usual or "")[-1:]
        if not side:
            north, south = (f"--crs EPSG:{first + int(found[1])}" for first in (32600, 32700))
            raise Unreadable(
                f"the zone {shown(zone)} may be north or south of the equator; "
                f"give {north} for north, or {south} for south"
            )
        return utm_system(int(found[1]), side == "S", named)

    def _side(self, letter: str, northing: float, is_band: bool) -> str:
        if len(letter) != 1:
            return letter[:1]
        if letter != "S":
            return "N" if letter >= "N" else "S"
        if not _BAND_S[0] <= northing <= _BAND_S[1]:
            return "S"
        return "N" if is_band or self._has_bands else ""


def _names_systems(cells: list[str]) -> bool:
    return any(map(known_system, set(cells[:20])))


def _text(row: Row, column: Column | None) -> str:
    cell = row.cells[column.position] if column else ""
    return "" if is_nothing(cell) else str(cell)
