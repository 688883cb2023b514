"""Each thing that `lookahead` weighs, on a fleet small enough to check by hand."""

import pytest

from covey import Impossible, simulate
from covey.model.messages import ChangeSettings
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, scenario, task


@pytest.fixture
def fleet():
    return Fleet("lookahead", device_timeout=1e6)


def visits(tasks, devices, policy="lookahead", **options):
    result = simulate(scenario(tasks, devices), policy, **options)
    return {visit.task: visit for visit in result.assignments}


def test_devices_and_tasks_are_matched_jointly():
    tasks = [task("long", 30, x=4), task("short", 29, x=-5)]
    devices = [device("a", 0), device("b", 9)]
    assert visits(tasks, devices, "priority")["short"].start == 14
    assert visits(tasks, devices)["short"].start == 5


def test_a_scarce_skill_is_kept_for_the_tasks_that_need_it():
    tasks = [task("plain", 20), *(task(f"scan{i}", 15, requires=["lidar"]) for i in range(3))]
    devices = [device("a", skills=["lidar"]), device("b", available_from=1)]
    assert visits(tasks, devices, "priority")["plain"].device == "a"
    assert visits(tasks, devices)["plain"].device == "b"


def test_nearby_work_is_finished_before_crossing_the_map():
    tasks = [task(f"t{i}", 20 - i, x=100 * (i % 2)) for i in range(6)]
    order = sorted(visits(tasks, [device("a", 0)]).values(), key=lambda visit: visit.start)
    assert [visit.task for visit in order] == ["t0", "t2", "t4", "t1", "t3", "t5"]


@pytest.mark.parametrize("send_ahead", [True, False])
def test_a_device_is_sent_ahead_in_time_unless_that_is_off(send_ahead):
    tasks = [
        task("look", 100, x=0, requires=["rgb"]),
        task("scan", 10, "look", x=0, requires=["ir"]),
    ]
    devices = [device("a", 0, skills=["rgb"]), device("b", 40, skills=["ir"])]
    scan = visits(tasks, devices, send_ahead=send_ahead)["scan"]
    assert scan.start == (100 if send_ahead else 140)
    assert scan.depart > 50


def test_a_single_device_leaves_in_time_for_a_release():
    tasks = [task("dawn", x=50, earliest_start=5000), task("now", x=10)]
    found = visits(tasks, [device("a", 0)])
    assert (found["now"].start, found["dawn"].start) == (10, 5000)
    assert found["dawn"].depart > 4900


def test_switching_send_ahead_on_applies_to_tasks_that_are_already_upcoming():
    fleet = Fleet("lookahead", send_ahead=False)
    fleet.arrive(device("a", 0))
    fleet.submit([task("t", x=50, earliest_start=30)])
    assert fleet.task_of("a") is None
    fleet.control(ChangeSettings(changes={"send_ahead": True}))
    assert fleet.last("a").hold


def test_without_locations_nobody_holds_and_nothing_waits(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("first", 1), task("big", 500, "first"), task("small", 1)])
    fleet.arrive(device("b"), device("c"))
    assert [fleet.task_of(id) for id in "abc"].count(None) == 1
    assert fleet.state("small") == "assigned" and fleet.state("big") == "pending"


def wait_for_the_near_device(fleet):
    fleet.arrive(device("near", 0))
    fleet.submit([task("first", 10, x=0)], open=True)
    fleet.arrive(device("far", 100))
    fleet.add([task("second", 10, x=1)])
    assert fleet.state("second") == "pending"


@pytest.mark.parametrize("restart", [False, True])
def test_a_task_waits_for_a_device_that_is_about_to_be_free(fleet, restart):
    wait_for_the_near_device(fleet)
    fleet.wait(10)
    if restart:
        fleet.restart()
    fleet.answer("near")
    assert (fleet.task_of("near"), fleet.task_of("far")) == ("second", None)


def test_it_does_not_wait_for_ever_for_one_that_is_overdue(fleet):
    wait_for_the_near_device(fleet)
    fleet.wait(250)
    assert (fleet.task_of("near"), fleet.task_of("far")) == ("first", "second")


def test_it_stops_waiting_when_that_device_leaves(fleet):
    wait_for_the_near_device(fleet)
    fleet.arrive(device("other", -200))
    fleet.event("device_left", "near")
    assert fleet.state("first") == fleet.state("second") == "assigned"


def test_it_does_not_wait_for_one_that_keeps_going_elsewhere(fleet):
    fleet.arrive(device("near", 0, skills=["ir"]), device("far", 100))
    fleet.submit([task("u0", x=0, requires=["ir"])], "urgent", priority=1, open=True)
    fleet.submit([task("routine", x=1)])
    for number in range(1, 5):
        fleet.wait(10)
        fleet.event("task_completed", "near", False, assignment=fleet.last("near").assignment)
        fleet.add([task(f"u{number}", x=0, requires=["ir"])], "urgent")
        assert fleet.task_of("near") == f"u{number}"
    assert fleet.task_of("far") == "routine"


def test_a_deadline_makes_its_ancestors_urgent():
    tasks = [task("long", 40), task("first", 5), task("due", 5, "first", deadline=12)]
    given = scenario(tasks, [device("a")])
    assert simulate(given, "priority").late == {"due": 38}
    assert simulate(given, "lookahead").late == {}


def test_what_only_one_device_can_do_is_done_before_its_hours_end():
    tasks = [*(task(f"t{i}", 25) for i in range(9)), task("scan", 10, requires=["lidar"])]
    devices = [device("a", skills=["lidar"], available_until=55), device("b")]
    with pytest.raises(Impossible):
        visits(tasks, devices, "priority")
    assert visits(tasks, devices)["scan"].finish <= 55


def test_an_urgent_mission_comes_first_however_far_away(fleet):
    fleet.submit([task("near", x=0)], "routine")
    fleet.submit([task("far", x=9000)], "urgent", priority=1)
    fleet.arrive(device("a", 0))
    assert fleet.task_of("a") == "far"


def test_a_distant_mission_gets_its_turn_among_equals(fleet):
    fleet.submit([task(f"t{i}", x=0) for i in range(40)], "near")
    fleet.submit([task("far", x=200)], "distant")
    fleet.arrive(device("a", 0))
    for _ in range(15):
        fleet.answer("a")
    assert fleet.state(mission="distant") == "completed"


def test_a_device_recharges_while_it_has_nothing_to_do():
    tasks = [
        task("first", 60, x=5, requires=["rgb"]),
        task("slow", 200, x=5, requires=["ir"]),
        task("last", 60, "slow", x=5, requires=["rgb"]),
    ]
    drone = device("drone", 0, skills=["rgb"], endurance=100, recharge_time=20)
    result = simulate(scenario(tasks, [drone, device("van", 5, skills=["ir"])]), "lookahead")
    assert result.recharges[0].depart == 65
    assert max(visit.finish for visit in result.assignments) == 260
