import random
from itertools import pairwise

import pytest
from pytest import approx

from covey.dispatch.dispatcher import Dispatcher
from covey.model import FleetSettings, Scenario
from covey.model.messages import Advise, ChangeSettings, DeviceArrived, SubmitMission
from covey.model.validation import parse
from covey.policies import make_policy
from covey.rules.bounds import lower_bound
from covey.simulation.engine import Simulation
from covey.status import forecast as forecasting
from covey.status.forecast import forecast
from tests.planner.helpers import task


def at(x):
    return {"x": x, "y": 0}


def before_take_off(tasks, devices, routes=None, policy="priority"):
    scenario, dispatcher = (
        parse(Scenario, {"tasks": tasks, "devices": devices}),
        Dispatcher(make_policy),
    )
    dispatcher.apply_control(ChangeSettings(changes={"policy": policy}), 0)
    for device in scenario.devices:
        dispatcher.apply_event(DeviceArrived(device=device), 0)
    dispatcher.apply_control(SubmitMission(mission="m", upload="u", tasks=scenario.tasks), 0)
    if routes:
        dispatcher.apply_control(Advise(routes=routes, revision=0), 0)
    return forecast(dispatcher.records, 0)


def legs(ahead, device):
    return [(step.task, step.leg.depart, step.leg.finish) for step in ahead.legs[device]]


def random_scenario(seed):
    dice = random.Random(seed)

    def place():
        return {"x": dice.uniform(0, 100), "y": dice.uniform(0, 100)}

    tasks = [
        task(
            f"t{i}",
            dice.uniform(5, 50),
            location=place(),
            after=[f"t{j}" for j in dice.sample(range(i), min(i, dice.randrange(3)))],
            requires=dice.sample(["rgb", "sonar"], dice.randrange(2)),
        )
        for i in range(60)
    ]
    devices = [
        {"id": f"d{i}", "location": place(), "speed": 3, "skills": [["rgb", "sonar"][i % 2]]}
        for i in range(6)
    ]
    return {"tasks": tasks, "devices": devices}


@pytest.mark.parametrize("seed", range(3))
def test_at_every_moment_of_a_run_it_foresees_the_end(seed):
    foreseen = []

    class Watched(Simulation):
        def before_deciding(self):
            foreseen.extend(forecast(self.dispatcher.records, self.now).finishes.values())

    run = Watched(parse(Scenario, random_scenario(seed)), FleetSettings(policy="priority"))
    run.run()
    assert len(foreseen) >= 60
    assert foreseen == approx([run.result().makespan] * len(foreseen), rel=0.05)


@pytest.mark.parametrize(
    ("policy", "order"),
    [("priority", ["far", "near", "middle"]), ("lookahead", ["near", "middle", "far"])],
)
def test_only_under_priority_does_rank_count_for_more_than_travel(policy, order):
    sites = {"far": (12, 300), "near": (11, 100), "middle": (10, 200)}
    tasks = [task(id, duration, location=at(x)) for id, (duration, x) in sites.items()]
    ahead = before_take_off(tasks, [{"id": "d", "location": at(0)}], policy=policy)
    assert [step.task for step in ahead.legs["d"]] == order


def test_planned_legs_keep_the_order_of_tasks_and_never_overlap():
    scenario = random_scenario(7)
    ahead = before_take_off(**scenario)
    planned = {step.task: step.leg for steps in ahead.legs.values() for step in steps}
    for spec in scenario["tasks"]:
        assert all(planned[id].finish <= planned[spec["id"]].start for id in spec["after"])
    for steps in ahead.legs.values():
        assert all(a.leg.finish <= b.leg.depart for a, b in pairwise(steps))


def test_it_counts_recharging_and_the_flight_home():
    device = {"id": "d", "location": at(0), "endurance": 60, "recharge_time": 100}
    tasks = [task("a", 30, location=at(10)), task("b", 30, location=at(10))]
    ahead = before_take_off(tasks, [device | {"return_to_base": True}])
    assert legs(ahead, "d") == [("a", 0, 40), (None, 40, 150), ("b", 150, 190)]
    assert ahead.finishes == {"m": 200}


def test_it_keeps_hours_breaks_and_earliest_starts():
    tasks = [task("a", 20), task("b", 10), task("c", 5, earliest_start=500)]
    ahead = before_take_off(tasks, [{"id": "d", "available_from": 5, "breaks": [[30, 100]]}])
    assert legs(ahead, "d") == [("a", 5, 25), ("b", 100, 110), ("c", 500, 505)]


@pytest.mark.parametrize("device", [{"available_until": 5}, {"interests": []}, {"skills": []}])
def test_there_is_no_finish_if_a_task_cannot_be_done(device):
    able = {"id": "d", "skills": ["rgb"]}
    assert before_take_off([task("a", requires=["rgb"])], [able | device]).finishes == {"m": None}


def test_it_follows_advice_and_fills_in_what_that_leaves_out():
    tasks = [task("long", 50), task("short", 10), task("new", 1)]
    routes = {
        "e": [["m", "short", 0, 0, 7], ["m", "long", 7, 7, 9]],
        "gone": [["m", "new", 0, 0, 1]],
    }
    ahead = before_take_off(tasks, [{"id": "d"}, {"id": "e"}], routes)
    assert legs(ahead, "e") == [("short", 0, 10), ("long", 10, 60)]
    assert legs(ahead, "d") == [("new", 0, 1)]


def test_a_huge_fleet_gets_an_estimate_from_its_workload(monkeypatch):
    scenario = random_scenario(1)
    detailed = before_take_off(**scenario).finishes["m"]
    monkeypatch.setattr(forecasting, "MOST_TASKS", 10)
    rough = before_take_off(**scenario)
    assert not rough.legs
    assert 0.8 * lower_bound(parse(Scenario, scenario)) <= rough.finishes["m"] <= detailed
