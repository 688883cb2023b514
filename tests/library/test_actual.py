"""Simulations in which the devices are not as the fleet was told."""

from random import Random

import pytest

from benchmarks.estimates import draw_actual
from covey import BadInput, Scenario, load_scenario, simulate
from covey.model import FleetSettings
from covey.simulation.actual import Actual
from covey.simulation.engine import Simulation
from covey.status.forecast import forecast
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import POLICIES
from tests.support.scenarios import device, task


def scenario(tasks, devices):
    return Scenario.model_validate({"tasks": tasks, "devices": devices})


def survey(seed, count=40, **fields):
    random = Random(seed)
    tasks = [
        {
            "id": f"t{n}",
            "duration": random.uniform(30, 120),
            "kind": random.choice(["photo", "thermal"]),
            "location": {"x": random.uniform(-1000, 1000), "y": random.uniform(-1000, 1000)},
        }
        for n in range(count)
    ]
    return scenario(tasks, [device(f"d{n}", x=0, speed=10, **fields) for n in range(3)])


def with_devices(told, change):
    devices = tuple(each.model_copy(update=change(each)) for each in told.devices)
    return told.model_copy(update={"devices": devices})


def run_under(policy, told, actual, kind=Simulation, **settings):
    run = kind(told, FleetSettings(policy=policy, **settings), actual=Actual.of(told, actual))
    run.run()
    return run


@pytest.mark.parametrize("policy", POLICIES)
def test_the_schedule_is_one_of_the_actual_scenario(policy):
    told = survey(0)
    actual = draw_actual(told, 0)
    result = simulate(told, policy, actual=actual, iterations=500)
    assert not schedule_faults(actual, result)
    assert schedule_faults(told, result)


@pytest.mark.parametrize("policy", ["lookahead", "search"])
def test_the_first_decision_knows_nothing_of_the_truth(policy):
    told = scenario([task("t", 10, x=100)], [device("a", x=0, speed=2), device("b", x=-20)])
    actual = with_devices(told, lambda d: {"speed": {"a": 1.8, "b": 50}[d.id]})
    [leg] = simulate(told, policy, actual=actual, iterations=100).assignments
    assert (leg.device, leg.finish) == ("a", pytest.approx(100 / 1.8 + 10))


@pytest.mark.parametrize("policy", ["priority", "lookahead"])
def test_an_actual_scenario_that_is_as_told_changes_nothing(policy):
    told = survey(1)
    plain, same = (simulate(told, policy, actual=a) for a in (None, told))
    assert same.makespan == pytest.approx(plain.makespan)


def test_ids_that_differ_are_named():
    told = scenario([task("t")], [device("a")])
    with pytest.raises(BadInput, match=r"(?s)lacks 't'.*only it has 'u'.*only it has 'b'"):
        simulate(told, actual=scenario([task("u")], [device("a"), device("b")]))


def test_the_papers_choices_stay_whatever_is_learned():
    told = survey(2)
    on, off = (run_under("priority", told, draw_actual(told, 2), learning=x) for x in (True, False))
    assert on.dispatcher.records.kinds
    assert on.result().assignments == off.result().assignments


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_no_battery_runs_out_with_slow_devices_and_a_reserve(policy, seed):
    told, random = survey(seed, 25, endurance=900, reserve=180, recharge_time=60), Random(seed)
    actual = with_devices(told, lambda d: {"speed": d.speed * random.uniform(2 / 3, 1)})
    result = simulate(told, policy, actual=actual, iterations=300)
    assert result.recharges
    assert not schedule_faults(with_devices(actual, lambda d: {"reserve": 0.0}), result)


class Watched(Simulation):
    expected = None

    def before_deciding(self):
        records = self.dispatcher.records
        done = [t for t in records.tasks.get(self.mission, {}).values() if t.state == "completed"]
        if self.expected is None and len(done) >= len(self.scenario.tasks) / 4:
            self.expected = forecast(records, self.now).finishes[self.mission]


def test_the_forecast_is_near_once_a_quarter_is_done():
    told = survey(3, 60)
    run = run_under("lookahead", told, draw_actual(told, 3), Watched)
    assert run.result().makespan > 1.2 * simulate(told, "lookahead").makespan
    assert run.expected == pytest.approx(run.result().makespan, rel=0.1)


def test_a_tables_kind_is_read_only_when_it_is_named(tmp_path):
    (path := tmp_path / "tasks.csv").write_text("id,duration,kind\nt,5,thermal\n")
    with pytest.warns(UserWarning, match="hold no field"):
        assert load_scenario(path).tasks[0].payload == {"kind": "thermal"}
    assert load_scenario(path, columns={"kind": "kind"}).tasks[0].kind == "thermal"
