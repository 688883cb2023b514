"""What an operator can do to devices and tasks."""

from contextlib import suppress
from random import Random

import pytest

from covey import XY, Impossible, Refused, simulate
from covey.model import dump
from covey.model.messages import EditMission
from covey.status.results import mission_result
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, random_scenario, scenario, task

pytestmark = pytest.mark.parametrize("policy", POLICIES)


def flying(policy, tasks, *devices, **settings):
    fleet = Fleet(policy, **{"device_timeout": 1e9} | settings)
    fleet.arrive(*devices)
    fleet.submit(tasks)
    return fleet


def test_a_grounded_device_finishes_its_task_and_no_event_or_restart_gives_it_another(policy):
    fleet = flying(policy, [task("a", 20), task("b")], device("d"), retention=100)
    fleet.set_devices("ground", "d")
    fleet.answer("d")
    fleet.event("device_left", "d")
    fleet.wait(1000)
    fleet.restart()
    fleet.wait(1000)
    fleet.event("device_arrived", device("d"), boot=7, seq=1)
    fleet.event("device_lost", "d")
    assert ("lost", "d") not in fleet.alerts()
    fleet.event("heartbeat", "d")
    assert (fleet.state("a"), len(fleet.commands["d"])) == ("completed", 1)
    assert fleet.view("d").grounded and fleet.why("b").reason == "grounded"
    fleet.set_devices("release", "d")
    assert fleet.task_of("d") == "b"


@pytest.mark.parametrize(("battery", "trip"), [({}, "go_home"), ({"endurance": 900}, "recharge")])
def test_a_recalled_device_breaks_off_goes_home_and_stays_there(policy, battery, trip):
    fleet = flying(policy, [task("a", x=100)], device("d", 0, **battery), device("far", 500))
    fleet.wait(40)
    fleet.set_devices("recall", "d")
    assert fleet.task_of("far") == "a"
    fleet.answer("d", "task_cancelled")
    assert fleet.last("d").location == XY(x=0, y=0)
    fleet.wait(40)
    fleet.answer("d", "recharged")
    fleet.set_devices("recall", "d")
    fleet.event("heartbeat", "d", location={"x": 2, "y": 0})
    fleet.add([task("b", x=1)])
    assert [command.type for command in fleet.commands["d"]] == ["assign", "cancel", trip]


def test_a_recall_of_the_fleet_holds_for_the_lost_and_for_newcomers(policy):
    tasks = [task("a", x=10), task("b", x=-10), task("c", x=50)]
    fleet = flying(policy, tasks, device("d", 0), device("lost", 0))
    fleet.wait(5)
    fleet.event("device_lost", "lost")
    fleet.set_devices("recall")
    fleet.answer("d", "task_cancelled")
    fleet.event("heartbeat", "lost")
    fleet.arrive(device("new", 0))
    assert {fleet.last(id).type for id in ("d", "lost")} == {"go_home"}
    fleet.wait(100)
    assert fleet.records.missions["m"].counts == {"pending": 3}
    fleet.set_devices("release", "new")
    assert fleet.records.missions["m"].counts == {"pending": 2, "assigned": 1}
    fleet.set_devices("release")
    fleet.arrive(device("later", 0))
    assert fleet.records.missions["m"].counts == {"assigned": 3}
    assert not fleet.view("later").grounded


def test_a_moved_task_is_flown_to_where_it_now_is_and_the_old_work_does_not_count(policy):
    fleet = flying(policy, [task("a", x=100, description="old")], device("d", 0))
    fleet.wait(10)
    fleet.edit("a", location={"x": -50, "y": 0}, description=None)
    fleet.answer("d")
    fleet.restart()
    sent = fleet.last("d").task
    assert (fleet.state("a"), sent.location, sent.description) == ("assigned", XY(x=-50, y=0), None)


