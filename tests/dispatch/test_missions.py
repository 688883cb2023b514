"""Missions share a fleet, and change while they run."""

import pytest

from covey import Refused
from covey.model.messages import ChangeSettings
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task


@pytest.fixture(params=POLICIES)
def fleet(request):
    return Fleet(request.param, device_timeout=1e9, send_ahead=False)


def served(fleet, count):
    """The missions that device `a` works for, one task after another."""
    missions = []
    for _ in range(count):
        missions.append(fleet.last("a").mission)
        fleet.wait(10)
        fleet.answer("a")
    return missions


def many(count):
    return [task(f"t{i}") for i in range(count)]


def test_an_urgent_mission_gets_the_next_free_device(fleet):
    fleet.arrive(device("a"))
    fleet.submit(many(5), "routine")
    fleet.submit([task("x", 1), task("y", 1)], "urgent", priority=1)
    assert served(fleet, 4) == ["routine", "urgent", "urgent", "routine"]


def test_no_mission_waits_behind_an_equal_for_long(fleet):
    fleet.arrive(device("a"))
    fleet.submit(many(30), "big")
    fleet.submit([task("x", 1), task("y", 1)], "small")
    assert served(fleet, 8).count("small") == 2


def test_interests_by_mission_are_exact(fleet):
    fleet.submit([task("t")], "one")
    fleet.submit([task("t")], "two")
    fleet.arrive(device("a", interests={"two": ["t"]}))
    fleet.answer("a")
    assert (fleet.state(mission="two"), fleet.task_of("a")) == ("completed", None)
    fleet.arrive(device("a", interests=["t"]))
    assert fleet.last("a").mission == "one"


def test_results_reach_successors_also_those_added_later(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("look")], open=True)
    fleet.answer("a", result={"jam": True})
    assert fleet.state() == "running"
    fleet.add([task("watch", 1, "look")])
    assert fleet.last("a").inputs == {"look": {"jam": True}}
    fleet.change("close")
    fleet.answer("a")
    assert fleet.state() == "completed"
    with pytest.raises(Refused, match="it is completed"):
        fleet.add([task("more")])


def test_added_tasks_make_their_ancestors_more_urgent(fleet):
    fleet.submit([task("long", 20), task("short", 5), task("middle", 5, "short")])
    fleet.add([task("sequel", 100, "middle")])
    fleet.arrive(device("a"), device("b", interests=[]))
    assert fleet.task_of("a") == "short"


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        ([task("fine"), task("x", 1, "y", "t"), task("y", 1, "x")], "cycle: x -> y -> x"),
        ([task("fine"), task("t")], "the mission has it already"),
        ([task("fine"), task("x", 1, "tt")], "unknown predecessor 'tt'"),
    ],
)
def test_a_bad_change_is_refused_whole(fleet, tasks, cause):
    fleet.submit([task("t")])
    before = fleet.snapshot()
    with pytest.raises(Refused, match=cause):
        fleet.add(tasks)
    fleet.step()
    assert fleet.snapshot() == before


def test_a_task_added_after_a_cancelled_one_is_skipped(fleet):
    fleet.submit([task("t")], open=True)
    fleet.change("cancel", "t")
    fleet.add([task("x", 1, "t"), task("y", 1, "x")])
    assert fleet.records.tasks["m"]["y"].cause == "it depends on 't', which was cancelled"


def test_a_paused_mission_finishes_what_is_under_way_and_starts_nothing(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t"), task("next", 1, "t")])
    fleet.change("pause")
    fleet.answer("a")
    assert (fleet.state("t"), fleet.task_of("a")) == ("completed", None)
    assert fleet.why("next").reason == "paused"
    fleet.change("resume")
    assert fleet.task_of("a") == "next"


def test_cancelling_a_mission_stops_its_devices(fleet):
    fleet.arrive(device("a"))
    fleet.submit(many(3))
    fleet.change("cancel")
    assert (fleet.state(), fleet.last("a").type) == ("cancelled", "cancel")
    assert fleet.records.missions["m"].counts == {"cancelled": 3}


def test_the_clock_can_be_stopped_and_sped_up():
    fleet = Fleet(clock_stopped=True, speedup=10)
    fleet.arrive(device("a"))
    fleet.submit([task("now"), task("later", earliest_start=50)])
    fleet.wait(60)
    assert not fleet.commands
    fleet.control(ChangeSettings(changes={"clock_stopped": False}))
    fleet.answer("a")
    fleet.wait(4.9)
    assert fleet.task_of("a") is None
    fleet.wait(0.2)
    assert fleet.task_of("a") == "later"


def test_every_waiting_task_says_why():
    fleet = Fleet()
    tasks = [
        task("first", 50),
        task("second", 1, "first"),
        task("queued", 1),
        task("lidar", requires=["lidar"]),
        task("far", x=1000),
        task("later", earliest_start=99),
        task("night", requires=["infrared"]),
    ]
    fleet.submit(tasks)
    assert fleet.why("first").reason == "no_device"
    night_shift = device("b", skills=["infrared"], available_from=9, interests=["night"])
    fleet.arrive(device("a", 0, endurance=100), night_shift)
    assert fleet.why("first") is None
    assert {t["id"]: fleet.why(t["id"]).reason for t in tasks[1:]} == {
        "second": "predecessors",
        "queued": "busy",
        "lidar": "no_skill",
        "far": "out_of_range",
        "later": "not_before",
        "night": "off_duty",
    }
    assert (fleet.why("second").tasks, fleet.why("later").until) == (("first",), 99)


@pytest.mark.parametrize("seconds", [100, 0.5, 1010180.25])
def test_an_earliest_start_is_given_in_plain_digits(seconds):
    fleet = Fleet()
    fleet.submit([task("later", earliest_start=seconds)])
    assert fleet.why("later").message == f"not before {seconds} s into the mission"
