import json
import struct

import pytest
import shapely

from tests.formats.helpers import ONE_STEP, file, layer, load, near, notes, refusal, sites

# The Ordnance Survey's worked example, in Caister. Without its grid file, PROJ is within 5 m.
CAISTER, ON_THE_GRID = (52.657979, 1.716052), "651409.903 313177.270"
# On a zone's central meridian, 0.9996 of the meridian's arc from the equator to 45 degrees.
NORTHING = 4_982_950.4
ZURICH = (47.4, 8.5)


def gridded(text):
    east, north = ON_THE_GRID.split()
    return text.replace("EAST", east).replace("NORTH", north)


@pytest.mark.parametrize(
    ("content", "crs"),
    [
        ("id,x,y\na,EAST,NORTH", "EPSG:27700"),
        ("id,Eastings,Northings\na,EAST,NORTH", "27700"),
        ("id,lat,lon\na,NORTH,EAST", "epsg:27700+5701"),
        ("id,WKT\na,POINT (EAST NORTH)", "British National Grid"),
        ('id,coordinates\na,"EAST, NORTH"', "urn:ogc:def:crs:EPSG::7405"),
        ("id,x,y,Datum\na,EAST,NORTH,OSGB36", "EPSG:27700"),
        ("id,geom\na,SRID=27700;POINT(EAST NORTH)", None),
        ("id,geom\na,SRID=27700;POINT(EAST NORTH)", "EPSG:3857"),
        ("id,geom\na,<http://www.opengis.net/def/crs/EPSG/0/27700> POINT(EAST NORTH)", None),
        ("id,x,y,Grid\na,EAST,NORTH,EPSG:27700", None),
        ("id,x,y,EPSG\na,EAST,NORTH,27700", None),
        ("id,x,y,Coordinate system\na,EAST,NORTH,OSGB36 / British National Grid", None),
        ("id,X (EPSG:27700),Y (EPSG:27700)\na,EAST,NORTH", None),
        ("id,x (km),y (km)\na,651.409903,313.17727", "EPSG:27700"),
    ],
)
def test_a_system_named_anywhere(content, crs):
    assert sites(gridded(content), crs=crs) == near(CAISTER, within=7e-5)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701", None),
        ("urn:ogc:def:crs,crs:EPSG:6.12:27700,crs:EPSG:6.12:5701", None),
        ("EPSG:7405", None),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:27700"),
        ("Our own grid", "EPSG:27700"),
    ],
)
def test_a_maps_system(name, crs):
    point = {"type": "Point", "coordinates": [*map(float, ON_THE_GRID.split()), 20]}
    content = layer({}, geometry=point, crs={"type": "name", "properties": {"name": name}})
    assert sites(content, "s.geojson", crs=crs) == near(CAISTER, within=7e-5)


@pytest.mark.parametrize(
    ("header", "first", "second", "crs"),
    [
        ("Zone", "32N", "19S", None),
        ("UTM zone", "32T", "19G", None),
        ("Zone,Hemisphere", "32,North", "19,South", None),
        ("Zone,Band,Datum", "32,T,WGS84", "19,G,WGS 84", None),
        ("SRID", "32632", "32719", None),
        ("Projection", "UTM 32N", "WGS 84 / UTM zone 19S", None),
        ("Zone", "32", "19G", "EPSG:32633"),
    ],
)
def test_zones_that_differ_by_row(header, first, second, crs):
    rows = f"500000,{NORTHING},{first}\n500000,{10_000_000 - NORTHING},{second}"
    assert sites(f"UTM_X,UTM_Y,{header}\n{rows}", crs=crs) == near((45, 9), (-45, -69))


def test_a_zone_in_the_cell_and_one_that_is_ambiguous():
    assert sites(f"id,position\na,32T 500000 {NORTHING}") == near((45, 9))
    assert "north or south" in refusal("duration,x,y,zone\n1,500000,4000000,33S")
    assert sites("x,y,zone\n500000,4000000,33S\n500000,5000000,33T")[0][0] > 36
    assert sites("x,y,zone\n5E+05,0,32N") == near((0, 9))
    assert sites("x,y,zone\n30,40,2") == [(30, 40)]


def test_without_a_system_it_is_a_plane_in_metres():
    assert sites("id,UTM_X,UTM_Y\na,500000,4982950") == [(500_000, 4_982_950)]
    assert "--crs" in notes("id,duration,UTM E,UTM N\na,1,500000,4982950")
    for unit in ("US ft", "ftUS", "US survey feet"):
        content = f"Easting ({unit}),Northing ({unit})\n3937000,393700"
        assert sites(content) == near((1_200_000, 120_000))


@pytest.mark.parametrize("unit", ["", " (ft)", " (US ft)", " (m)"])
def test_a_system_in_feet(unit):
    # The origin of New York's Long Island zone is 300 km east.
    easting = 300_000 if unit == " (m)" else 984_250
    assert sites(f"x{unit},y{unit}\n{easting},0", crs="EPSG:2263") == near((40 + 1 / 6, -74))