def test_a_new_deadline_leaves_the_device_alone_and_is_watched(policy):
    fleet = flying(policy, [task("a", x=100)], device("d", 0))
    fleet.edit("a", deadline=50, pinned_to="d")
    assert len(fleet.commands["d"]) == 1 and fleet.alerts() == {("deadline", "a")}
    fleet.edit("a", deadline=None)
    assert not fleet.alerts()


def test_edited_links_decide_the_order(policy):
    fleet = flying(policy, [task("a"), task("b", 10, "a"), task("c", 10, "b")])
    fleet.edit("c", after=None)
    fleet.edit("a", after=["c"])
    fleet.restart()
    fleet.arrive(device("d"))
    for _ in range(3):
        fleet.answer("d")
    assert [entry.task for entry in fleet.noted("task_completed")] == ["c", "a", "b"]


def test_a_task_that_is_put_after_a_cancelled_one_is_skipped(policy):
    fleet = flying(policy, [task("a"), task("b"), task("c")])
    fleet.change("cancel", "a")
    fleet.edit("b", after=["a"])
    assert fleet.state("b") == "skipped"


@pytest.mark.parametrize(
    ("id", "changes", "kind", "cause"),
    [
        ("b", {"after": ["c"]}, "invalid", "cycle: b -> c -> b"),
        ("b", {"after": ["b"]}, "invalid", "cycle: b -> b"),
        ("b", {"after": ["ghost"]}, "invalid", "unknown predecessor 'ghost'"),
        ("b", {"id": "z"}, "invalid", "can't be changed"),
        ("b", {"duration": None}, "invalid", "duration: is required"),
        ("b", {"colour": None}, "invalid", "unknown field"),
        ("b", {"location": {"lat": 1, "lon": 1}}, "invalid", "mixed kinds of location"),
        ("a", {"duration": 5}, "conflict", "its work has begun"),
        ("z", {"duration": 5}, "not_found", "no task 'z'"),
    ],
)
def test_a_bad_edit_changes_nothing(policy, id, changes, kind, cause):
    tasks = [task("a", x=0), task("b", 10, "a"), task("c", 10, "b")]
    fleet = flying(policy, tasks, device("d", 0))
    before = fleet.snapshot()
    with pytest.raises(Refused, match=cause) as refusal:
        fleet.edit(id, **changes)
    fleet.step()
    assert refusal.value.kind == kind and fleet.snapshot() == before


def test_a_pin_takes_a_task_from_another_device_and_waits_for_its_own(policy):
    fleet = flying(policy, [task("a", x=10)], device("near", 0))
    fleet.edit("a", pinned_to="far")
    fleet.answer("near", "task_cancelled")
    assert fleet.why("a").message == "it is pinned to 'far', which is not in the fleet"
    fleet.arrive(device("far", 900))
    assert (fleet.task_of("near"), fleet.task_of("far")) == (None, "a")


def test_a_reassigned_task_goes_to_another_device_even_if_that_comes_later(policy):
    fleet = flying(policy, [task("a", x=0)], device("d", 0))
    fleet.change("reassign", "a")
    fleet.answer("d", "task_cancelled")
    assert fleet.alerts() == {("impossible", "a")}
    with pytest.raises(Refused, match="no device has it"):
        fleet.change("reassign", "a")
    fleet.arrive(device("other", 900))
    assert fleet.task_of("other") == "a"
    fleet.edit("a", pinned_to="d")
    assert fleet.task_of("d") == "a"


def test_a_task_done_by_other_means_hands_on_its_result(policy):
    fleet = flying(policy, [task("a", 5000), task("b", 10, "a")], device("d"))
    with pytest.raises(Refused, match="it comes after 'a'"):
        fleet.change("complete", "b")
    for _ in range(2):
        fleet.change("complete", "a", result="by hand")
    fleet.answer("d", "task_cancelled")
    assert fleet.last("d").inputs == {"a": "by hand"}
    fleet.wait(10)
    fleet.answer("d")
    result = mission_result(fleet.records, "m")
    assert (fleet.state(), result.makespan, result.lower_bound) == ("completed", 10, 10)
    with pytest.raises(Refused, match="completed already"):
        fleet.change("complete", "b")


