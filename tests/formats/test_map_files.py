import io
import json
import random
import sqlite3
import struct
from contextlib import closing, suppress
from datetime import date

import pyproj
import pytest
import shapefile
import shapely

from covey.errors import BadInput
from covey.formats.decoding.files import Options
from covey.formats.reading import load_scenario, read
from tests.formats.helpers import (
    ONE_STEP,
    archive,
    durations,
    file,
    layer,
    load,
    near,
    notes,
    refusal,
    sites,
    tasks,
)

IN_UTM = shapely.Point(500_000, 4_982_950.4)


def shapefile_parts(name="Città", encoding="utf-8", shape=IN_UTM, stem="piers"):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("NAME", "C", 40)
        writer.field("BUILT", "D")
        writer.shape(json.loads(shapely.to_geojson(shape)))
        writer.record(name, date(1990, 5, 17))
    found = {f"{stem}.{suffix}": part.getvalue() for suffix, part in parts.items()}
    return found | {f"{stem}.prj": pyproj.CRS(32632).to_wkt("WKT1_ESRI").encode()}


def geopackage(envelope=0, **layers):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "create table gpkg_spatial_ref_sys"
            " (srs_id, organization, organization_coordsys_id, definition);"
            "insert into gpkg_spatial_ref_sys values (7, 'epsg', 32632, '');"
            "create table gpkg_geometry_columns (table_name, column_name, srs_id);"
        )
        for name, shape in layers.items():
            header = struct.pack("<2sBBi", b"GP", 0, 1 | envelope << 1, 7) + bytes(32 * envelope)
            database.execute("insert into gpkg_geometry_columns values (?, 'geom', 7)", [name])
            database.execute(f"create table {name} (name, geom, photo)")
            database.execute(f"insert into {name} values ('Città', ?, x'00')", [header + shape.wkb])
        database.commit()
        return database.serialize()


@pytest.mark.parametrize(
    "shape", [IN_UTM, IN_UTM.buffer(9, cap_style="square"), shapely.MultiPoint([IN_UTM])]
)
def test_a_shapefile_and_a_geopackage_give_their_sites(shape):
    assert sites(archive(shapefile_parts(shape=shape)), "s.zip") == near((45, 9))
    for envelope in (0, 1):
        assert sites(geopackage(envelope, piers=shape), "s.gpkg") == near((45, 9))


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [
        ("Città", "utf-8", None),
        ("Città", "cp1252", None),
        ("Plzeň", "cp1250", b"1250"),
        ("Plzeň", "iso8859-2", b"88592"),
        ("レインボー橋", "cp932", b"SJIS"),
    ],
)
def test_a_shapefiles_text(name, encoding, cpg):
    parts = shapefile_parts(name, encoding, stem="GIS/piers") | {"__MACOSX/._piers.shp": b"x"}
    [task] = tasks(archive(parts | ({"GIS/piers.CPG": cpg} if cpg else {})), "s.zip")
    assert task["payload"] == {"NAME": name, "BUILT": "1990-05-17"}


def test_a_shapefile_on_disk_finds_its_other_parts(tmp_path):
    for name, content in shapefile_parts().items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(UserWarning):
        [task] = load_scenario(tmp_path / "piers.shp").tasks
    assert (task.id, round(task.location.lat, 6)) == ("Città", 45)
    alone = shapefile_parts()["piers.shp"]
    assert "--crs" in refusal(alone, "piers.shp")
    assert "without its .dbf and .prj" in notes(alone, "piers.shp", crs="EPSG:32632")


def test_one_of_several_layers_is_chosen():
    south = shapely.Point(500_000, 0)
    packed = archive(shapefile_parts() | shapefile_parts(shape=south, stem="dams"))
    for content in (packed, geopackage(piers=IN_UTM, dams=south)):
        assert "'piers', 'dams'? Please pick one with --sheet" in refusal(content, "s")
        assert sites(content, "s", sheet="Dams") == near((0, 9))
    assert "not read: 'dams'" in notes(geopackage(sites=IN_UTM, dams=south), "s.gpkg")


def command(code, first=0, lat=0, lon=0, frame=3):
    parameters = [first, 0, 0, None, lat, lon, 40]
    return {"type": "SimpleItem", "command": code, "frame": frame, "params": parameters}


def plan(*items):
    return {"fileType": "Plan", "mission": {"items": list(items)}}


def pattern(kind, **shape):
    return {"type": "ComplexItem", "complexItemType": kind, **shape}