@pytest.mark.parametrize("crs", ["EPSG:3857", "ESRI:102100", "900913"])
def test_web_mercator(crs):
    assert sites("X,Y\n2226389.816,5621521.486", crs=crs) == near((45, 20))


def test_one_crs_serves_projected_sites_devices_in_degrees_and_a_scenario():
    fleet = file("d.csv", "id,lat,lon,speed\nu,45.1,9.1,10")
    data = load(f"duration,x,y\n1,500000,{NORTHING}", devices=fleet, crs="EPSG:32632").data
    assert data["devices"][0]["location"] == {"lat": 45.1, "lon": 9.1}
    scenario = {"tasks": [{"id": "a", "duration": 1, "location": {"x": 500_000, "y": NORTHING}}]}
    [task] = load(scenario, "s.json", crs="EPSG:32632").scenario().tasks
    assert [(task.location.lat, task.location.lon)] == near((45, 9))


def test_a_wrong_system_is_refused_or_warned_of():
    for name in ("EPSG:5701", "EPSG:1", "+proj=utm +zone=32", "Swiss"):
        assert "--crs: unknown coordinate system" in refusal("duration\n1", crs=name)
    assert "outside the area" in notes(f"duration,x,y\n1,500000,{NORTHING}", crs="EPSG:27700")
    assert sites("lat,lon,CRS,Datum\n47.4,8.5,ZRH,1.5.2030") == [ZURICH]


POINT = shapely.Point(8.5, 47.4)
SQUARE = POINT.buffer(0.01, cap_style="square")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("geom", POINT.wkb_hex),
        ("geom", shapely.to_wkb(shapely.set_srid(POINT, 4326), hex=True, include_srid=True)),
        ("Shape", "\\x" + shapely.to_wkb(SQUARE, hex=True, byte_order=0).lower()),
        ("geom", shapely.to_wkb(shapely.force_3d(SQUARE), hex=True, flavor="iso")),
        ("geojson", shapely.to_geojson(POINT)),
        (".geo", shapely.to_geojson(SQUARE)),
        ("SHAPE", json.dumps({"x": 8.5, "y": 47.4, "spatialReference": {"wkid": 4326}})),
        ("location", json.dumps({"latitude": "47.4", "longitude": "8.5"})),
        ("Footprint", "POINT Z (8.5 47.4 400)"),
        ("coordinates", "[8.5, 47.4]"),
        ("coordinates", "[8.5,47.4,400]"),
        ("latlng", "[47.4, 8.5]"),
        ("coordinates", "(47.4, 8.5)"),
    ],
)
def test_a_geometry_in_a_cell(header, cell):
    quoted = cell.replace('"', '""')
    assert sites(f'id,{header}\na,"{quoted}"') == near(ZURICH)


def test_the_order_in_an_array_is_noted_unless_its_values_show_it():
    assert "[longitude, latitude]" in notes('duration,coordinates\n1,"[8.5, 47.4]"')
    assert sites('id,coordinates\na,"[37.4, -122.1]"\nb,"[1, 2]"') == [(37.4, -122.1), (1, 2)]


@pytest.mark.parametrize(
    ("geometry", "wkid"),
    [
        ({"x": 8.5, "y": 47.4}, 4326),
        ({"paths": [[[8.4, 47.4], [8.6, 47.4]]]}, 4326),
        ({"rings": [list(SQUARE.exterior.coords)]}, 4326),
        ({"points": [[946_215.67, 6_007_610.41]]}, 102_100),
    ],
)
def test_esri_json(geometry, wkid):
    features = [{"attributes": {"NAME": "a"}, "geometry": geometry}]
    content = {"spatialReference": {"wkid": wkid}, "features": features}
    assert sites(content, "s.json") == near(ZURICH)


def test_shapes_across_the_antimeridian():
    ring = [(179.9, -17), (-179.7, -17), (-179.7, -17.2), (179.9, -17.2), (179.9, -17)]
    text = " ".join(f"{lon},{lat}" for lon, lat in ring)
    outline = f"<outerBoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing>"
    kml = f"<kml><Placemark><Polygon>{outline}</outerBoundaryIs></Polygon></Placemark></kml>"
    beyond = {"type": "Polygon", "coordinates": [[[lon % 360, lat] for lon, lat in ring]]}
    for content, name in (
        (kml, "s.kml"),
        (beyond, "s.geojson"),
        ({"features": [{"geometry": {"rings": [ring]}}]}, "s.json"),
        ('id,WKT\na,"LINESTRING (179.9 -17.1, -179.7 -17.1)"', "s.csv"),
    ):
        assert sites(content, name) == near((-17.1, -179.9))
    assert sites("lat,lon\n-17.1,180.1", crs="EPSG:4326") == near((-17.1, -179.9))


def test_deep_or_cut_binary_geometry_is_refused():
    deep = struct.pack("<BII", 1, 7, 1) * 100_000 + POINT.wkb
    assert "nested more than 64" in refusal(f"id,geom\na,{deep.hex()}", template=ONE_STEP)
    assert "not valid" in refusal(f"id,geom\na,{SQUARE.wkb_hex[:-20]}", template=ONE_STEP)
