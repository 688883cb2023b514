"""Zones from the rows of any map or table: shapes, or points with a radius."""

from typing import Any

import shapely

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.tables.places import PlaceReader
from covey.formats.tables.rows import RowReader
from covey.formats.tables.table import Row
from covey.formats.values.columns import Column, words_of
from covey.formats.values.fields import is_nothing
from covey.formats.values.quantities import measure
from covey.formats.values.world_fields import LENGTHS
from covey.formats.zones.heights import UNKNOWN, Height, height_in
from covey.formats.zones.volumes import Volume

_FLOOR, _CEILING = ("floor", "lower", "lowerlimit"), ("ceiling", "upper", "upperlimit")


def read_features(reader: RowReader) -> list[Volume]:
    places = PlaceReader(reader, keeps_shapes=True)
    if not places.has_places:
        raise reader.layout.missing("lat", " and --column lon=HEADER")
    radii, floors, ceilings = (_column(reader, names) for names in (("radius",), _FLOOR, _CEILING))
    # With these, a bare number in a floor or a ceiling may be any kind of height.
    is_qualified = any(map(_qualifies, reader.table.headers))
    found: list[Volume | None] = []
    for row in reader.table.rows:
        found.append(None)
        with reader.faults(row, ""):
            if not (place := places.place(row, needed=True)):
                continue
            if "lat" not in place:
                raise Unreadable("a zone from a file needs latitude and longitude, or --crs CODE")
            shape = places.shape(row) or shapely.Point(place["lon"], place["lat"])
            name = str(reader.cell(row, "id")) or row.place
            floor, ceiling = (_height(row, column, is_qualified) for column in (floors, ceilings))
            found[-1] = Volume(name, row.place, shape, _radius(reader, row, radii), floor, ceiling)
    places.note_assumptions()
    return reader.finish(found)


def _column(reader: RowReader, names: tuple[str, ...]) -> Column | None:
    """By its header, which may end in a unit."""
    for column in reader.layout.free():
        *words, last = words_of(column.header) or ("",)
        if "".join((*words, last)) in names:
            return column
        if "".join(words) in names and last in LENGTHS:
            return column._replace(unit=last)
    return None


def _qualifies(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & {*_FLOOR, *_CEILING, "vertical", "altitude"}) and bool(
        words & {"ref", "reference", "datum", "code", "uom", "unit"}
    )


def _radius(reader: RowReader, row: Row, column: Column | None) -> float:
    cell: Any = row.cells[column.position] if column else ""
    if column is None or is_nothing(cell):
        return 0.0
    if (radius := measure(cell, LENGTHS, column.unit, reader.mark)) < 0:
        raise Unreadable(f"its radius must not be negative (got {shown(cell)})")
    return radius


def _height(row: Row, column: Column | None, is_qualified: bool) -> Height:
    if column is None or column.unit not in (None, "m", "ft"):
        return UNKNOWN
    return height_in(row.cells[column.position], column.unit or "", "" if is_qualified else "agl")
