import csv
import io
import json

import pytest

import covey
from covey.formats.exports.flight_plans import flight_plans
from covey.formats.exports.schedule_csv import as_text, schedule_csv
from covey.formats.exports.schedule_geojson import schedule_geojson
from covey.formats.reading import load_scenario
from tests.formats.helpers import EXAMPLES
from tests.support.stack import covey as command

FILES = {"template": EXAMPLES / "inspection.yaml", "devices": EXAMPLES / "drones.csv"}
ARGUMENTS = [EXAMPLES / "sites.csv", "--template", FILES["template"], "--devices", FILES["devices"]]
HOME, SITE = {"lat": 46.9, "lon": 7.4}, {"lat": 46.91, "lon": 7.4}


@pytest.fixture(scope="module")
def flown():
    scenario = load_scenario(EXAMPLES / "sites.csv", **FILES)
    return scenario, covey.simulate(scenario, "priority")


def fly(tasks, *devices):
    scenario = covey.Scenario(tasks=tasks, devices=devices)
    return scenario, covey.simulate(scenario, "priority")


def test_the_csv_has_every_leg(flown):
    _, result = flown
    rows = list(csv.DictReader(io.StringIO(schedule_csv(*flown))))
    assert {(r["task"], r["device"], float(r["start"])) for r in rows if r["kind"] == "task"} == {
        (visit.task, visit.device, round(visit.start, 3)) for visit in result.assignments
    }
    assert sum(row["kind"] == "recharge" for row in rows) == len(result.recharges) > 0


def test_text_stays_text_in_a_spreadsheet():
    for text in ("=1+1", " @x", "-2", "007", "1.10", "1E5", "3-4", "MARCH1", "TRUE", "1" * 16):
        assert as_text(text) == f"'{text}"
    for text in ("12", "pier 3", "007.overview", "market1"):
        assert as_text(text) == text
    written = schedule_csv(*fly([{"id": "é;=A1", "duration": 1}], {"id": "=cmd"}))
    assert written.startswith("\ufeff") and '"\'=cmd",1,"task","é;=A1"' in written


def test_geojson_has_a_point_for_each_task_and_a_line_for_each_flight(flown):
    features = schedule_geojson(*flown)["features"]
    points = {f["properties"].get("task"): f["geometry"]["coordinates"] for f in features}
    assert all(points[t.id] == [t.location.lon, t.location.lat] for t in flown[0].tasks)
    lines = [f["geometry"]["coordinates"] for f in features if f["properties"]["kind"] == "flight"]
    assert len(lines) == len(flight_plans(*flown, 50))
    assert all(line[0] == line[-1] == [7.4386, 46.9511] for line in lines)


def test_a_route_is_cut_at_the_antimeridian():
    task = {"id": "a", "duration": 1, "location": {"lat": -16, "lon": -179}}
    flown = fly([task], {"id": "u", "speed": 9, "location": {"lat": -18, "lon": 179}})
    route = schedule_geojson(*flown)["features"][0]["geometry"]["coordinates"]
    assert route == [[[179, -18], [180, -17]], [[-180, -17], [-179, -16]]]


def test_file_names_are_safe_and_distinct():
    ids = ["../up", "up", "UP", "無人機", "飛行機", "é" * 200]
    tasks = [{"id": id, "duration": 1, "location": SITE} for id in ids]
    devices = [{"id": id, "speed": 9, "location": HOME, "interests": [id]} for id in ids]
    names = [plan.stem for plan in flight_plans(*fly(tasks, *devices), 50)]
    assert names == [
        f"{stem}-01" for stem in ("up_3", "up", "UP_2", "device", "device_2", "e" * 60)
    ]


def test_a_plane_and_a_strangers_result_are_refused(flown):
    plane = fly([{"id": "a", "duration": 1, "location": {"x": 1, "y": 2}}], {"id": "u"})
    assert "x,y" in schedule_csv(*plane)
    with pytest.raises(covey.BadInput, match="needs lat/lon"):
        schedule_geojson(*plane)
    with pytest.raises(covey.BadInput, match="needs lat/lon"):
        flight_plans(*plane, 50)
    with pytest.raises(covey.BadInput, match="tasks that the scenario lacks: 'a'"):
        schedule_csv(flown[0], plane[1])


def test_the_commands_from_sites_to_plans(tmp_path, flown):
    scenario = tmp_path / "scenario.json"
    scenario.write_text(command("import", *ARGUMENTS).stdout, encoding="utf-8")
    assert load_scenario(scenario) == flown[0]

    result = flown[1].model_dump_json()
    done = command("export", scenario, "-", "-o", tmp_path / "plans", "--json", input=result)
    listed = sorted(file["path"] for file in json.loads(done.stdout)["files"])
    assert listed == sorted(map(str, (tmp_path / "plans").iterdir())) != []

    command("export", *ARGUMENTS, "--policy", "priority", "-o", tmp_path / "map.GeoJSON")
    assert json.loads((tmp_path / "map.GeoJSON").read_bytes()) == schedule_geojson(*flown)


def test_export_never_overwrites_its_input(tmp_path):
    (table := tmp_path / "tasks.csv").write_text("id,duration\na,1")
    done = command("export", table, "-o", table)
    assert (done.returncode, table.read_text()) == (2, "id,duration\na,1")
    assert "one of the input files" in done.stderr
