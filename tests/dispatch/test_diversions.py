"""Urgent work doesn't wait for a device that isn't working."""

import pytest

from covey.model.messages import EditMission
from covey.status.forecast import forecast
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task


def sent_ahead(policy="search", *others):
    """`d` is 100 s into its way of 1,000 s to a task that isn't ready."""
    fleet = Fleet(policy, device_timeout=1e9)
    fleet.arrive(device("worker", 1000, skills=["w"]), device("d", 0, skills=["d"]))
    first = task("first", 1000, x=1000, requires=["w"])
    fleet.submit([first, task("routine", 100, "first", x=1000, requires=["d"])])
    assert fleet.last("d").hold
    fleet.wait(100)
    fleet.arrive(*others)
    return fleet


def urgent(fleet, priority=9, **fields):
    fleet.submit([task("urgent", x=105, requires=["d"], **fields)], "u", priority=priority)


@pytest.mark.parametrize("policy", ["lookahead", "search"])
@pytest.mark.parametrize(("priority", "deadline"), [(9, 120), (9, None), (0, 120)])
def test_a_device_that_was_sent_ahead_is_diverted_at_once(policy, priority, deadline):
    fleet = sent_ahead(policy)
    urgent(fleet, priority, deadline=deadline)
    assert forecast(fleet.records, fleet.wall).finishes["u"] == 15
    fleet.answer("d", "task_cancelled")
    assert fleet.task_of("d") == "urgent"
    fleet.answer("d")
    assert fleet.task_of("d") == "routine"


@pytest.mark.parametrize(("priority", "deadline"), [(0, None), (-1, 120), (0, 5000)])
def test_work_that_is_no_more_urgent_diverts_nobody(priority, deadline):
    fleet = sent_ahead()
    urgent(fleet, priority, deadline=deadline)
    assert fleet.task_of("d") == "routine"


def test_raising_a_missions_priority_diverts_too():
    fleet = sent_ahead()
    urgent(fleet, 0)
    fleet.control(EditMission(mission="u", changes={"priority": 1}))
    assert fleet.last("d").type == "cancel"


def test_an_idle_device_nearby_is_used_instead():
    fleet = sent_ahead("search", device("idle", 130, skills=["d"], interests=["urgent"]))
    urgent(fleet, deadline=120)
    assert (fleet.task_of("d"), fleet.task_of("idle")) == ("routine", "urgent")


@pytest.mark.parametrize(("confirms", "taker"), [(True, "d"), (False, "idle")])
def test_the_task_is_kept_from_a_far_idle_device_but_only_for_a_moment(confirms, taker):
    fleet = sent_ahead("search", device("idle", -900, skills=["d"], interests=["urgent"]))
    urgent(fleet, deadline=120)
    fleet.wait(1)
    assert fleet.state("urgent", "u") == "pending"
    if confirms:
        fleet.answer("d", "task_cancelled")
    fleet.wait(5)
    assert fleet.task_of(taker) == "urgent"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("elapsed", "deadline", "diverted"), [(100, 120, True), (100, None, False), (1001, 120, False)]
)
def test_only_a_deadline_turns_back_one_on_its_way_and_nothing_one_at_work(
    policy, elapsed, deadline, diverted
):
    fleet = Fleet(policy, device_timeout=1e9)
    fleet.arrive(device("d", 0, skills=["d"]))
    fleet.submit([task("routine", 100, x=1000)])
    fleet.wait(elapsed)
    urgent(fleet, deadline=deadline)
    assert (fleet.last("d").type == "cancel") == diverted


@pytest.mark.parametrize("policy", POLICIES)
def test_a_device_on_its_way_home_is_diverted(policy):
    fleet = Fleet(policy, device_timeout=1e9)
    fleet.arrive(device("d", -2000, skills=["d"], return_to_base=True))
    fleet.submit([task("routine", x=100)])
    fleet.answer("d")
    assert fleet.last("d").type == "go_home"
    urgent(fleet)
    fleet.answer("d", "task_cancelled")
    assert fleet.task_of("d") == "urgent"
