"""Devices that fail, hang or misreport can't hurt a mission, and somebody is told."""

import msgspec
import pytest

from covey import XY, LatLon
from covey.model.messages import Advise
from covey.search.drift import has_drifted, is_outdated
from covey.search.warmup import load_kernels
from covey_optimizer.searcher import Searcher
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task

pytestmark = pytest.mark.parametrize("policy", POLICIES)

NOWHERE, BALTIMORE = {"lat": 0, "lon": 0}, {"lat": 39.29, "lon": -76.61}
PIER = {"lat": 39.28, "lon": -76.61}


def patient(policy):
    return Fleet(policy, device_timeout=1e9)


def fail_for(fleet, id, seconds):
    """The device fails whatever it is given, at once."""
    until = fleet.wall + seconds
    while fleet.wall < until:
        if fleet.task_of(id):
            fleet.answer(id, "task_failed", reason="no lens")
        else:
            fleet.wait(10)


def work_off(fleet, id):
    while fleet.task_of(id):
        fleet.answer(id)


def assigned(fleet, id):
    return [command for command in fleet.commands.get(id, []) if command.type == "assign"]


@pytest.mark.parametrize("attempts", [1, 3])
def test_a_device_that_fails_everything_is_rested_and_costs_no_task(policy, attempts):
    fleet = patient(policy)
    fleet.arrive(device("bad", 0), device("sound", 0))
    fleet.event("device_lost", "sound")
    fleet.submit([task(f"t{n}", x=n, max_attempts=attempts) for n in range(20)])
    fail_for(fleet, "bad", 1000)
    assert fleet.records.missions["m"].counts == {"pending": 20}
    rests = [entry.at for entry in fleet.noted("device_rested")]
    assert rests == [0, 60, 180, 420, 900]
    assert fleet.alerts() == {("rested", "bad"), ("lost", "sound"), ("impossible", "t0")}
    assert not any(record.attempts_used for record in fleet.records.tasks["m"].values())

    fleet.restart()
    fleet.event("heartbeat", "sound")
    work_off(fleet, "sound")
    assert fleet.state() == "completed"


def test_a_rested_device_that_succeeds_is_trusted_again(policy):
    fleet = patient(policy)
    fleet.arrive(device("d"))
    fleet.submit([task(f"t{n}") for n in range(9)])
    fail_for(fleet, "d", 30)
    assert fleet.records.missions["m"].counts == {"failed": 2, "pending": 7}
    assert fleet.why("t8").reason == "resting"
    fleet.wait(30)
    fleet.answer("d")
    fleet.answer("d", "task_failed")
    assert fleet.task_of("d") and not fleet.alerts()


def test_tasks_that_every_device_fails_do_fail_in_the_end(policy):
    fleet = patient(policy)
    fleet.arrive(device("d"))
    fleet.submit([task(f"t{n}") for n in range(4)])
    fail_for(fleet, "d", 5000)
    assert fleet.records.missions["m"].counts == {"failed": 4}
    assert len(assigned(fleet, "d")) == 12


def test_a_task_that_brings_a_device_down_is_not_given_to_it_for_ever(policy):
    fleet = patient(policy)
    fleet.arrive(device("d"), device("away"))
    fleet.event("device_lost", "away")
    fleet.submit([task("poison", 50), task("harmless")])
    for _ in range(20):
        if fleet.task_of("d") == "poison":
            fleet.event("device_lost", "d")
            fleet.event("heartbeat", "d")
    assert fleet.task_of("d") == "harmless"
    assert fleet.why("poison").reason == "passed_over"
    assert ("impossible", "poison") in fleet.alerts()
    fleet.answer("d")
    fleet.event("heartbeat", "away")
    work_off(fleet, "away")
    assert fleet.state() == "completed"


def test_a_device_that_cannot_get_home_is_not_sent_again_and_again(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0, endurance=1000))
    fleet.submit([task("a", x=10)])
    fleet.answer("d")
    for _ in range(50):
        fleet.answer("d", "task_failed", reason="jammed")
        fleet.event("heartbeat", "d")
    assert len(fleet.noted("device_sent_to_recharge")) == 3
    fleet.wait(60)
    assert len(fleet.noted("device_sent_to_recharge")) == 4


