"""Scenarios with a world, offline: what is refused, what is flown, and what the verifier sees."""

import json
from collections import Counter

import numpy as np
import pytest

from covey import XY, BadInput, Impossible, Network, World, simulate
from covey.model import FleetSettings, dump
from covey.model.validation import parse
from covey.model.world_json import decode_world, encode_world
from covey.simulation.actual import Actual
from covey.simulation.simulate import run_simulation
from covey.status.forecast import forecast
from covey.status.learned import corrections
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import box, device, dock, random_scenario, scenario, task

each_policy = pytest.mark.parametrize("policy", ["priority", "lookahead"])
# The way from 0, 0 to 80, 0 turns at its tip, and is 100 long.
SPIKE = {"id": "spike", "polygon": [{"x": 40, "y": 30}, {"x": 30, "y": -90}, {"x": 50, "y": -90}]}
RING = [
    box("west", 10, -9, 12, 9),
    box("east", 18, -9, 20, 9),
    box("north", 10, 7, 20, 9),
    box("south", 10, -9, 20, -7),
]


def at(*xs):
    return [{"x": x, "y": 0} for x in xs]


def flown(policy, tasks, devices, **world):
    given = scenario(tasks, devices, world=world)
    result = simulate(given, policy)
    assert schedule_faults(given, result) == []
    return result


def polygon(*corners):
    return {"zones": [{"id": "z", "polygon": [{"x": x, "y": y} for x, y in corners]}]}


def network(seconds):
    return {"networks": {"car": {"places": at(0, 1), "seconds": seconds}}}


def circle(id, lat, lon):
    return {"id": id, "center": {"lat": lat, "lon": lon}, "radius": 5}