PLAN = plan(
    command(22, 15, 47.3, 8.4),
    command(16, 25, 47.4, 8.5),
    command(93, 5),
    command(19, 60, 47.41, 8.5),
    pattern("survey", polygon=[[47.5, 8.5], [47.5, 8.7], [47.7, 8.7], [47.7, 8.5]]),
    pattern("CorridorScan", polyline=[[47.5, 8.5], [47.5, 8.7]]),
    command(20),
)
WAYPOINTS = (
    "QGC WPL 110\n0 1 0 16 0 0 0 0 47.3 8.4 410 1\n1 0 3 22 0 0 0 0 0 0 40 1\n"
    "2 0 3 16 25 0 0 nan 47.4 8.5 40 1\n3 0 3 82 0 0 0 0 47.41 8.5 40 1\n4 0 3 20 0 0 0 0 0 0 0 1\n"
)


def test_a_plans_waypoints_surveys_and_corridors_are_sites():
    assert sites(PLAN, "p.plan") == near((47.4, 8.5), (47.41, 8.5), (47.6, 8.6), (47.5, 8.6))
    assert durations(PLAN, "p.plan") == [30, 60, 0, 0]
    assert "item 1 (take-off), item 7 (return)" in notes(PLAN, "p.plan")
    assert "item 1: its frame, 1, isn't" in refusal(plan(command(16, 0, 3, 4, frame=1)), "p.plan")


@pytest.mark.parametrize(
    "content",
    [
        WAYPOINTS.replace(" ", "\t").replace("QGC\tWPL\t", "QGC WPL "),
        WAYPOINTS.replace("\n", "\r\n").encode("utf-16"),
        WAYPOINTS.replace(".", ","),
    ],
)
def test_waypoints_without_home_take_off_and_return(content):
    assert sites(content, "m.waypoints") == [(47.4, 8.5), (47.41, 8.5)]
    assert durations(content, "m.txt") == [25, 0]


PIN = "<Placemark><name>a</name><Point><coordinates>8.5,47.4</coordinates></Point></Placemark>"


def test_what_is_no_place_is_left_out():
    tour = '<Tour><Update><Change><Placemark targetId="a"/></Change></Update></Tour>'
    assert sites(f"<kml>{PIN}{tour}</kml>", "s.kml") == [(47.4, 8.5)]
    for track in ("<trk><trkseg/></trk>", "<trk><name>Log</name></trk>"):
        assert sites(f'<gpx><wpt lat="47.4" lon="8.5"/>{track}</gpx>', "s.gpx") == [(47.4, 8.5)]


def test_a_placemark_keeps_its_folders():
    inner = f"<Folder>{PIN}<name>Span 2</name></Folder>"
    found = tasks(f"<kml><Folder><name>East</name>{PIN}{inner}</Folder>{PIN}</kml>", "s.kml")
    assert [task["payload"].get("folder") for task in found] == ["East", "East / Span 2", None]


@pytest.mark.parametrize(
    "own",
    [{"hours": 18_400}, {"Hours": "9-17"}, {"days": 3}, {"minutes": 90_000}, {"Speed (km/h)": 60}],
)
def test_an_assets_own_property_is_not_a_field(own):
    [task] = tasks(layer({"name": "Pump", **own}), "s.geojson")
    assert (task["duration"], task["payload"]) == (0, {"name": "Pump", **own})


def test_a_speed_alone_makes_no_fleet_unless_one_is_wanted():
    for content in ("lat,lon,altitude,speed\n47.4,8.5,30,5", "id,lat,lon,speed,lanes\na,1,2,50,2"):
        assert "--template" in refusal(content)
        assert read(file("t.csv", content), options=Options(for_devices=True)).data["devices"]
    assert "--template" in refusal("id,lat,lon,hours\npump,47.4,8.5,18400")
    assert durations(layer({"minutes": 5}), "s.geojson") == [300]
    assert read(file("d.geojson", layer({"drone": "u", "speed": 9}))).data["devices"]


@pytest.mark.parametrize("name", ["piers.shp", "piers.dbf", "s.gpkg", "p.plan", "m.waypoints"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(name):
    parts = shapefile_parts(shape=IN_UTM.buffer(9, 1))
    whole = {"s.gpkg": geopackage(piers=IN_UTM), "p.plan": PLAN, "m.waypoints": WAYPOINTS} | parts
    chance, raw, refused = random.Random(name), file(name, whole[name]).content, 0
    filled = [at for at, byte in enumerate(raw) if byte or len(raw) < 1000]
    for _ in range(100):
        at = chance.choice(filled)
        damaged = raw[:at] + bytes([chance.choice(b'\0\1\x7f\xff"-9[')]) + raw[at + 1 :]
        refused += 1
        with suppress(BadInput):
            load(archive(parts | {name: damaged}) if name in parts else damaged, "s", ONE_STEP)
            refused -= 1
    assert 0 < refused < 100
