"""Zones from maps, geofences and published airspace."""

import math

import pytest
import shapely
from shapely import Point, box

from covey import limits
from covey.errors import BadInput
from covey.formats.reading import read_world
from covey.model import Device, LatLon
from covey.model.fields import dump
from covey.travel.atlas import Atlas, travel_of
from covey.travel.geometry import to_point
from tests.formats.ground import collection, feature, ground_of, in_metres, location, on_earth
from tests.formats.helpers import ONE_STEP, archive, file, load, refusal

SQUARE = box(0, 0, 1000, 1000)
MILE = 1852


def zones(content, name="z.geojson", **options):
    return dump(read_world(file(name, content), **options)[0])["zones"]


def ids(*arguments, **options):
    return [zone["id"] for zone in zones(*arguments, **options)]


def ground(*arguments, **options):
    return shapely.union_all([ground_of(zone) for zone in zones(*arguments, **options)])


def notes(content, name="z.geojson", **options):
    return "\n".join(read_world(file(name, content), **options)[1])


def fault(*arguments, **options):
    with pytest.raises(BadInput) as caught:
        zones(*arguments, **options)
    return str(caught.value)


def can_fly(content, name, origin, target):
    atlas = Atlas(read_world(file(name, content))[0])
    ends = (to_point(LatLon(**location(*end))) for end in (origin, target))
    return travel_of(Device(id="d", speed=10), "geo", atlas).time(*ends) < math.inf


def test_each_part_of_a_map_s_features_is_a_zone():
    content = collection(
        feature(shapely.MultiPolygon([SQUARE, box(2000, 0, 2100, 100)]), name="Park"),
        feature(Point(0, 5000), name="Mast", radius="0.2 km"),
        feature(shapely.LineString([(0, -100), (500, -100)]), name="Cable"),
    )
    assert ids(content) == ["Park", "Park (2)", "Mast"]
    assert ground(content).area == pytest.approx(1e6 + 1e4 + math.pi * 200**2, rel=1e-3)
    assert "without a width, which a `radius` or --zone-margin gives: 'Cable'" in notes(content)


def test_a_margin_holds_all_round_every_kind_of_shape():
    spike = shapely.Polygon([(0, 0), (1000, 10), (0, 300), (100, 150)])
    for shape in (spike, shapely.LineString([(0, 0), (500, 0), (0, 100)]), Point(0, 0)):
        found = ground(collection(feature(shape)), margin=50)
        assert found.covers(shape.buffer(49.7)) and shape.buffer(100).covers(found)


def test_kml_a_table_and_projected_coordinates_give_zones_too():
    ring = " ".join(f"{x},{y},0" for x, y in on_earth(SQUARE).exterior.coords)
    kml = f"""<kml><Placemark><name>Park</name><MultiGeometry>
        <Point><coordinates>8,47</coordinates></Point>
        <Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing>
        </outerBoundaryIs></Polygon></MultiGeometry></Placemark></kml>"""
    assert ground(archive({"doc.kml": kml}), "z.kmz").hausdorff_distance(SQUARE) < 0.01
    assert ids(kml, "z.kml", margin=10) == ["Park"]
    circle = {"id": "a", "center": {"lat": 47, "lon": 8}, "radius": 30.48}
    assert zones("id;lat;lon;Radius (ft)\na;47;8;100", "z.csv") == [circle]
    projected = 'id,WKT\na,"POLYGON ((500000 0, 501000 0, 500000 1000, 500000 0))"'
    assert zones(projected, "z.csv", crs="UTM 32N")[0]["polygon"][0] == {"lat": 0, "lon": 9}


def test_holes_stay_open_and_no_way_leads_into_them():
    holes = [box(100, 100, 400, 400), box(200, 600, 900, 900), box(600, 100, 900, 400)]
    shape = SQUARE.difference(shapely.union_all(holes))
    content = collection(feature(shape))
    assert ground(content).symmetric_difference(shape).area < 20
    assert can_fly(content, "z.geojson", (150, 150), (350, 350))
    assert not can_fly(content, "z.geojson", (-100, 250), (250, 250))


def test_a_drawn_outline_that_crosses_itself_is_refused_with_the_place():
    bow = shapely.Polygon([(-500, -500), (500, 500), (500, -500), (-500, 500)])
    said = fault(collection(feature(SQUARE), feature(bow, name="Bow")))
    assert "feature 2, 'Bow': its outline crosses itself near 47.00000, 8.00000" in said


def test_too_many_corners_are_thinned_and_no_ground_is_lost():
    turns = (2 * math.pi * i / (2 * limits.MAX_CORNERS) for i in range(2 * limits.MAX_CORNERS))
    radii = ((turn, 3000 + 300 * math.sin(9 * turn)) for turn in turns)
    flower = shapely.Polygon([(r * math.cos(turn), r * math.sin(turn)) for turn, r in radii])
    content = collection(feature(flower))
    assert ground(content).covers(flower) and flower.buffer(3).covers(ground(content))
    assert "simplified, and grew by about 2 m" in notes(content)


