"""The layers of features in a GeoPackage."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from covey.errors import BadInput, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import check_count, shown
from covey.formats.tables.table import Layer, Layers, Table, feature_at, table_of
from covey.formats.values.shapes import Spot, spot_on_wkb

# By the three bits of a geometry's flags that tell which bounds its header holds.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_IS_EMPTY = 0x10
# A view is a query of the file's own, which may never end.
_LAYERS = """
    select g.table_name, g.column_name, s.organization, s.organization_coordsys_id, s.definition
    from gpkg_geometry_columns g left join gpkg_spatial_ref_sys s using (srs_id)
    join sqlite_master m on lower(m.name) = lower(g.table_name) and m.type = 'table'
"""
_OWN_TABLES = """
    select count(*) from sqlite_master
    where type = 'table' and name in ('gpkg_geometry_columns', 'gpkg_spatial_ref_sys')
"""


def geopackage_layers(raw: bytes, notes: list[str]) -> Layers:
    with _opened(raw) as database:
        if database.execute(_OWN_TABLES).fetchone()[0] < 2:
            raise BadInput("is a database, but not a GeoPackage with features; export it as CSV")
        found = database.execute(_LAYERS).fetchall()
    if not found:
        raise BadInput("has no table of features")
    layers = []
    for name, geometry, authority, code, definition in found:
        # The standard reserves 0 and -1 for systems that aren't known.
        system = None if code in (0, -1, None) or definition == "undefined" else str(definition)
        if str(authority).upper() in ("EPSG", "ESRI"):
            system = f"{authority}:{code}"
        layers.append(Layer(str(name), partial(_table, raw, str(name), geometry, system, notes)))
    return Layers(layers)


@contextmanager
def _opened(raw: bytes) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # These two bytes ask for a write-ahead log, which a database in memory can't have.
            database.deserialize(raw[:18] + b"\1\1" + raw[20:])
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, len(raw))
            database.execute("pragma trusted_schema = off")
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise BadInput(f"the GeoPackage is damaged: {str(error)[:200]}") from None


def _table(raw: bytes, name: str, geometry: str, system: str | None, notes: list[str]) -> Table:
    quoted = '"' + name.replace('"', '""') + '"'
    features, binary = [], set()
    with _opened(raw) as database:
        check_count(database.execute(f"select count(*) from {quoted}").fetchone()[0], "features")
        rows = database.execute(f"select * from {quoted}")
        headers = [column[0] for column in rows.description]
        shape = next((h for h in headers if h.lower() == str(geometry).lower()), "")
        for n, row in enumerate(rows, 1):
            cells = dict(zip(headers, row, strict=True))
            blob = cells.pop(shape, None)
            plain = {key: cell for key, cell in cells.items() if not isinstance(cell, bytes)}
            binary |= cells.keys() - plain.keys()
            features.append(feature_at(f"feature {n}", plain, _spot, blob))
    if binary:
        notes.append(f"left out, since it is binary: {some(sorted(map(shown, binary)))}")
    return table_of(features, system=system)


def _spot(blob: Any) -> Spot | None:
    is_standard = isinstance(blob, bytes) and len(blob) >= 8 and blob.startswith(b"GP")
    if not is_standard or (envelope := blob[3] >> 1 & 7) >= len(_ENVELOPE_BYTES):
        raise Unreadable("the geometry is not valid")
    return None if blob[3] & _IS_EMPTY else spot_on_wkb(blob[8 + _ENVELOPE_BYTES[envelope] :])
