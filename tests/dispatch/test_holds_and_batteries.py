"""The rules that hold whatever a policy asks for."""

import pytest

from covey.dispatch.board import Board
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, task


@pytest.fixture
def fleet():
    return Fleet(device_timeout=1e9)


def send_ahead(fleet, device_id, task_id, ready_at):
    """Do what a policy might."""
    state = fleet.dispatcher.state
    board = Board(state)
    board.assign(board.fit(state.devices[device_id], state.missions["m"].tasks[task_id], ready_at))
    fleet.step()


@pytest.fixture
def holding(fleet):
    """`a` works on `first`, and `b`, with 100 s of battery, holds for `second`."""
    fleet.arrive(device("a", 0), device("b", 10, endurance=100))
    fleet.submit([task("first", 30, x=0), task("second", 10, "first", x=30)])
    send_ahead(fleet, "b", "second", 30)
    assert fleet.last("b").hold
    return fleet


def test_a_holding_device_starts_with_its_predecessors_results(holding):
    holding.wait(30)
    holding.answer("a", result=7)
    assert (holding.last("b").type, holding.last("b").inputs) == ("start", {"first": 7})


def test_a_hold_is_withdrawn_while_the_device_can_still_get_home(holding):
    holding.wait(69)
    assert holding.last("b").type == "assign"
    holding.wait(2)
    holding.answer("b", "task_cancelled")
    holding.wait(8)
    assert [command.type for command in holding.commands["b"]] == ["assign", "cancel", "recharge"]


def test_a_reported_battery_is_checked_again_before_the_start(holding):
    holding.wait(30)
    holding.event("heartbeat", "b", endurance_left=29, decide=False)
    holding.answer("a")
    assert holding.last("b").type == "cancel"
    assert holding.task_of("a") == "second"


def test_a_hold_is_withdrawn_when_its_predecessor_fails(holding):
    holding.wait(5)
    holding.answer("a", "task_failed", reason="fog")
    assert holding.last("b").type == "cancel"
    assert holding.records.devices["b"].place == (15, 0)


def test_work_done_during_a_hold_does_not_count(holding):
    holding.answer("b")
    assert holding.state("second") == "pending"


def test_the_only_device_is_recalled_from_a_hold_that_would_deadlock(fleet):
    fleet.arrive(device("a"))
    fleet.submit([task("first", earliest_start=5), task("second", 1, "first")])
    send_ahead(fleet, "a", "second", 15)
    fleet.wait(6)
    fleet.answer("a", "task_cancelled")
    assert fleet.task_of("a") == "first"


def test_a_low_report_sends_a_device_to_recharge_before_its_task(fleet):
    fleet.arrive(device("a", 0, endurance=100))
    fleet.event("heartbeat", "a", endurance_left=20)
    fleet.submit([task("t", x=20)])
    assert fleet.last("a").type == "recharge"
    fleet.answer("a", "recharged")
    assert fleet.task_of("a") == "t"


def test_a_device_whose_battery_sags_on_the_way_is_recalled(fleet):
    fleet.arrive(device("a", 0, endurance=100))
    fleet.submit([task("t", x=20)])
    fleet.wait(5)
    fleet.event("heartbeat", "a", endurance_left=60)
    assert fleet.task_of("a") == "t"
    fleet.event("heartbeat", "a", endurance_left=12)
    fleet.answer("a", "task_cancelled")
    assert [command.type for command in fleet.commands["a"]] == ["assign", "cancel", "recharge"]


def test_a_device_idle_in_the_field_turns_home_in_time(fleet):
    fleet.arrive(device("a", 0, endurance=100))
    fleet.submit([task("t", x=20), task("much later", earliest_start=999)])
    fleet.wait(30)
    fleet.answer("a")
    fleet.wait(40)
    assert fleet.last("a").type == "assign"
    fleet.wait(10)
    assert fleet.last("a").type == "recharge"


def test_a_device_flies_home_when_the_work_runs_out_and_is_free_on_arrival(fleet):
    fleet.arrive(device("a", 0, return_to_base=True))
    fleet.submit([task("t", x=20)], open=True)
    fleet.wait(30)
    fleet.answer("a")
    fleet.add([task("more")])
    assert fleet.last("a").type == "go_home"
    fleet.wait(21)
    assert fleet.task_of("a") == "more"


def test_a_task_that_would_run_into_a_break_waits_for_its_end(fleet):
    fleet.arrive(device("a", breaks=[[5, 50]]))
    fleet.submit([task("t")])
    fleet.wait(49)
    assert not fleet.commands
    fleet.wait(2)
    assert fleet.task_of("a") == "t"
