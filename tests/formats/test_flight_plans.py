"""Exported plans, flown by arithmetic as an autopilot would fly them."""

import json
from itertools import pairwise

import pytest
import shapely
from pymavlink import mavwp

import covey
from covey.formats.exports.flight_plans import as_plan, as_waypoints, flight_plans, speed_notes
from covey.formats.reading import load_scenario
from covey.model import dump
from tests.formats.helpers import EXAMPLES
from tests.mavlink.airframe import at, metres
from tests.support.stack import covey as command

SQUARE = [at(400, -300), at(800, -300), at(800, 200), at(400, 200)]
WORLD = {
    "zones": [
        {"id": "square", "polygon": [*SQUARE, SQUARE[0]]},
        {"id": "round", "center": at(0, 900), "radius": 80},
    ],
    "wind": {"speed": 4, "from": 270},
    "docks": [{"id": "roof", "location": at(1500, 0)}],
}
TASKS = [
    {"id": "mast", "duration": 60, "location": at(1200, 0), "payload": {"camera_trigger": True}},
    {"id": "line", "duration": 10, "after": ["mast"], "speed": 6, "earliest_start": 400}
    | {"path": [at(1300, 1500), at(1400, 600), at(1500, 100)], "payload": {"camera_trigger": "25"}},
]
DRONE = {"id": "u", "speed": 10, "location": at(0, 0), "endurance": 700, "docks": ["roof"]}
DRONE["return_to_base"] = True
# PX4's speed in a return to launch.
RETURN_SPEED = 5


def planned(scenario, **options):
    result = covey.simulate(scenario, "priority")
    return scenario, result, flight_plans(scenario, result, 35, **options)


def flown(plan):
    """Each place that it comes to, with the times of arriving and of leaving."""
    mission = as_plan(plan, "px4", ())["mission"]
    home = here = metres(*mission["plannedHomePosition"][:2])
    now, speed, visits = plan.flight.legs[0].depart, None, []
    for item in mission["items"]:
        code, (hold, new_speed, _, _, lat, lon, _) = item["command"], item["params"]
        speed = {178: new_speed, 20: RETURN_SPEED}.get(code, speed)
        if code in (16, 20, 21):
            place = home if code == 20 else metres(lat, lon)
            now += abs(place - here) and abs(place - here) / speed
            visits.append((place, now, now := now + hold))
            here = place
    return visits


def assert_on_time(scenario, result, plans):
    legs, seen = {leg.task: leg for leg in result.assignments}, set()
    for plan in plans:
        visits = flown(plan)
        assert visits[-1][2] - visits[0][1] <= plan.flight.device.endurance
        for task in plan.flight.tasks:
            leg, line = legs[task.id], task.path or [task.location]
            entry, exit = (metres(**dump(line[i])) for i in ((-1, 0) if leg.reversed else (0, -1)))
            for place, moment in ((entry, leg.start), (exit, leg.finish)):
                assert any(abs(p - place) < 0.1 and a - 1 < moment < b + 1 for p, a, b in visits)
            seen.add(task.id)
    assert seen == {task.id for task in scenario.tasks}


def test_each_plan_keeps_the_schedule_and_is_home_within_its_battery():
    files = {"template": EXAMPLES / "inspection.yaml", "devices": EXAMPLES / "drones.csv"}
    scenario, result, plans = planned(load_scenario(EXAMPLES / "sites.csv", **files))
    assert_on_time(scenario, result, plans)
    for plan in plans:
        items = as_plan(plan, "px4", ())["mission"]["items"]
        codes = [item["command"] for item in items]
        assert codes[:3] + codes[-2:] == [22, 16, 178, 16, 20]
        assert items[0]["params"][4:] == items[-2]["params"][4:] == [46.9511, 7.4386, 35]
        assert [item["doJumpId"] for item in items] == list(range(1, len(items) + 1))


@pytest.mark.parametrize("clearance", [0, 5])
def test_plans_go_round_zones_in_the_wind_along_paths_and_to_docks(clearance):
    scenario = covey.Scenario(tasks=TASKS, devices=[DRONE], world=WORLD)
    scenario, result, plans = planned(scenario, clearance=clearance)
    square = shapely.box(400, -300, 800, 200)
    places = [[(p.real, p.imag) for p, *_ in flown(plan)] for plan in plans]
    gap = shapely.MultiLineString(places).distance(square.buffer(-1)) - 1
    assert gap == pytest.approx(clearance, abs=0.2)
    if not clearance:
        assert_on_time(scenario, result, plans)
    assert plans[0].items[-1].command == 21 and places[0][-1] == pytest.approx((1500, 0))
    assert all(a[-1] == pytest.approx(b[0]) for a, b in pairwise(places))
    assert places[-1][-1] == pytest.approx((0, 0), abs=1e-6)
    photos = [(i.command, i.params[0]) for plan in plans for i in plan.items if i.command > 200]
    assert photos == [(203, 0), (206, 25), (206, 0)]
    assert "u must fly at up to 14 m/s" in speed_notes(plans)[0]

    fence = as_plan(plans[0], "px4", scenario.world.zones)["geoFence"]
    corners = [list(corner.values()) for corner in SQUARE]
    assert fence["polygons"] == [{"polygon": corners, "inclusion": False, "version": 1}]
    assert fence["circles"][0]["circle"] == {"center": list(at(0, 900).values()), "radius": 80}


def test_a_waypoints_file_holds_the_same_items_behind_its_home(tmp_path):
    *_, plans = planned(covey.Scenario(tasks=TASKS, devices=[DRONE], world=WORLD))
    for plan in plans:
        (path := tmp_path / "flight.waypoints").write_text(as_waypoints(plan))
        loader = mavwp.MAVWPLoader()
        assert loader.load(str(path)) == len(plan.items) + 1
        home, *read = loader.wpoints
        assert (home.frame, home.command, home.x) == (0, 16, pytest.approx(plan.origin.lat))
        for got, item in zip(read, as_plan(plan, "ardupilot", ())["mission"]["items"], strict=True):
            params = [got.param1, got.param2, got.param3, got.param4, got.x, got.y, got.z]
            assert (got.command, got.frame) == (item["command"], item["frame"])
            assert params == pytest.approx([each or 0 for each in item["params"]], abs=1e-7)


def test_the_command_writes_waypoints_only_for_what_flies_and_says_what_they_lack(tmp_path):
    van = {"id": "van", "speed": 9, "location": at(0, 0), "travel": "ground", "skills": ["spade"]}
    tasks = [TASKS[0] | {"pinned_to": "u"}, {"id": "dig", "duration": 5, "requires": ["spade"]}]
    scenario = {"tasks": tasks, "devices": [DRONE, van], "world": WORLD}
    (file := tmp_path / "scenario.json").write_text(json.dumps(scenario))
    done = command("export", file, "--policy", "priority", "-o", tmp_path / "day.waypoints")
    assert [path.name for path in tmp_path.glob("*.waypoints")] == ["day.waypoints"]
    assert all(each in done.stderr for each in ("don't fly: van", "as a fence", "--clearance"))