def test_a_device_whose_position_jitters_at_its_base_goes_home_once(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0, return_to_base=True))
    fleet.submit([task("a", x=10)])
    fleet.answer("d")
    for step in range(10):
        fleet.wait(10)
        fleet.event("heartbeat", "d", location={"x": 0.1 + step / 10, "y": 0})
    assert len(fleet.noted("device_sent_to_go_home")) == 1


@pytest.mark.parametrize("declared", [{"endurance": 1000}, {}])
@pytest.mark.parametrize("reads_first", [True, False])
def test_a_battery_counts_for_what_it_really_holds(policy, declared, reads_first):
    """Its reading comes with `recharged`, or only once it has been sent off again."""
    fleet = patient(policy)
    fleet.arrive(device("d", 0, **declared))
    fleet.event("heartbeat", "d", endurance_left=400)
    fleet.submit([task("far", 100, x=200)])
    for _ in range(20):
        if fleet.last("d").type == "cancel":
            fleet.answer("d", "task_cancelled")
        elif fleet.records.devices["d"].assignment:
            fleet.answer("d", "recharged", decide=not reads_first)
            fleet.event("heartbeat", "d", endurance_left=400)
    assert len(assigned(fleet, "d")) <= 2 and len(fleet.noted("device_recharged")) <= 3
    assert "500 s there and back with an endurance of 400 s" in fleet.why("far").message
    weak = {("weak_battery", "d")} if declared else set()
    assert fleet.alerts() == {("impossible", "far")} | weak

    fleet.restart()
    fleet.event("heartbeat", "d", endurance_left=1000)
    assert fleet.task_of("d") == "far" and not fleet.alerts()


def test_nothing_is_kept_for_a_device_that_hangs(policy):
    """Under `search`, with the optimizer advising whenever it would."""
    fleet, searcher = patient(policy), Searcher(budget=0.02, seed=0)
    fleet.arrive(device("hung", 0), device("idle", 200))
    fleet.submit([task("stuck", 20, x=0)], open=True)
    fleet.add([task("new", 20, x=1)])
    while not fleet.task_of("idle") and fleet.wall < 400:
        wanted = is_outdated(fleet.records) or has_drifted(fleet.records, fleet.wall)
        if policy == "search" and wanted and load_kernels():
            routes = searcher._search(fleet.records, fleet.wall, lambda: False).routes
            revision = fleet.records.fleet.revision
            fleet.control(Advise(routes=msgspec.to_builtins(routes), revision=revision))
        fleet.wait(20)
    assert fleet.task_of("idle") == "new"
    fleet.wait(max(0, 81 - fleet.wall))
    assert fleet.alerts() == {("overdue", "stuck")}
    fleet.answer("hung")
    assert not fleet.alerts()


def test_a_result_counts_although_a_low_battery_has_just_called_its_attempt_off(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0, endurance=1000))
    fleet.submit([task("a", 100, x=10)])
    fleet.wait(10)
    fleet.answer("d", "task_started", decide=False)
    fleet.event("heartbeat", "d", endurance_left=20, decide=False)
    fleet.answer("d", result={"cracks": 2})
    assert fleet.state() == "completed"
    assert fleet.records.tasks["m"]["a"].result == {"cracks": 2}
    assert fleet.last("d").type == "recharge"


def test_a_result_for_a_cancelled_task_is_at_least_journalled(policy):
    fleet = patient(policy)
    fleet.arrive(device("d"))
    fleet.submit([task("a"), task("b", 10, "a")])
    fleet.change("cancel", "a")
    fleet.answer("d")
    assert [entry.task for entry in fleet.noted("late_result_ignored")] == ["a"]


def test_a_device_is_where_it_says_it_is(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0))
    fleet.submit([task("a", x=300)])
    for _ in range(8):
        fleet.wait(100)
        fleet.event("heartbeat", "d", location={"x": 5, "y": 0})
    fleet.wait(7)
    view = fleet.view("d")
    assert (view.location, view.activity) == (XY(x=5, y=0), "travelling")
    assert (view.location_age, view.leg.arrive) == (7, 800 + 295)
    assert fleet.alerts() == {("overdue", "a")}

    fleet.event("device_lost", "d")
    assert (fleet.view("d").location, fleet.view("d").location_age) == (XY(x=5, y=0), 7)
    fleet.event("heartbeat", "d")
    assert fleet.view("d").leg.arrive == 807 + 295


def test_a_task_without_a_place_leaves_a_device_where_it_last_said_it_was(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0))
    fleet.submit([task("survey")])
    fleet.event("heartbeat", "d", location={"x": 40, "y": 0})
    fleet.answer("d")
    assert fleet.view("d").location == XY(x=40, y=0)


