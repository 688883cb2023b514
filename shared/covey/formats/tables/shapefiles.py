"""Shapefiles, alone or in an archive."""

import io
import re
import struct
import warnings
from collections.abc import Mapping
from datetime import date
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import shapefile

from covey.errors import BadInput, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import SHAPEFILE_SIDECARS, check_count
from covey.formats.decoding.text import decode
from covey.formats.tables.table import Layer, Layers, Table, feature_at, table_of
from covey.formats.values.shapes import Spot, spot_on

# The code pages that a .dbf can name in its header. Most programs write the Western one, or none,
# whatever the text is in.
_CODE_PAGES = {0x01: "cp437", 0x02: "cp850", 0x13: "cp932", 0x4D: "gbk", 0x4E: "cp949"}
_CODE_PAGES |= {0x4F: "cp950", 0x26: "cp866", 0x64: "cp852", 0x65: "cp866", 0x7D: "cp1255"}
_CODE_PAGES |= {0x7E: "cp1256", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253"}
_DAMAGE = (struct.error, ValueError, LookupError, TypeError, OverflowError, EOFError)


def packed_shapefiles(members: dict[str, bytes], encoding: str | None, notes: list[str]) -> Layers:
    by_name = {name.lower(): content for name, content in members.items()}
    paths = [name[:-4] for name in members if name.lower().endswith(".shp")]
    stems = [PurePosixPath(path).name for path in paths]
    layers = []
    for path, stem in zip(paths, stems, strict=True):
        found = ((suffix, by_name.get(path.lower() + suffix)) for suffix in SHAPEFILE_SIDECARS)
        sidecars = {suffix: content for suffix, content in found if content}
        read = partial(shapefile_table, by_name[f"{path.lower()}.shp"], sidecars, encoding, notes)
        layers.append(Layer(stem if stems.count(stem) == 1 else path, read))
    return Layers(layers)


def shapefile_table(
    shp: bytes, sidecars: Mapping[str, bytes], encoding: str | None, notes: list[str]
) -> Table:
    if absent := [suffix for suffix in (".dbf", ".prj") if suffix not in sidecars]:
        notes.append(
            f"read without its {some(absent, joint=' and ')}; keep a shapefile's parts in one "
            "folder or zip archive, since the .dbf has its columns and the .prj its system"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            records = _records(sidecars, encoding, notes) if ".dbf" in sidecars else None
            shapes = list(shapefile.Reader(shp=io.BytesIO(shp)).iterShapes())
    except BadInput:
        raise
    except (shapefile.ShapefileException, *_DAMAGE) as error:
        raise BadInput(f"the shapefile is damaged: {str(error)[:200]}") from None
    check_count(len(shapes), "features")
    if records is not None and len(records) != len(shapes):
        raise BadInput(f"its .shp has {len(shapes):,} shapes, but its .dbf {len(records):,} rows")
    pairs = zip(shapes, records or [{}] * len(shapes), strict=True)
    features = (
        feature_at(f"feature {n}", record, _spot, shape)
        for n, (shape, record) in enumerate(pairs, 1)
        if record is not None
    )
    return table_of(features, system=decode(sidecars.get(".prj", b""), "latin-1", []).strip())


def _records(
    sidecars: Mapping[str, bytes], encoding: str | None, notes: list[str]
) -> list[dict[str, Any] | None]:
    """None for a deleted one. Text is read byte for byte, so as to decode it all together."""
    dbf = sidecars[".dbf"]
    reader = shapefile.Reader(dbf=io.BytesIO(dbf), encoding="latin-1")
    check_count(len(reader), "features")
    names = [field[0] for field in reader.fields[1:]]
    records = list(reader.iterRecords(deleted_as_None=True))
    cells = (cell for row in (names, *records) for cell in row or ())
    texts = list({cell: None for cell in cells if isinstance(cell, str) and not cell.isascii()})
    named = encoding or _code_page(sidecars.get(".cpg", b"")) or _CODE_PAGES.get(dbf[29])
    raw = b"\n\x1e".join(text.encode("latin-1") for text in texts)
    decoded = dict(zip(texts, decode(raw, named, notes).split("\n\x1e"), strict=False))

    def value(cell: Any) -> Any:
        if isinstance(cell, str):
            return decoded.get(cell, cell)
        return cell.isoformat() if isinstance(cell, date) else cell

    headers = list(map(value, names))
    return [
        None if row is None else dict(zip(headers, map(value, row), strict=True)) for row in records
    ]


def _code_page(cpg: bytes) -> str:
    name = decode(cpg, "latin-1", []).strip()
    if iso := re.fullmatch(r"(?:ISO ?)?8859[-_]?([0-9]+)", name, re.I):
        return f"iso8859-{iso[1]}"
    number = re.fullmatch(r"(?:ANSI |OEM )?([0-9]+)", name, re.I)
    return f"cp{number[1]}" if number else "" if name.lower() == "system" else name


def _spot(shape: Any) -> Spot | None:
    if not shape.points:
        return None
    try:
        geometry = shape.__geo_interface__
    except (shapefile.GeoJSON_Error, shapefile.RingSamplingError, *_DAMAGE) as error:
        raise Unreadable(f"the geometry is not valid: {str(error)[:100]}") from None
    return spot_on(dict(geometry))
