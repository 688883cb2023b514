"""A world and paths in scenario files, in tables, and from options."""

import json

import pytest

from covey.errors import BadInput
from covey.formats.decoding.cells import Unreadable
from covey.formats.reading import load_scenario, read_world
from covey.formats.values.typed import read_fields, write_fields
from covey.formats.values.world_fields import wind_in
from covey.model import Task
from tests.formats.helpers import EXAMPLES, ONE_STEP, file, load, notes, refusal, tasks

WRITTEN = """
Tasks:
  - {id: line, duration: 0, Path: ["47.1, 8.1", {lat: 47.2, lng: 8.2}], OneWay: on, speed: 18 km/h}
devices:
  - {id: van, location: "47, 8", speed: 5, travel: car, docks: 007}
World:
  wind: 18 km/h from SW
  zones:
    prison: {centre: "47.3, 8.3", radius: 0.5 km}
    park: {polygon: "47.4, 8.4; 47.4, 8.5; 47.5, 8.5"}
  docks: [{id: 007, lat: 47.1, lon: 8}]
  networks:
    car: {places: ["47, 8", "47.1, 8.1"], seconds: [[0, 60.5], [null, 0]]}
"""


def at(lat, lon):
    return {"lat": lat, "lon": lon}


WORLD = {
    "wind": {"speed": 5, "from": 225},
    "zones": [
        {"id": "prison", "center": at(47.3, 8.3), "radius": 500},
        {"id": "park", "polygon": [at(47.4, 8.4), at(47.4, 8.5), at(47.5, 8.5)]},
    ],
    "docks": [{"id": "007", "location": at(47.1, 8)}],
    "networks": {"car": {"places": [at(47, 8), at(47.1, 8.1)], "seconds": [[0, 60.5], [None, 0]]}},
}
LINE = [at(47.1, 8.1), at(47.2, 8.2)]
VAN = {"id": "van", "location": at(47, 8), "speed": 5, "travel": "car", "docks": ["007"]}
SITES = "id,lat,lon\na,47,8"


def test_a_world_and_a_path_may_be_written_as_people_write_the_rest():
    data = load(WRITTEN, "s.yaml").data
    assert data["world"] == WORLD and data["devices"] == [VAN]
    assert data["tasks"] == [
        {"id": "line", "duration": 0, "path": LINE, "one_way": True, "speed": 5}
    ]
    assert load(data, "s.json").data == data


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("0.5 km", "wide", "s.yaml: world.zones[0].radius: 'wide' is not a number"),
        ("from SW", "from left", "s.yaml: world.wind: 'left' is not a direction"),
        ("[null, 0]", "[0]", "ragged"),
        ("docks: 007", "docks: 008", "line 5, device 'van', docks: unknown dock '008'"),
    ],
)
def test_a_fault_in_the_world_is_placed(old, new, said):
    assert said in refusal(WRITTEN.replace(old, new), "s.yaml")


def test_a_coordinate_system_holds_for_zones_and_paths_too():
    places = [{"x": 500_000, "y": 0}, {"x": 500_100, "y": 0}]
    world = {"zones": [{"id": "z", "center": places[0], "radius": 5}]}
    scenario = {"tasks": [{"id": "a", "duration": 0, "path": places}], "world": world}
    data = load(scenario, "s.json", crs="UTM 32N").data
    assert data["tasks"][0]["path"][0] == data["world"]["zones"][0]["center"] == at(0, 9)


def test_the_world_of_a_template_or_of_the_devices_is_kept():
    fleet = file("f.json", {"devices": [VAN], "world": WORLD})
    assert load(SITES, template=ONE_STEP, devices=fleet).data["world"] == WORLD
    template = file("t.json", {"tasks": [{"id": "a", "duration": 1}], "world": WORLD})
    assert load(SITES, template=template).data["world"] == WORLD


PATHS = (
    'id,duration,lat,lon,path,one way,speed\na,5,47,8,"47.1, 8.1; 47.2, 8.2",yes,4\nb,5,47,8,,no,4'
)


