"""How the time to read each kind of file grows with its rows."""

import argparse
import io
import json
import sqlite3
import struct
import time
import zipfile
from collections.abc import Callable
from contextlib import closing
from typing import Any

import shapefile

from covey.formats.decoding.files import Options
from covey.formats.reading import File, read


def _position(n: int) -> tuple[float, float]:
    return 8 + n % 1000 / 10_000, 47 + n // 1000 / 10_000


def _wkb(n: int) -> bytes:
    return struct.pack("<BIdd", 1, 1, *_position(n))


def _lines(header: str, row: Callable[[int], str]) -> Callable[[int], bytes]:
    return lambda size: "\n".join([header, *map(row, range(size))]).encode()


def _json(whole: Callable[[list[Any]], Any], item: Callable[[int], Any]) -> Callable[[int], bytes]:
    return lambda size: json.dumps(whole(list(map(item, range(size))))).encode()


def _shapefile(size: int) -> bytes:
    shp, dbf, packed = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shp, shx=io.BytesIO(), dbf=dbf) as writer:
        writer.field("name", "C", 20)
        for n in range(size):
            writer.point(*_position(n))
            writer.record(f"Brücke {n}")
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("sites.shp", shp.getvalue())
        archive.writestr("sites.dbf", dbf.getvalue())
    return packed.getvalue()


def _geopackage(size: int) -> bytes:
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "create table gpkg_spatial_ref_sys"
            " (srs_id, organization, organization_coordsys_id, definition);"
            "create table gpkg_geometry_columns (table_name, column_name, srs_id);"
            "insert into gpkg_geometry_columns values ('sites', 'geom', 0);"
            "create table sites (name, geom);"
        )
        rows = ((f"s{n}", b"GP\0\1\0\0\0\0" + _wkb(n)) for n in range(size))
        database.executemany("insert into sites values (?, ?)", rows)
        database.commit()
        return database.serialize()


def _plan_row(n: int) -> str:
    """Summaries of four tasks, each summary after the one before it."""
    if n % 5:
        return f"{n},2,1 day?,{f'{n - 1}FS' if n % 5 > 1 else ''}"
    return f"{n},1,,{n - 5 if n else ''}"


FILES: dict[str, Callable[[int], bytes]] = {
    "shapefile.zip": _shapefile,
    "geopackage.gpkg": _geopackage,
    "route.plan": _json(
        lambda items: {"fileType": "Plan", "mission": {"items": items}},
        lambda n: {"command": 16, "frame": 3, "params": [5, 0, 0, 0, *_position(n)[::-1], 30]},
    ),
    "route.waypoints": _lines(
        "QGC WPL 110", lambda n: "{0} 0 3 16 5 0 0 0 {2} {1} 30 1".format(n, *_position(n))
    ),
    "esri.json": _json(
        lambda features: {"features": features},
        lambda n: {"attributes": {"id": n}, "geometry": dict(zip("xy", _position(n), strict=True))},
    ),
    "comments.json": lambda size: (
        _lines("[", lambda n: f'{{"id": "t{n}", "duration": 5,}}, // a task')(size) + b"\n]"
    ),
    "wkb.csv": _lines("id,duration,geom", lambda n: f"{n},5,{_wkb(n).hex()}"),
    "angles.csv": _lines(
        "id,duration,lat,min,sec,NS,lon,min,sec,EW",
        lambda n: f"{n},5,47,{n % 60},1.5,N,8,{n // 60 % 60},2.5,W",
    ),
    "zones.csv": _lines(
        "id,duration,x,y,zone", lambda n: f"{n},5,{500_000 + n % 999},5000000,{31 + n % 2}T"
    ),
    "project.csv": _lines("ID,Outline Level,Duration,Predecessors", _plan_row),
    "bad_rows.csv": _lines("id,duration", lambda n: f"{n},{5 if n % 10 else 'soon'}"),
}


def seconds_to_read(file: File) -> float:
    """Of processor time, from the bytes to a validated scenario."""
    options = Options(skip_bad_rows=file.name == "bad_rows.csv")
    began = time.process_time()
    read(file, options=options).scenario()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(FILES), help=", ".join(FILES))
    parser.add_argument("--rows", type=int, default=10_000, help="and ten times as many")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for name in options.names:
        files = [File(name, FILES[name](rows)) for rows in (options.rows, 10 * options.rows)]
        # In turns, so that a slow minute of the machine falls on both sizes.
        runs = [[seconds_to_read(file) for file in files] for _ in range(options.repeats)]
        small, large = map(min, zip(*runs, strict=True))
        print(f"{name}: {small:.2f} s, then {large:.2f} s, {large / small:.1f} times as long")


if __name__ == "__main__":
    main()