def test_completing_a_failed_task_lets_its_mission_go_on(policy):
    fleet = flying(policy, [task("a", max_attempts=1), task("b", 10, "a")], device("d"))
    fleet.answer("d", "task_failed")
    fleet.change("complete", "a")
    assert (fleet.state(), fleet.task_of("d")) == ("running", "b")


def test_a_mission_whose_priority_is_raised_is_served_next(policy):
    fleet = flying(policy, [task("a"), task("b"), task("c")], device("d"))
    fleet.submit([task("x")], "low", priority=-1)
    fleet.answer("d")
    fleet.control(EditMission(mission="low", changes={"priority": 5, "name": "Now"}, by="k1"))
    fleet.answer("d")
    assert (fleet.task_of("d"), fleet.records.missions["low"].name) == ("x", "Now")
    assert {entry.type for entry in fleet.journal if entry.key == "k1"} == {"mission_edited"}


def test_no_plan_uses_the_reserve_or_ignores_a_pin(policy):
    tasks = [task("a", 30, x=10, pinned_to="d"), task("b", 30, x=10, pinned_to="d")]

    def flown(reserve):
        devices = [device("d", 0, endurance=100, reserve=reserve), device("other", 10)]
        given = scenario(tasks, devices)
        result = simulate(given, policy, iterations=200)
        assert schedule_faults(given, result) == []
        return result.makespan

    assert (flown(0), flown(30)) == (70, 90)
    with pytest.raises(Impossible, match="of which 60 s are its reserve"):
        flown(60)


def test_random_missions_keep_their_pins_and_reserves(policy):
    flown = 0
    for seed in range(40):
        random, given = Random(seed), random_scenario(seed)
        tasks, devices = [dump(t) for t in given.tasks], [dump(d) for d in given.devices]
        for spec in random.sample(tasks, len(tasks) // 4):
            spec["pinned_to"] = random.choice(devices)["id"]
        given = scenario(tasks, [spec | {"reserve": random.randint(0, 25)} for spec in devices])
        with suppress(Impossible):
            assert schedule_faults(given, simulate(given, policy, iterations=300)) == [], seed
            flown += 1
    assert flown >= 15


def test_a_device_that_grounds_itself_gives_its_task_back_and_is_sent_nowhere(policy):
    tasks = [task("a", x=100, max_attempts=1), task("b", x=-900, pinned_to="d")]
    fleet = flying(policy, tasks[:1], device("d", 0, endurance=5000), device("far", 500))
    fleet.wait(40)
    for _ in range(2):
        fleet.event("device_grounded", "d", grounding="g1", reason="the pilot took over")
    assert fleet.task_of("far") == "a" and fleet.records.tasks["m"]["a"].attempts_used == 0
    assert [entry.detail for entry in fleet.noted("device_grounded")] == ["the pilot took over"]
    fleet.add(tasks[1:])
    fleet.set_devices("recall", "d")
    fleet.restart()
    fleet.wait(1000)
    fleet.event("device_arrived", device("d", 40, endurance=5000), boot=7, seq=1)
    assert ("grounded", "d") in fleet.alerts() and len(fleet.commands["d"]) == 1

    fleet.set_devices("release", "d")
    assert ("grounded", "d") not in fleet.alerts()
    # A device that missed its release says the same again, and is told again.
    fleet.event("device_grounded", "d", grounding="g1")
    assert [command.type for command in fleet.commands["d"][1:]] == ["release", "assign"] * 2
    fleet.event("device_grounded", "d", grounding="g2")
    assert fleet.task_of("d") is None and ("grounded", "d") in fleet.alerts()