@pytest.mark.parametrize("fix", ["reboot", "reboot naming the old base", "heartbeat"])
def test_the_base_follows_the_first_real_position(policy, fix):
    fleet = patient(policy)
    spec = {"id": "d", "speed": 15, "return_to_base": True}
    fleet.event("device_arrived", spec | {"location": NOWHERE}, boot=1, seq=1)
    doubted = fleet.records.devices["d"].base
    if fix == "heartbeat":
        fleet.event("heartbeat", "d", location=BALTIMORE)
    else:
        base = {"base": NOWHERE} if "base" in fix else {}
        fleet.event("device_arrived", spec | base | {"location": BALTIMORE}, boot=2, seq=1)
    fleet.submit([task("a", location=PIER)])
    fleet.event("heartbeat", "d", location=NOWHERE)
    fleet.answer("d", location=NOWHERE)
    assert (fleet.last("d").type, fleet.last("d").location) == ("go_home", LatLon(**BALTIMORE))
    assert doubted == (0, 0) and fleet.view("d").location == LatLon(**PIER)
    assert fleet.noted("place_doubted") and not fleet.alerts()


def test_a_device_that_never_gets_a_fix_is_not_sent_to_sea(policy):
    fleet = patient(policy)
    fleet.arrive({"id": "d", "speed": 15, "return_to_base": True, "location": NOWHERE})
    fleet.submit([task("a", location=PIER)])
    fleet.wait(100)
    fleet.answer("d")
    assert [command.type for command in fleet.commands["d"]] == ["assign"]
    fleet.arrive({"id": "other", "speed": 15, "location": NOWHERE})
    assert fleet.alerts() == {("doubtful_place", "other")}


def test_a_device_that_really_is_at_0_0_keeps_its_base(policy):
    fleet = patient(policy)
    fleet.arrive({"id": "d", "speed": 100, "return_to_base": True, "location": NOWHERE})
    fleet.submit([task("a", location={"lat": 0, "lon": 1})])
    fleet.wait(1200)
    fleet.answer("d", location={"lat": 0, "lon": 1})
    assert fleet.last("d").location == LatLon(**NOWHERE)


def test_the_older_of_two_clients_with_one_id_is_told_to_stop(policy):
    fleet = Fleet(policy, device_timeout=100)
    fleet.event("device_arrived", device("d"), boot=1, seq=1)
    fleet.event("heartbeat", "d", boot=1, seq=2)
    fleet.event("device_arrived", device("d"), boot=2, seq=1)
    fleet.event("heartbeat", "d", boot=1, seq=2)
    assert "d" not in fleet.commands, "a copy of an old event is no second client"
    for seq in (3, 4):
        fleet.event("heartbeat", "d", boot=1, seq=seq)
    assert [(c.type, c.boot) for c in fleet.commands.get("d", [])] == [("refuse", 1)] * 2
    assert len(fleet.noted("device_duplicated")) == 1
    assert fleet.alerts() == {("duplicate", "d")}
    for seq in (2, 3):
        fleet.wait(60)
        fleet.event("heartbeat", "d", boot=2, seq=seq)
    assert not fleet.alerts()


def test_a_device_that_cannot_get_home_raises_an_alert(policy):
    fleet = patient(policy)
    fleet.arrive(device("d", 0, endurance=1000))
    fleet.submit([task("a", 100, x=300)])
    fleet.wait(300)
    fleet.event("heartbeat", "d", endurance_left=700)
    assert not fleet.alerts()
    fleet.event("heartbeat", "d", endurance_left=100)
    assert fleet.alerts() == {("low_battery", "d")}
    fleet.answer("d", "task_cancelled")
    assert fleet.last("d").type == "recharge" and fleet.alerts() == {("low_battery", "d")}
    fleet.wait(300)
    fleet.answer("d", "recharged")
    assert not fleet.alerts()


def test_a_mission_whose_tasks_were_all_cancelled_is_cancelled(policy):
    fleet = patient(policy)
    fleet.submit([task("a"), task("b", 10, "a"), task("c")])
    fleet.change("cancel", "a")
    fleet.change("cancel", "c")
    assert fleet.state() == "cancelled"
    fleet.change("retry", "c")
    fleet.arrive(device("d"))
    fleet.answer("d")
    assert fleet.state() == "completed"