@pytest.mark.parametrize(
    ("world", "message"),
    [
        (polygon((0, 0), (9, 9), (9, 0), (0, 9)), "zone 'z': its polygon crosses or touches"),
        (polygon((0, 0), (1, 1), (2, 2)), "zone 'z': its corners lie on one line"),
        (polygon((0, 0), (1, 1), (0, 0)), "at least three different corners"),
        (polygon(*((i, i * i) for i in range(30_000))), "too many corners"),
        ({"zones": [circle(i, 0, 0) for i in range(1000)]}, "too many corners"),
        ({"zones": [{"id": "z", "radius": 5}]}, "needs a polygon, or a center and a radius"),
        ({"zones": [SPIKE, SPIKE]}, "zone 'spike': duplicate id"),
        ({"zones": [circle("a", 0, 0), circle("b", 0, 60)]}, "'b' reaches over 5,000 km"),
        ({"zones": [circle("a", 0, 0)], "docks": [dock("d", 0)]}, "but dock 'd' has x/y"),
        ({"zones": [circle("a", 0, 0)]}, "but the world has lat/lon"),
        ({"wind": {"speed": 3, "form": 9}}, "did you mean 'from'"),
        ({"wind": {"speed": -3, "from": 9}}, "wind.speed: must not be negative"),
        (network([[0, 1], [1]]), "is ragged: it has 2 rows, but row 1 has 1"),
        (network([[0]]), "has 2 places, but 1 rows"),
        *(
            (network([[0, 1], [cell, 0]]), "row 1, column 0 must be a number")
            for cell in (-1, "5", True, float("nan"), float("inf"), 10**400, [1])
        ),
        ({"networks": {"air": network([[0, 1], [1, 0]])["networks"]["car"]}}, "named 'air'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_faulty_world_is_refused_with_the_cause(world, message):
    with pytest.raises(BadInput, match=message):
        scenario([task("t", x=0)], world=world)


@pytest.mark.parametrize(
    ("of_task", "of_device", "message"),
    [
        ({"path": at(1)}, {}, "at least two locations"),
        ({"path": at(1, 2), "x": 1}, {}, "both a location and a path"),
        ({"path": [*at(1), {"lat": 1, "lon": 1}]}, {}, "mixes lat/lon with x/y"),
        ({"one_way": True}, {}, "are for a task with a path"),
        ({}, {"docks": ["rof"]}, "unknown dock 'rof'; did you mean 'roof'"),
        ({}, {"travel": "boat"}, "unknown network 'boat'; use one of air, ground"),
    ],
)
def test_a_faulty_path_or_an_unknown_name_is_refused(of_task, of_device, message):
    with pytest.raises(BadInput, match=message):
        scenario(
            [task("t", **of_task)], [device("d", **of_device)], world={"docks": [dock("roof", 0)]}
        )


def test_a_large_world_reads_back_from_its_json():
    seconds = np.random.default_rng(0).uniform(0, 999, (400, 400)).round(2)
    seconds[:200], seconds[300, 7] = seconds[:200].round(), np.inf
    roads = Network(places=at(*range(400)), seconds=seconds, credit="someone")
    world = World(networks={'a"': roads, "b": roads}, wind={"speed": 1, "from": 2})
    raw = b"".join(encode_world(world))
    assert json.loads(raw) == dump(world) and parse(World, decode_world(raw)) == world
    with pytest.raises(BadInput, match="row 300, column 7"):
        parse(World, decode_world(raw.replace(b"null", b"-1")))


@each_policy
def test_a_drone_turns_at_the_corner_both_ways_and_a_van_drives_through(policy):
    drone = device("d", 0, return_to_base=True)
    result = flown(policy, [task("t", x=80)], [drone], zones=[SPIKE])
    tip = (XY(x=40, y=30),)
    assert (result.assignments[0].via, result.returns[0].via) == (tip, tip)
    assert result.makespan == result.returns[0].finish == pytest.approx(210)
    result = flown(policy, [task("t", x=80)], [drone | {"travel": "ground"}], zones=[SPIKE])
    assert result.makespan == 170
    assert "via" not in result.model_dump_json() and "returns" not in result.model_dump_json()


@each_policy
@pytest.mark.parametrize(
    ("fields", "reversed", "makespan"),
    [({}, True, 10 + 80 + 5), ({"one_way": True}, False, 90 + 80 + 5), ({"speed": 0.5}, True, 175)],
)
def test_a_path_is_entered_at_the_quicker_end(policy, fields, reversed, makespan):
    result = flown(policy, [task("t", 5, path=at(90, 10), **fields)], [device("d", 0)])
    assert (result.assignments[0].reversed, result.makespan) == (reversed, makespan)
    assert result.lower_bound >= 10 + 80 + 5


@each_policy
def test_a_path_is_flown_with_the_wind(policy):
    tasks, wind = [task("t", 0, path=at(60, -60))], {"speed": 0.5, "from": 270}
    result = flown(policy, tasks, [device("d", 0)], wind=wind)
    assert (result.assignments[0].reversed, result.makespan) == (True, pytest.approx(120 + 80))


@each_policy
def test_a_van_goes_by_the_table(policy):
    roads = {"car": {"places": at(1, 99), "seconds": [[0, 7], [30, 0]]}}
    van = device("van", 0, travel="car", return_to_base=True)
    assert flown(policy, [task("t", x=100)], [van], networks=roads).makespan == 9 + 10 + 32


@each_policy
def test_a_drone_hops_from_dock_to_dock_to_a_far_task_and_home_again(policy):
    docks = [dock("a", 90), dock("b", 180), dock("wrong way", -20)]
    battery = {"endurance": 100, "recharge_time": 7, "docks": [each["id"] for each in docks]}
    drone = device("d", 0, return_to_base=True, **battery)
    result = flown(policy, [task("t", x=220)], [drone], docks=docks)
    assert [leg.location.x for leg in result.recharges] == [90, 180, 180, 90]
    assert result.makespan == result.returns[0].finish == 440 + 10 + 4 * 7


@each_policy
def test_a_drone_recharges_at_the_dock_that_suits_its_next_task(policy):
    docks = [dock("behind", 25), dock("ahead", 50)]
    tasks = [task("first", 40, x=30), task("second", 40, "first", x=55)]
    drone = device("d", 0, endurance=100, docks=["behind", "ahead"])
    result = flown(policy, tasks, [drone], docks=docks)
    assert (result.recharges[0].location.x, result.makespan) == (50, 135)


@pytest.mark.parametrize(
    ("of_task", "of_device", "world", "message"),
    [
        ({"x": 40}, {}, {"zones": [SPIKE]}, "it lies in the no-fly zone 'spike'"),
        ({"path": at(10, 80)}, {}, {"zones": [SPIKE]}, "its path crosses the no-fly zone 'spike'"),
        ({"x": 9}, {}, {"wind": {"speed": 1, "from": 0}}, "d stays down.*wind of 1"),
        (
            {"path": at(9, 5), "speed": 0.2, "one_way": True},
            {},
            {"wind": {"speed": 0.5, "from": 270}},
            "wind is too strong to make headway along its path",
        ),
        (
            {"x": 15},
            {},
            {"zones": RING},
            "it is cut off by the no-fly zones",
        ),
        ({"x": 1}, {"travel": "car"}, network([[0, None], [1, 0]]), "'car' has no way there"),
        (
            {"x": 1},
            {"travel": "car", "return_to_base": True},
            network([[0, 1], [None, 0]]),
            "d has no way back to its base",
        ),
    ],
)
def test_an_impossible_task_names_what_is_in_the_way(of_task, of_device, world, message):
    with pytest.raises(Impossible, match=message):
        simulate(scenario([task("t", **of_task)], [device("d", 0, **of_device)], world=world))


@each_policy
def test_random_worlds_are_flown_by_the_rules(policy):
    seen = Counter()
    for seed in range(120):
        given = random_scenario(seed, most_tasks=8, world=True)
        try:
            result = simulate(given, policy)
        except Impossible as error:
            # Never for want of trying.
            assert error.reasons and "kept for" not in str(error) and "busy" not in str(error), seed
            continue
        assert schedule_faults(given, result) == [], seed
        seen["detours"] += any(leg.via for leg in result.assignments)
        seen["reversed"] += any(leg.reversed for leg in result.assignments)
        seen["docks"] += any(leg.location for leg in result.recharges)
        seen["returns"] += bool(result.returns)
    assert min(seen.values()) >= 3, seen


def test_the_verifier_sees_each_breach_of_the_world():
    line = task("t", 0, path=at(90, 80))
    drone = device("d", 0, endurance=150, docks=["out"], return_to_base=True)
    world = {"zones": [SPIKE], "docks": [dock("out", 85)]}
    good = flown("priority", [line], [drone], **world)

    def faults(result, line=line, drone=drone, **keys):
        return " ".join(schedule_faults(scenario([line], [drone], world=world | keys), result))

    straight = good.assignments[0].model_copy(update={"via": ()})
    assert "enters the zone spike" in faults(good.model_copy(update={"assignments": [straight]}))
    assert "home through spike" in faults(good.model_copy(update={"returns": []}))
    assert "stranded" in faults(good.model_copy(update={"recharges": []}))
    assert "no dock" in faults(good, drone=drone | {"docks": []})
    assert "can't be there before" in faults(good, wind={"speed": 0.1, "from": 90})
    assert "stays for less" in faults(good, line | {"speed": 0.5})
    assert "last point" in faults(good, line | {"one_way": True})


def lines(speed=2, wind=0.8):
    tasks = [task(f"t{i}", 20, path=[{"x": 300 * i, "y": y} for y in (0, 400)]) for i in range(9)]
    world = {"wind": {"speed": wind, "from": 20}, "zones": [box("z", 100, -90, 200, 500)]}
    return scenario(tasks, [device("d", -300, speed=speed)], world=world)


def learned(told, actual):
    run = run_simulation(told, FleetSettings(policy="lookahead"), actual=Actual.of(told, actual))
    assert schedule_faults(actual, run.result()) == []
    return {each.of: each.factor for each in corrections(run.dispatcher.records)}


def test_a_known_wind_and_detours_are_not_taken_for_a_pace():
    assert learned(lines(), lines()) == {}


def test_slowness_along_paths_is_put_down_to_the_device_and_not_to_the_work():
    assert learned(lines(wind=0), lines(speed=1, wind=0)) == {"travel": pytest.approx(2, rel=0.02)}


def test_devices_fly_in_the_actual_wind():
    told = scenario([task("t", 0, x=90)], [device("d", 0)])
    windy = scenario(
        [task("t", 0, x=90)], [device("d", 0)], world={"wind": {"speed": 0.5, "from": 90}}
    )
    assert simulate(told, "priority", actual=windy).makespan == pytest.approx(180)
    with pytest.raises(BadInput, match="too strong for the speed of 'd'"):
        simulate(lines(), "priority", actual=lines(wind=2))


def test_the_forecast_plans_detours_and_hops():
    fleet = Fleet(clock_stopped=True)
    fleet.change_world(zones=[SPIKE], docks=[dock("a", 80), dock("b", 180)])
    fleet.arrive(device("d", 0, endurance=110, docks=["a", "b"]))
    fleet.submit([task("t", 10, x=200)])
    ahead = forecast(fleet.records, 0)
    assert [item.leg.target for item in ahead.legs["d"]] == [(80, 0), (180, 0), (200, 0)]
    assert ahead.legs["d"][0].leg.via and ahead.finishes["m"] == pytest.approx(230)
