"""People decline tasks, change their minds, and work with the phone in a pocket."""

import pytest

from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task


@pytest.fixture(params=POLICIES)
def fleet(request):
    return Fleet(request.param, device_timeout=30, send_ahead=False, learning=False)


def presence(fleet, id):
    return fleet.records.devices[id].presence


def acknowledge(fleet, id):
    fleet.event("heartbeat", id, doing=fleet.last(id).assignment)


def test_declining_uses_up_no_attempt_and_the_task_waits_for_somebody_else(fleet):
    fleet.arrive(device("a"), device("b"))
    fleet.submit([task("t", max_attempts=1)])
    for _ in "ab":
        (who,) = (id for id in "ab" if fleet.task_of(id))
        fleet.answer(who, "task_declined", reason="too far")
    fleet.restart()
    assert (fleet.state("t"), fleet.task_of("a"), fleet.task_of("b")) == ("pending", None, None)
    assert fleet.why("t").reason == "declined"
    assert fleet.why("t").message == "everyone who could do it has declined it: 'a', 'b'"
    assert fleet.alerts() == {("impossible", "t")}
    assert [entry.detail for entry in fleet.noted("task_declined")] == ["too far"] * 2
    fleet.arrive(device("c"))
    fleet.answer("c")
    assert fleet.state() == "completed"


def test_one_who_declines_much_is_not_rested(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task(f"t{i}") for i in range(6)])
    offered = []
    while fleet.task_of("a"):
        offered.append(fleet.task_of("a"))
        fleet.answer("a", "task_declined")
    assert sorted(offered) == [f"t{i}" for i in range(6)]


def test_a_decline_that_comes_late_still_counts(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t")])
    first = fleet.last("a").assignment
    fleet.wait(31)
    fleet.event("heartbeat", "a")
    assert fleet.task_of("a") == "t"
    fleet.event("task_declined", "a", assignment=first)
    fleet.answer("a", "task_cancelled")
    assert (fleet.task_of("a"), fleet.why("t").reason) == (None, "declined")


def test_a_pin_offers_it_once_more_whatever_copies_arrive(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t")])
    first = fleet.last("a").assignment
    fleet.answer("a", "task_declined")
    fleet.edit("t", pinned_to="a")
    fleet.event("task_declined", "a", assignment=first)
    assert fleet.task_of("a") == "t"
    fleet.arrive(device("b"))
    fleet.answer("a", "task_declined")
    assert fleet.why("t").reason == "declined"


def test_interests_change_by_arriving_again(fleet):
    fleet.arrive(device("a", interests=[]))
    fleet.submit([task("t"), task("u")])
    assert fleet.task_of("a") is None
    fleet.arrive(device("a", interests={"m": ["u"]}))
    fleet.answer("a")
    assert (fleet.state("u"), fleet.task_of("a")) == ("completed", None)
    fleet.arrive(device("a"))
    assert fleet.task_of("a") == "t"


def test_a_task_that_was_never_seen_is_kept_only_for_max_silence(fleet):
    fleet.arrive(device("a", max_silence=300), device("plain", skills=["other"], interests=[]))
    fleet.submit([task("t", 5000)])
    fleet.wait(299)
    assert (fleet.task_of("a"), presence(fleet, "plain")) == ("t", "lost")
    fleet.wait(32)
    assert (presence(fleet, "a"), fleet.state("t")) == ("lost", "pending")


@pytest.mark.parametrize("sign", ["heartbeat", "task_started"])
def test_a_task_that_was_seen_is_kept_until_it_is_overdue(fleet, sign):
    fleet.arrive(device("a", max_silence=100))
    fleet.submit([task("t", 500)])
    acknowledge(fleet, "a") if sign == "heartbeat" else fleet.answer("a", sign)
    fleet.wait(200)
    fleet.restart()
    fleet.wait(799)
    assert fleet.task_of("a") == "t"
    fleet.wait(32)
    assert (presence(fleet, "a"), fleet.state("t")) == ("lost", "pending")
    fleet.answer("a", result=7)
    assert fleet.state() == "completed"


def test_a_cancel_ends_the_allowance_for_the_task(fleet):
    fleet.arrive(device("a", max_silence=100))
    fleet.submit([task("t", 5000)])
    acknowledge(fleet, "a")
    fleet.wait(200)
    fleet.change("cancel", "t")
    fleet.wait(31)
    assert presence(fleet, "a") == "lost"


def test_only_one_who_vanishes_with_a_task_raises_an_alert(fleet):
    fleet.arrive(device("busy", max_silence=100), device("idle", max_silence=100, interests=[]))
    fleet.submit([task("t")])
    fleet.wait(131)
    assert presence(fleet, "idle") == "lost"
    assert fleet.alerts() == {("lost", "busy"), ("impossible", "t")}