def test_of_too_many_zones_those_near_the_work_are_kept(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CORNERS", 100)
    far = (feature(Point(30_000 + 200 * i, 0), radius=50) for i in range(limits.MAX_CORNERS // 5))
    content = collection(feature(SQUARE, id="near"), *far)
    document = load("id,lat,lon\na,47,7.99", template=ONE_STEP, zones=[file("z.json", content)])
    assert [zone["id"] for zone in document.data["world"]["zones"]] == ["near"]
    assert "zones over 10 km from the work are left out: 'feature 2'" in document.notes[0]
    assert "too many corners" in fault(content)


def pairs(shape):
    return [[lat, lon] for lon, lat in shapely.get_coordinates(on_earth(shape)).tolist()]


def plan(*fences):
    fence = {"polygons": [], "circles": [], "version": 2}
    for shape, is_inclusion in fences:
        if isinstance(shape, int):
            circle = {"center": pairs(Point(500, 500))[0], "radius": shape}
            fence["circles"].append({"inclusion": is_inclusion, "circle": circle})
        else:
            fence["polygons"].append({"inclusion": is_inclusion, "polygon": pairs(shape)[:-1]})
    return {"fileType": "Plan", "geoFence": fence, "mission": {"items": []}}


def test_an_exclusion_fence_keeps_flights_out_and_an_inclusion_fence_keeps_them_in():
    content = plan((SQUARE, True), (100, False))
    free = SQUARE.buffer(900).difference(ground(content, "f.plan", margin=10))
    wanted = SQUARE.buffer(-10).difference(Point(500, 500).buffer(110))
    assert free.symmetric_difference(wanted).area < 500
    assert can_fly(content, "f.plan", (100, 500), (900, 500))
    assert not can_fly(content, "f.plan", (100, 500), (9000, 500))


def test_of_several_inclusion_fences_their_common_ground_is_left():
    content = plan((box(500, 0, 2000, 1000), True), (300, True))
    free = SQUARE.difference(ground(content, "f.plan"))
    assert free.area == pytest.approx(math.pi * 300**2 / 2, rel=0.01)
    old = {"fileType": "Plan", "geoFence": {"version": 1, "polygon": pairs(SQUARE)}}
    assert ground(old, "f.plan").intersection(SQUARE).area < 20


def ed269(*volumes, **about):
    return {"identifier": "A1", "restriction": "PROHIBITED", "geometry": list(volumes), **about}


def volume(lower, upper, unit="M", reference="AGL"):
    return {
        "uomDimensions": unit,
        "lowerLimit": lower,
        "upperLimit": upper,
        "lowerVerticalReference": reference,
        "upperVerticalReference": reference,
        "horizontalProjection": {"type": "Circle", "center": [8, 47], "radius": 1000},
    }


@pytest.mark.parametrize("root", ["features", "UASZoneList"])
def test_ed269_counts_a_radius_in_its_unit_and_leaves_out_what_forbids_nothing(root):
    free = ed269(volume(0, 100), identifier="B2", restriction="NO_RESTRICTION")
    content = {root: [ed269(volume("0", None, "FT")), free]}
    assert zones(content, "z.json") == [
        {"id": "A1", "center": {"lat": 47, "lon": 8}, "radius": 304.8}
    ]
    assert "left out, since it has no restriction: 'B2'" in notes(content, "z.json")


@pytest.mark.parametrize(
    ("limit", "options", "is_kept"),
    [
        (volume(120, 500), {}, True),
        (volume(121, 500), {}, False),
        (volume(390, 500, "FT"), {}, True),
        (volume(0, 50), {}, True),
        (volume(0, 50), {"altitude": 80}, False),
        (volume(0, 50), {"altitude": "100-300 ft"}, True),
        (volume(900, 2000, reference="AMSL"), {}, True),
        (volume(900, 2000, reference="AMSL"), {"ground_elevation": 700}, False),
        (volume(900, 2000, reference="AMSL"), {"ground_elevation": "400-800"}, True),
        (volume(900, 2000, reference="other"), {"ground_elevation": 0}, True),
    ],
)
def test_a_zone_is_kept_if_it_may_reach_the_flying_height(limit, options, is_kept):
    content = [ed269(limit)]
    assert bool(zones(content, "z.json", **options)) == is_kept
    assert ("left out, as" in notes(content, "z.json", **options)) != is_kept


def test_ed318_has_circles_and_layers_of_their_own_heights():
    def layer(shape, lower, upper, **more):
        heights = {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}
        return feature(shape)["geometry"] | {"layer": heights | {"uom": "ft"}} | more

    circle = layer(Point(0, 0), 200, 600, extent={"subType": "Circle", "radius": 2000})
    geometry = {"type": "GeometryCollection", "geometries": [layer(SQUARE, 0, 200), circle]}
    about = {"identifier": "Z", "limitedApplicability": [{"endDateTime": "2030-01-01T00:00:00Z"}]}
    content = collection({"type": "Feature", "geometry": geometry, "properties": about})
    assert ground(content, altitude=50).area == pytest.approx(1e6, rel=1e-4)
    assert [zone["radius"] for zone in zones(content, altitude=70)] == [2000]
    assert "'Z' (from 200 ft AGL)" in notes(content, altitude=50)
    assert "kept at all times" in notes(content)


def openair(*records, floor="GND"):
    head = ["* a comment", "AC R", "AN Range  * another", f"AL {floor}", "AH FL 95"]
    return "\r\n".join([*head, "V X=47:00:00 N 008:00:00 E", *records])


NORTH, EAST, MIDDLE = "47:02.0N 008:00.0E", "47:00:00 N 008:02:56 E", "DP 47:00:00N 8:00:00E c1"


@pytest.mark.parametrize(
    ("records", "quarters"),
    [
        (["DC 2"], 4),
        (["DA 2,0,360"], 4),
        ([MIDDLE, "DA 2, 0, 90"], 1),
        ([MIDDLE, "V D=-", "DA 2,0,90"], 3),
        ([MIDDLE, f"DB {NORTH}, {EAST}"], 1),
        ([MIDDLE, f"DB {EAST}, {NORTH}"], 3),
    ],
)
def test_openair_s_arcs_turn_the_way_that_it_says(records, quarters):
    found = ground(openair(*records), "a.txt")
    assert found.area == pytest.approx(quarters / 4 * math.pi * (2 * MILE) ** 2, rel=0.02)
    assert found.contains(Point(1000, 1000)) == (quarters != 3)


def test_openair_may_have_any_line_ends_and_code_page():
    text = openair("DC 1").replace("Range", "Château")
    for content in (text.replace("\n", "").encode("cp1252"), text.encode("utf-16")):
        assert ids(content, "a.openair") == ["Château"]


def test_an_arc_s_chords_cut_nothing_off():
    [zone] = zones(openair("DA 2,0,360"), "a.txt")
    assert (
        ground_of(zone).exterior.distance(Point(in_metres([{"lat": 47, "lon": 8}]))) > 2 * MILE - 1
    )


@pytest.mark.parametrize(
    ("floor", "is_kept"),
    [
        *(
            (floor, True)
            for floor in ("SFC", "0", "300 AGL", "2000ft MSL", "600m AMSL", "by NOTAM")
        ),
        *((floor, False) for floor in ("500ft agl", "150 M GND", "2100", "2100MSL", "FL65")),
    ],
)
def test_openair_s_floors(floor, is_kept):
    assert bool(zones(openair("DC 1", floor=floor), "a.txt", ground_elevation=500)) == is_kept


def test_openair_s_terrain_is_no_zone_and_an_airway_has_its_width():
    terrain = ["TC Lake", "SP 0,1,0,0,255", MIDDLE, f"DP {NORTH}", f"DP {EAST}"]
    found = ground(openair("V W=1", f"DY {NORTH}", "DY 47:00N 8:00E", *terrain), "a.txt")
    assert found.area == pytest.approx(3 * MILE**2, rel=0.01)


@pytest.mark.parametrize(
    ("records", "said"),
    [
        (["DP 47:00:00 N"], "line 7: '47:00:00 N' is not a position"),
        (["DP 47:61:00 N 8:00:00 E"], "line 7: '47:61:00 N' is not valid as degrees"),
        (["DC 1,5"], "line 7: '1,5' is not a number such as 2.5"),
        (["DC 0"], "line 7: 0 nautical miles must be above 0"),
        ([MIDDLE], "line 2: 'Range' needs three corners"),
        (["DC 1", "AL GND"], "line 8: a second AL"),
    ],
)
def test_a_fault_in_openair_names_its_line(records, said):
    assert said in fault(openair(*records), "a.txt")


def test_zones_from_files_join_the_scenario_s_own():
    own = {"id": "Range", "center": location(9000, 0), "radius": 5}
    scenario = {"tasks": [{"id": "a", "duration": 1}], "world": {"zones": [own]}}
    world = load(scenario, "s.json", zones=[file("a.txt", openair("DC 1"))]).data["world"]
    assert [zone["id"] for zone in world["zones"]] == ["Range", "Range (2)"]
    assert "--zone-margin: applies to the zones of --zones" in refusal(scenario, zone_margin=5)
