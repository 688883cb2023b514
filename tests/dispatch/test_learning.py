"""What a fleet learns from reported times, and what doesn't spoil it."""

import pytest

from covey.model.messages import ChangeSettings, ResetLearning
from covey.status.learned import corrections
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task


def fleet_with(tasks, policy="priority", **settings):
    fleet = Fleet(policy, **{"device_timeout": 1e9} | settings)
    fleet.arrive(device("a", 0))
    fleet.submit(tasks)
    return fleet


def thermal(count):
    return [task(f"t{n}", 100, x=0, kind="thermal") for n in range(count)]


def work(fleet, *times, starts=True):
    for seconds in times:
        if starts:
            fleet.answer("a", "task_started")
        fleet.wait(seconds)
        fleet.answer("a")


def learned(fleet):
    return {(each.of, each.name): each.factor for each in corrections(fleet.records)}


def planned_work(fleet, mission="m"):
    leg = fleet.records.tasks[mission][fleet.task_of("a")].attempts[-1]
    return leg.finish - leg.start


TWICE = {("kind", "thermal"): pytest.approx(2, rel=0.03)}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("starts", [True, False])
def test_a_kind_that_takes_twice_as_long_is_planned_so(policy, starts):
    fleet = fleet_with(thermal(5), policy)
    work(fleet, 200, 200, 200, starts=starts)
    assert learned(fleet) == TWICE
    assert planned_work(fleet) == pytest.approx(200, rel=0.03)
    assert corrections(fleet.records)[0].message == "thermal tasks take 2.0 times their estimate"


def test_exact_times_change_nothing():
    fleet = fleet_with(thermal(5))
    work(fleet, 100, 100, 100)
    assert (learned(fleet), planned_work(fleet)) == ({}, 100)


@pytest.mark.parametrize("times", [(1500, 100, 100), (100, 100, 1500), (100, 6, 100)])
def test_one_outlier_spoils_nothing(times):
    fleet = fleet_with(thermal(5))
    work(fleet, *times)
    assert learned(fleet) == {}


def test_overdue_work_counts_before_it_ends_and_not_if_it_fails():
    fleet = fleet_with(thermal(2))
    fleet.answer("a", "task_started")
    fleet.wait(250)
    assert learned(fleet)["kind", "thermal"] > 1.5
    fleet.answer("a", "task_failed")
    assert learned(fleet) == {}


def test_a_paused_mission_teaches_nothing_by_its_pause():
    fleet = fleet_with(thermal(3))
    fleet.change("pause")
    work(fleet, 100)
    fleet.wait(1000)
    fleet.change("resume")
    work(fleet, 100)
    assert learned(fleet) == {}


def test_a_stopped_clock_teaches_nothing():
    fleet = fleet_with(thermal(2))
    fleet.answer("a", "task_started")
    fleet.wait(20)
    fleet.control(ChangeSettings(changes={"clock_stopped": True}))
    fleet.wait(80)
    fleet.control(ChangeSettings(changes={"clock_stopped": False}))
    fleet.answer("a")
    assert learned(fleet) == {}


def test_a_result_that_waited_for_a_lost_link_teaches_nothing():
    fleet = fleet_with(thermal(1), device_timeout=60)
    fleet.answer("a", "task_started")
    assignment = fleet.last("a").assignment
    fleet.wait(900)
    fleet.event("task_completed", "a", assignment=assignment)
    assert (fleet.state("t0"), learned(fleet)) == ("completed", {})


def test_a_slow_device_shows_in_its_positions_before_it_arrives():
    fleet = fleet_with([task("far", 10, x=1000)])
    fleet.wait(450)
    fleet.event("heartbeat", "a", location={"x": 300, "y": 0})
    assert learned(fleet) == {("travel", "a"): pytest.approx(1.5, rel=0.03)}
    assert fleet.records.tasks["m"]["far"].attempts[-1].arrive == pytest.approx(1500, rel=0.03)


def test_what_is_learned_outlasts_a_takeover_and_its_mission():
    fleet = fleet_with(thermal(3))
    work(fleet, 200, 200, 200)
    fleet.restart()
    fleet.submit(thermal(1), "next")
    assert planned_work(fleet, "next") == pytest.approx(200, rel=0.03)


def test_a_reset_goes_back_to_the_estimates():
    fleet = fleet_with(thermal(6))
    work(fleet, 200, 200, 200)
    fleet.control(ResetLearning())
    assert learned(fleet) == {}
    assert fleet.noted("learning_reset")
    fleet.answer("a", "task_failed")
    assert planned_work(fleet) == 100


def test_learning_can_be_off():
    fleet = fleet_with(thermal(5), learning=False)
    work(fleet, 200, 200, 200)
    assert (learned(fleet), planned_work(fleet)) == ({}, 100)


def test_a_battery_is_never_trusted_to_be_quicker_than_declared():
    fleet = Fleet("lookahead", device_timeout=1e9)
    fleet.arrive(device("a", 0, endurance=400))
    fleet.submit(thermal(3), open=True)
    work(fleet, 50, 50, 50)
    assert learned(fleet) == {("kind", "thermal"): pytest.approx(0.5, rel=0.03)}
    fleet.add([task("long", 600, x=0, kind="thermal")])
    assert fleet.state("long") == "pending"
    assert ("impossible", "long") in fleet.alerts()


@pytest.mark.parametrize(
    ("ready", "duration", "waits"), [(True, 20, 2), (False, 20, 0), (True, 1, 0)]
)
def test_the_first_decision_waits_only_for_an_optimizer_and_long_legs(ready, duration, waits):
    fleet = Fleet("search")
    fleet.arrive(device("a", 0))
    fleet.submit([task("t", duration, x=0)], optimizer_ready=ready)
    assert (fleet.task_of("a") is None) == bool(waits)
    fleet.wait(waits)
    assert fleet.task_of("a") == "t"


def test_it_does_not_wait_in_a_fleet_that_is_advised_by_regions(monkeypatch):
    monkeypatch.setattr("covey.rules.waits.MOST_ADVISED_TASKS", 1)
    fleet = Fleet("search")
    fleet.arrive(device("a", 0))
    fleet.submit([task("t", 20, x=0), task("u", 10, x=0)], optimizer_ready=True)
    assert fleet.task_of("a") == "t"


def test_times_that_only_scatter_teach_nothing():
    fleet = fleet_with(thermal(9))
    for seconds in (125, 110, 75, 120, 90, 128, 82, 105):
        work(fleet, seconds)
        assert learned(fleet) == {}