def test_a_column_named_like_a_new_field_is_only_data_until_an_option_names_it():
    first, _ = tasks(PATHS)
    assert first["location"] == at(47, 8) and list(first["payload"]) == ["path", "one way", "speed"]
    assert "if 'path' is meant as path, give --column \"path=path\"" in notes(PATHS)
    assert '--column "task.speed=speed"' in notes(PATHS, columns=["path=path"])
    assert tasks(PATHS, columns=["path=path", "one_way=one way", "task.speed=speed"]) == [
        {"id": "a", "duration": 5, "one_way": True, "speed": 4, "path": LINE},
        {"id": "b", "duration": 5, "location": at(47, 8)},
    ]


def test_a_device_s_travel_and_docks_need_an_option_and_a_bare_speed_is_still_its_own():
    fleet = file("f.csv", "id,lat,lon,pace,travel,docks\nvan,47,8,5,car,007")
    scenario = {"tasks": [{"id": "a", "duration": 1}], "world": WORLD}
    plain = load(scenario, "s.json", devices=fleet, columns=["speed=pace"])
    assert plain.data["devices"] == [{"id": "van", "location": at(47, 8), "speed": 5}]
    assert '--column "device.travel=travel"' in "".join(plain.notes)
    columns = ["speed=pace", "travel=travel", "docks=docks"]
    assert load(scenario, "s.json", devices=fleet, columns=columns).data["devices"] == [VAN]


@pytest.mark.parametrize(
    "cell",
    [
        "LINESTRING (8.1 47.1, 8.2 47.2)",
        "MULTILINESTRING Z ((8.1 47.1 9, 8.2 47.2 9))",
        '{"type": "LineString", "coordinates": [[8.1, 47.1], [8.2, 47.2]]}',
        "[[8.1, 47.1], [8.2, 47.2]]",
        json.dumps(LINE),
        "47°6'N 8°6'E | 47°12'N 8°12'E",
    ],
)
def test_a_path_in_one_cell(cell):
    assert tasks(f"id\tduration\tWay\na\t0\t{cell}", columns=["path=Way"])[0]["path"] == LINE


def test_a_path_is_one_line():
    table = 'id,duration,Way\na,0,"POLYGON ((8 47, 9 47, 9 48, 8 47))"'
    assert "row 2, column 'Way': a path must be one line" in refusal(table, columns=["path=Way"])


@pytest.mark.parametrize(
    "text", ["10 from 225", "36 km/h from the south-west", "10 m/s, from 225°", "10@SW", "22510MPS"]
)
def test_a_wind_in_words(text):
    assert wind_in(text) == {"speed": 10, "from": 225}


@pytest.mark.parametrize("text", ["10", "10 225", "10 from -5", "fast from N"])
def test_what_is_no_wind_is_refused(text):
    with pytest.raises(Unreadable):
        wind_in(text)


def test_options_add_a_wind_and_docks_that_the_drones_may_use():
    scenario = load_scenario(
        EXAMPLES / "tasks.csv",
        devices=EXAMPLES / "drones.csv",
        wind="3 from N",
    )
    assert (scenario.world.wind.speed, scenario.world.wind.from_) == (3, 0)
    fleet = file("f.csv", "id,lat,lon,speed,endurance\ndrone,47,8,5,900\nphone,47,8,1,")
    document = load(SITES, template=ONE_STEP, devices=fleet, docks=file("d.csv", SITES))
    assert document.data["world"] == {"docks": [{"id": "a", "location": at(47, 8)}]}
    assert [device.get("docks") for device in document.data["devices"]] == [["a"], None]


def test_a_world_is_read_alone_from_a_scenario_or_from_a_file_of_its_own():
    whole, _ = read_world(file("s.yaml", WRITTEN))
    assert whole == read_world(file("w.json", WORLD))[0] and len(whole.zones) == 2
    windy, _ = read_world(file("w.yaml", "wind: 3 from N"))
    assert windy.model_fields_set == {"wind"}
    assert read_world(file("w.json", WORLD), margin=20)[0].zones[0].radius == 520
    with pytest.raises(BadInput, match=r"s\.json: has no zones"):
        read_world(file("s.json", {"tasks": []}))


def test_a_path_can_be_typed_and_shown_again():
    texts = write_fields(Task(id="a", duration=0, path=LINE, one_way=True))
    assert texts["path"] == "47.1, 8.1; 47.2, 8.2"
    values = read_fields(texts, "geo")
    assert (values["path"], values["one_way"], values["speed"]) == (LINE, True, None)
