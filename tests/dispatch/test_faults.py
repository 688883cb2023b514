"""Devices fail, fall silent, repeat themselves and restart."""

import pytest

from covey import Refused
from covey.status.results import mission_result
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, task


@pytest.fixture(params=POLICIES)
def fleet(request):
    return Fleet(request.param, device_timeout=30, send_ahead=False)


def test_a_silent_device_loses_its_task_and_may_rejoin(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t", max_attempts=1), task("next", 1, "t")])
    fleet.wait(29)
    fleet.arrive(device("b"))
    assert fleet.task_of("a") == "t"
    fleet.wait(2)
    assert (fleet.task_of("b"), fleet.last("a").type) == ("t", "cancel")
    fleet.event("heartbeat", "a")
    fleet.answer("b", available=False)
    assert fleet.task_of("a") == "next"


def test_heartbeats_keep_a_long_task_alive(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t", 1000)])
    for _ in range(10):
        fleet.wait(25)
        fleet.event("heartbeat", "a")
    assert [command.type for command in fleet.commands["a"]] == ["assign"]


def test_an_outage_of_the_platform_or_a_gateway_kills_no_device(fleet):
    fleet.arrive(device("direct"))
    fleet.arrive(device("phone"), via="http")
    fleet.wall += 1000
    fleet.restart()
    assert {d.presence for d in fleet.records.devices.values()} == {"present"}
    fleet.wait(20)
    fleet.dispatcher.excuse_silence(fleet.wall, "http")
    fleet.wait(20)
    assert [fleet.records.devices[id].presence for id in ("direct", "phone")] == ["lost", "present"]


def test_unread_events_are_not_taken_for_silence(fleet):
    fleet.arrive(device("a"))
    fleet.dispatcher.decide(100, heard_until=10)
    assert fleet.records.devices["a"].presence == "present"


def test_a_failed_task_goes_to_another_device_even_if_that_is_busy(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t", 20), task("other", 10)])
    fleet.arrive(device("b"))
    first = fleet.task_of("a")
    fleet.answer("a", "task_failed", reason="fog")
    assert fleet.task_of("a") is None
    fleet.answer("b")
    assert fleet.task_of("b") == first


def test_the_device_that_failed_tries_again_once_no_other_is_left(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t")])
    fleet.arrive(device("b", available_from=100))
    fleet.answer("a", "task_failed", reason="fog")
    assert fleet.task_of("a") is None
    fleet.event("device_left", "b")
    assert fleet.task_of("a") == "t"


def test_after_its_last_attempt_descendants_are_skipped_until_a_retry(fleet):
    fleet.submit([task("t", max_attempts=2), task("child", 1, "t"), task("grandchild", 1, "child")])
    fleet.arrive(device("a"))
    fleet.answer("a", "task_failed", reason="fog")
    fleet.add([task("unrelated", 0)])
    fleet.answer("a", "task_failed", reason="more fog")
    records = fleet.records.tasks["m"]
    assert "more fog" in records["t"].cause
    assert records["grandchild"].cause == "it depends on 't', which failed"
    assert (fleet.state(), fleet.task_of("a")) == ("running", "unrelated")
    fleet.answer("a")
    assert fleet.state() == "failed"
    with pytest.raises(Refused, match="retry that first"):
        fleet.change("retry", "child")
    fleet.change("retry", "t")
    for _ in range(3):
        fleet.answer("a")
    assert fleet.state() == "completed"


@pytest.mark.parametrize(("first", "second"), ["ab", "ba"])
def test_of_a_late_result_and_a_second_attempt_only_the_first_counts(fleet, first, second):
    fleet.arrive(device("a"))
    fleet.submit([task("t")], open=True)
    fleet.wait(31)
    fleet.arrive(device("b"))
    fleet.answer(first, result=first)
    assert fleet.last(second).type == "cancel"
    fleet.answer(second, result=second)
    assert fleet.records.tasks["m"]["t"].result == first
    assert [visit.device for visit in mission_result(fleet.records, "m").assignments] == [first]
    assert len(fleet.dispatcher.state.idle) == 2


@pytest.mark.parametrize("confirms", [True, False])
def test_a_cancelled_tasks_device_is_reserved_until_it_confirms_or_times_out(fleet, confirms):
    fleet.arrive(device("a"))
    fleet.submit([task("t")])
    fleet.add([task("next")])
    fleet.change("cancel", "t")
    fleet.wait(20)
    fleet.event("heartbeat", "a")
    assert (fleet.state("t"), fleet.task_of("a")) == ("cancelled", None)
    if confirms:
        fleet.answer("a", "task_cancelled")
    else:
        fleet.wait(11)
    assert fleet.task_of("a") == "next"


def test_a_repeated_event_changes_nothing(fleet):
    fleet.submit([task("t", x=5), task("next", 1, "t", x=9)])
    fleet.arrive(device("a", 0, available_until=500))
    assignment = fleet.last("a").assignment
    fleet.wait(6)
    fleet.event("task_started", "a", assignment=assignment)
    fleet.event("task_completed", "a", assignment=assignment)
    before = fleet.snapshot()
    fleet.wait(5)
    for type in ("task_started", "task_completed", "task_failed", "task_cancelled", "recharged"):
        fleet.event(type, "a", assignment=assignment)
    fleet.arrive(device("a", 0, available_until=500))
    assert fleet.snapshot() == before


def test_an_outdated_event_is_only_a_sign_of_life(fleet):
    fleet.arrive(device("a", 0), boot=2, seq=1)
    fleet.wait(20)
    fleet.event("device_left", "a", boot=1, seq=9)
    fleet.event("heartbeat", "a", boot=2, seq=1, location={"x": 9, "y": 9})
    fleet.event("device_lost", "a", boot=1)
    fleet.wait(20)
    record = fleet.records.devices["a"]
    assert (record.presence, record.place) == ("present", (0, 0))


def test_a_device_that_reboots_or_missed_a_command_is_told_again(fleet):
    fleet.arrive(device("a"), boot=1, seq=1)
    fleet.submit([task("t")])
    fleet.arrive(device("a"), boot=2, seq=1)
    fleet.wait(1)
    fleet.event("heartbeat", "a", doing="")
    fleet.wait(1)
    fleet.event("heartbeat", "a", doing=fleet.last("a").assignment)
    first, *again = fleet.commands["a"]
    assert again == [first, first]


def test_assignment_ids_do_not_repeat_after_a_restart(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t"), task("next", 1, "t")])
    fleet.restart()
    fleet.answer("a")
    assert len({command.assignment for command in fleet.commands["a"]}) == 2


def test_what_a_fleet_cannot_take_is_refused(fleet):
    fleet.submit([task("t", x=0)])
    with pytest.raises(Refused, match="must send device_arrived first"):
        fleet.event("heartbeat", "stranger")
    with pytest.raises(Refused, match="mixed kinds of location"):
        fleet.arrive(device("a", location={"lat": 0, "lon": 0}, speed=1))
    assert not fleet.records.devices


def test_ended_missions_and_departed_devices_are_forgotten_after_the_retention():
    fleet = Fleet(retention=100)
    fleet.arrive(device("a"))
    fleet.submit([task("t")])
    fleet.answer("a", available=False)
    fleet.submit([task("t")], "unfinished")
    fleet.wait(99)
    assert "m" in fleet.records.missions and fleet.records.devices
    fleet.wait(2)
    assert list(fleet.records.missions) == ["unfinished"] and not fleet.records.devices


def test_a_late_result_can_say_that_its_device_is_no_longer_available(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t"), task("next", 1, "t")])
    fleet.wait(31)
    fleet.answer("a", available=False)
    assert (fleet.state("t"), fleet.state("next")) == ("completed", "pending")
    assert fleet.records.devices["a"].presence == "left"


def test_a_late_result_can_change_its_devices_interests(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("t"), task("dull", 100, "t"), task("keen", 1, "t")])
    fleet.wait(31)
    fleet.answer("a", interests=["keen"])
    assert fleet.task_of("a") == "keen"


def test_a_late_result_from_before_a_restart_does_not_send_its_device_away(fleet):
    fleet.arrive(device("a"), boot=1)
    fleet.submit([task("t")])
    fleet.wait(31)
    lost = fleet.last("a").assignment
    fleet.arrive(device("a"), boot=2)
    fleet.event("task_completed", "a", assignment=lost, available=False, boot=1)
    assert (fleet.state("t"), fleet.records.devices["a"].presence) == ("completed", "present")


def test_the_journal_says_why_a_device_whose_boot_fell_gets_no_work(fleet):
    fleet.arrive(device("a"), boot=1000, seq=1)
    fleet.event("device_left", "a", boot=1000, seq=2)
    fleet.arrive(device("a"), boot=1, seq=1)
    assert fleet.records.devices["a"].presence == "left"
    assert (fleet.journal[-1].type, fleet.journal[-1].device) == ("arrival_ignored", "a")
    assert "above 1000" in fleet.journal[-1].detail
