import pytest
import shapely

from tests.formats.helpers import ONE_STEP, archive, example, file, load, notes, refusal, tasks

TOWN = "id,lat,lon\n" + "".join(f"s{i},46.9{i},7.4{i}\n" for i in range(6))


def places(content, name):
    return [tuple(task["location"].values()) for task in tasks(content, name, ONE_STEP)]


def test_the_template_is_repeated_at_every_site():
    found = tasks(example("sites.csv").content, template=example("inspection.yaml"))
    assert len(found) == 12
    assert found[4] == {
        "id": "012.thermal",
        "duration": 240,
        "after": ["012.overview"],
        "requires": ["thermal"],
        "description": "Look for trapped water",
        "location": {"lat": 46.9563, "lon": 7.4291},
        "payload": {"id": "012", "name": "Gorge viaduct", "built": "1941"},
    }


def test_a_templates_payload_and_devices_reach_every_site():
    template = {
        "tasks": [{"id": "look", "duration": 9, "payload": {"zoom": 2}}],
        "devices": [{"id": "u", "interests": ["look"], "durations": {"look": 5, "b.look": 7}}],
    }
    data = load("id,x,y\na,0,0\nb,1,1", template=file("t.json", template)).data
    assert data["tasks"][1]["payload"] == {"id": "b", "zoom": 2}
    assert data["devices"] == [
        {"id": "u", "interests": ["a.look", "b.look"], "durations": {"a.look": 5, "b.look": 7}}
    ]


def test_a_fault_in_the_template_is_reported_once_and_there():
    for step, cause in (("location: {x: 1, y: 1}", "no location"), ("after: [b]", "unknown pre")):
        template = file("t.yaml", f"tasks:\n- {{id: a, duration: 1, {step}}}")
        [line] = refusal(TOWN, template=template).splitlines()
        assert line.startswith("t.yaml: line 2, task 'a'") and cause in line


def test_sites_without_a_unique_id_are_numbered():
    document = load("name,asset,lat,lon\nPier,A1,46.9,7.4\nPier,A2,46.9,7.4", template=ONE_STEP)
    assert [task["id"] for task in document.data["tasks"]] == ["1.look", "2.look"]
    assert "row 3 has 'Pier'" in document.notes[0] and '"id=asset"' in document.notes[0]


def test_a_site_without_coordinates_is_refused_and_a_task_is_noted():
    assert "row 8, column 'lat': has no coordinates" in refusal(TOWN + "z,,", template=ONE_STEP)
    assert "row 3: no coordinates" in notes("id,duration,lat,lon\na,1,46.9,7.4\nb,1,,")


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("0,0", "row 8: at 0, 0"),
        ("7.45,46.95", "row 8: latitude and longitude look swapped"),
        ("64.9,7.4", "row 8 (1,998 km): far from the other sites"),
    ],
)
def test_a_doubtful_site_is_kept_and_warned_of(row, warning):
    document = load(f"{TOWN}z,{row}", template=example("inspection.yaml"))
    assert len(document.data["tasks"]) == 21
    [note] = document.notes
    assert warning in note


def test_two_areas_of_work_are_not_warned_of():
    assert notes(TOWN + "a,52.51,13.4\nb,52.52,13.4\nc,52.53,13.4", template=ONE_STEP) == ""


def test_sites_that_thin_out_are_not_warned_of():
    outskirts = "a,47.2,7.4\nb,47.4,7.4\nc,47.8,7.4"
    assert notes(TOWN + outskirts, template=ONE_STEP) == ""


def test_a_wholly_swapped_file_shows_by_the_devices_or_by_the_poles():
    swapped = TOWN.replace("lat,lon", "lon,lat")
    assert "look swapped" in notes(swapped, template=ONE_STEP, devices=example("drones.csv"))
    assert "look swapped" in notes("id,lat,lon\na,-76.6,39.2", template=ONE_STEP)
    assert "look like degrees" in notes("id,X,Y\na,7.4474,46.9481", template=ONE_STEP)


def test_each_map_format_gives_the_right_places():
    kml = example("sites.kml").content
    assert places(kml, "s.kml") == [(46.9481, 7.4474), pytest.approx((46.95, 7.435))]
    assert places(archive({"doc.kml": kml, "icon.png": b""}), "s.kmz") == places(kml, "s.kml")
    wide = kml.decode().replace("UTF-8", "UTF-16").encode("utf-16")
    assert tasks(wide, "s.kml", ONE_STEP)[0]["payload"] == {"name": "Mühlebrücke", "built": "1912"}
    assert places(example("sites.gpx").content, "s.gpx") == [(46.9481, 7.4474), (46.9563, 7.4291)]
    assert places(example("sites.geojson").content, "s.json")[2] == pytest.approx((46.945, 7.465))
    assert places("- {name: a, location: {lat: 46.9, lon: 7.4}}", "s.yaml") == [(46.9, 7.4)]


def test_the_point_of_a_bent_polygon_lies_inside_it():
    ring = [[0, 0], [9, 0], [9, 1], [1, 1], [1, 9], [0, 9], [0, 0]]
    document = load({"type": "MultiPolygon", "coordinates": [[ring]]}, "s.geojson", ONE_STEP)
    place = document.data["tasks"][0]["location"]
    assert shapely.Polygon(ring).contains(shapely.Point(place["lon"], place["lat"]))
    assert "feature 1: a line, a polygon" in document.notes[-1]


def test_a_gpx_route_is_many_sites_and_a_track_is_one():
    points = '<{0} lat="1" lon="2"/><{0} lat="1" lon="4"/>'.format
    gpx = f"<gpx><rte>{points('rtept')}</rte><trk><trkseg>{points('trkpt')}</trkseg></trk></gpx>"
    assert places(gpx, "s.gpx") == [(1, 2), (1, 4), (1, 3)]


def test_projected_coordinates_are_converted_or_refused():
    point = {"type": "Point", "coordinates": [500_000, 0]}
    utm = point | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}}
    assert places(utm, "s.geojson") == [(0, 9)]
    assert "is not on Earth" in refusal(point, "s.geojson")
    assert "unknown coordinate system" in refusal(point | {"crs": "+proj=merc"}, "s.geojson")


def test_a_map_file_can_hold_tasks_or_devices():
    def layer(**properties):
        point = {"type": "Point", "coordinates": [7.4, 46.9]}
        return {"type": "Feature", "geometry": point, "properties": properties}

    fleet = file("d.geojson", layer(name="u", speed=9, skills=["rgb"]))
    data = load(layer(id=1, Duration="2 min"), "t.geojson", devices=fleet).data
    here = {"location": {"lat": 46.9, "lon": 7.4}}
    assert data["tasks"] == [{"id": "1", "duration": 120, **here}]
    assert data["devices"] == [{"id": "u", "speed": 9, "skills": ["rgb"], **here}]
    assert "one task of 0 s" in notes(layer(name="a"), "t.geojson")
