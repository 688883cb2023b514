"""What a device does with each command, with the test in the platform's place."""

import asyncio
import json
import math
from types import SimpleNamespace

import pytest

from covey import XY, BadInput
from covey.client.duty import Duty
from covey.client.handlers import Handlers
from covey.model.messages import TaskCancelled
from tests.support.wire import until

HERE = {"x": 3.0, "y": 4.0}


async def forever(_):
    await asyncio.Event().wait()


async def test_a_task_is_travelled_to_started_and_completed(wire, start):
    steps = []

    async def travel(trip):
        steps.append((trip.location, wire.reports()))

    async def work(assignment):
        steps.append((assignment.mission, assignment.task.payload, assignment.inputs))
        steps.append(wire.reports())
        return {"cracks": 2}

    await start(work, travel=travel, location=lambda: HERE)
    wire.assign("a1", location=HERE, payload=[1], inputs={"before": 7})
    completed = await wire.event("task_completed")
    assert (completed["result"], completed["location"]) == ({"cracks": 2}, HERE)
    assert steps == [(XY(**HERE), []), ("m", [1], {"before": 7}), [("task_started", "a1")]]


async def test_a_restart_has_a_higher_boot_and_ignores_old_commands(wire, start):
    first = await start()
    first.stop(silently=True)
    await first.running
    wire.assign("old")
    await start()
    wire.assign("new")
    await wire.event("task_completed")
    assert {assignment for _, assignment in wire.reports()} == {"new"}
    marks = [(event["boot"], event["seq"]) for event in wire.events()]
    assert marks == sorted(set(marks)) and len({boot for boot, _ in marks}) == 2
    assert not wire.events("device_left")


@pytest.mark.parametrize("release", ["start", "assign"])
async def test_held_work_waits_for_its_release_and_gets_all_inputs(wire, start, release):
    async def work(assignment):
        return assignment.inputs

    await start(work, heartbeat=0.02)
    wire.assign("a1", hold=True, inputs={"p": 1})
    await wire.event("heartbeat", 2, doing="a1", holding=True)
    assert wire.reports() == []
    if release == "start":
        wire.command("start", "a1", inputs={"p": 1, "q": 2})
    else:
        wire.assign("a1", inputs={"p": 1, "q": 2})
    assert (await wire.event("task_completed"))["result"] == {"p": 1, "q": 2}


async def test_a_repeated_command_repeats_the_outcome_but_not_the_work(wire, start):
    runs, result, finish = [], {"n": 1}, asyncio.Event()

    async def work(assignment):
        runs.append(assignment.id)
        await finish.wait()
        return result

    await start(work)
    wire.assign("a1")
    wire.assign("a1")
    await wire.settle()
    finish.set()
    await wire.event("task_completed")
    result["n"] = 2
    wire.assign("a1")
    assert (await wire.event("task_completed", 2))["result"] == {"n": 1}
    assert runs == ["a1"]


async def test_a_cancel_is_confirmed_only_after_the_code_has_cleaned_up(wire, start):
    began, cleaning, cleaned = asyncio.Event(), asyncio.Event(), asyncio.Event()

    async def work(_):
        began.set()
        try:
            await forever(_)
        finally:
            cleaning.set()
            await cleaned.wait()

    await start(work, location=lambda: HERE)
    wire.assign("a1")
    await began.wait()
    wire.command("cancel", "a1")
    await cleaning.wait()
    wire.command("cancel", "a1")
    await wire.settle()
    assert wire.reports() == [("task_started", "a1")]
    cleaned.set()
    assert (await wire.event("task_cancelled", assignment="a1"))["location"] == HERE


async def test_code_that_swallows_its_cancellation_completes_nothing(wire, start):
    began = asyncio.Event()

    async def work(_):
        began.set()
        try:
            await forever(_)
        except asyncio.CancelledError:
            return "half of it"

    await start(work)
    wire.assign("a1")
    await began.wait()
    wire.command("cancel", "a1")
    await wire.event("task_cancelled")
    assert wire.reports() == [("task_started", "a1"), ("task_cancelled", "a1")]


async def test_a_cancel_just_after_the_work_has_returned_keeps_its_result(wire, start):
    async def work(_):
        cancel = b'{"type": "cancel", "assignment": "a1"}'
        asyncio.get_running_loop().call_soon(device._duty.obey, cancel)
        return "whole"

    device = await start(work)
    wire.assign("a1")
    await wire.event("task_cancelled")
    assert wire.reports()[1:] == [("task_completed", "a1"), ("task_cancelled", "a1")]
    assert wire.events("task_completed", result="whole")


async def test_a_cancel_of_an_unknown_assignment_leaves_the_current_one_alone(wire, start):
    await start(forever, heartbeat=0.02, location=lambda: HERE)
    wire.assign("a1")
    wire.command("cancel", "unknown")
    assert (await wire.event("task_cancelled", assignment="unknown"))["location"] == HERE
    beats = len(wire.events("heartbeat", doing="a1"))
    await wire.event("heartbeat", beats + 1, doing="a1", holding=False)


async def test_a_new_assignment_begins_only_once_the_old_one_has_stopped(wire, start):
    steps, stopped = [], asyncio.Event()

    async def work(assignment):
        steps.append(f"begin {assignment.id}")
        try:
            if assignment.id == "a1":
                await forever(assignment)
        finally:
            await stopped.wait()
            steps.append(f"end {assignment.id}")

    await start(work)
    wire.assign("a1")
    await until(lambda: steps)
    wire.assign("a2")
    wire.assign("a3")
    await wire.settle()
    stopped.set()
    await wire.event("task_completed", assignment="a3")
    assert steps == ["begin a1", "end a1", "begin a3", "end a3"]
    assert not wire.events("task_failed")


def _deep():
    value = []
    for _ in range(100):
        value = [value]
    return value


FAILURES = {
    "exception": (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
    "long message": (lambda: {}["\udcff" * 20_000], "KeyError"),
    "not json": (lambda: {"seen": {1, 2}}, "a set is not a JSON value"),
    "nan": (lambda: math.nan, "finite"),
    "too big": (lambda: "x" * 300_000, "larger than"),
    "too deep": (_deep, "nested"),
    "broken text": (lambda: "\udcff", "its result can't be sent"),
}


@pytest.mark.parametrize("case", FAILURES)
async def test_a_fault_in_the_devices_code_fails_the_attempt_and_no_more(wire, start, case):
    fault, reason = FAILURES[case]

    async def work(assignment):
        return fault() if assignment.id == "bad" else "fine"

    await start(work)
    wire.assign("bad")
    assert reason in (await wire.event("task_failed", assignment="bad"))["reason"]
    wire.assign("good")
    await wire.event("task_completed", assignment="good", result="fine")


async def test_trips_to_the_base(wire, start):
    steps, home = [], asyncio.Event()

    async def travel(trip):
        steps.append((trip.id, trip.location))
        if trip.id == "home":
            await home.wait()

    async def recharge(trip):
        steps.append("charging")

    await start(travel=travel, recharge=recharge, heartbeat=0.02, endurance_left=lambda: -5)
    wire.command("recharge", "fill", location=HERE)
    await wire.event("recharged", assignment="fill")
    wire.command("go_home", "home", location=HERE)
    # Were it to name this trip, the fleet would cancel it once it is overdue.
    await until(lambda: "doing" not in wire.events("heartbeat")[-1])
    home.set()
    await until(lambda: wire.events("heartbeat")[-1].get("doing") == "")
    assert steps == [("fill", XY(**HERE)), "charging", ("home", XY(**HERE))]
    assert wire.reports() == [("recharged", "fill")]
    assert {beat["endurance_left"] for beat in wire.events("heartbeat")} == {0}


async def test_commands_of_a_later_platform_do_no_harm(wire, start):
    await start()
    wire.redis.xadd(wire.keys.commands("d"), {"command": "{"})
    wire.command("dance", "a1")
    wire.assign("a2", duration="soon")
    wire.assign("a3", altitude=30)
    await wire.event("task_completed", assignment="a3")
    assert wire.reports()[0] == ("task_failed", "a2")


async def test_a_broken_sensor_costs_only_its_reading(wire, start):
    await start(
        location=lambda: {"lat": 500, "lon": 0}, endurance_left=lambda: 1 / 0, recharge=forever
    )
    wire.assign("a1")
    assert "location" not in await wire.event("task_completed")


async def test_leaving_finishes_the_task_first(wire, start):
    began, finish = asyncio.Event(), asyncio.Event()

    async def work(_):
        began.set()
        await finish.wait()
        return 1

    device = await start(work)
    wire.assign("a1")
    await began.wait()
    device.leave()
    finish.set()
    await device.running
    completed, left = wire.events()[-2:]
    assert (completed["result"], completed["available"], left["type"]) == (1, False, "device_left")


@pytest.mark.parametrize("how", ["stop", "cancel"])
async def test_breaking_off_leaves_without_using_up_an_attempt(wire, start, how):
    device = await start(forever)
    wire.assign("a1")
    await wire.event("task_started")
    device.stop() if how == "stop" else device.running.cancel()
    await asyncio.wait([device.running])
    assert wire.reports() == [("task_started", "a1")]
    assert wire.events()[-1]["type"] == "device_left"


async def test_an_update_keeps_hours_and_base_and_moves_nothing(wire, start):
    spec = {"id": "d", "location": HERE, "available_until": 900.0}
    device = await start(spec=spec)
    wire.assign("a1")
    await wire.event("task_completed")
    device.update(interests=["x"])
    again = (await wire.event("device_arrived", 2))["device"]
    assert again == spec | {"location": None, "base": HERE, "interests": ["x"]}
    with pytest.raises(BadInput, match="skills"):
        device.update(skils=["rgb"])


@pytest.mark.parametrize("stated", [True, False])
async def test_a_first_location_without_a_fix_is_not_made_the_base(wire, start, stated):
    no_fix, fix = {"lat": 0, "lon": 0}, {"lat": 39.29, "lon": -76.61}
    spec = {"id": "d", "speed": 9, "location": no_fix} | ({"base": no_fix} if stated else {})
    await start(spec=spec, location=lambda: fix)
    said = (await wire.event("device_arrived"))["device"]
    assert (said["location"], said["base"]) == (fix, no_fix if stated else None)


@pytest.mark.parametrize("interrupt", [True, False])
async def test_a_repeated_command_does_not_fail_what_a_departing_device_gave_up(interrupt):
    posted = []
    outbox = SimpleNamespace(post=posted.append)
    duty = Duty("d", Handlers(forever, None, None), outbox, dict, posted.append)
    task = {"id": "t", "duration": 1}
    command = {"assignment": "a1", "mission": "m", "task": task, "hold": True, "inputs": {}}
    assign = json.dumps({"type": "assign", **command}).encode()
    duty.obey(assign)
    duty.close(interrupt)
    await duty.finish()
    # The fleet repeats it for the client that has taken this one's place.
    duty.obey(assign)
    assert posted == []
    duty.obey(b'{"type": "cancel", "assignment": "a1"}')
    assert [model for model, _ in posted] == [TaskCancelled]


async def test_a_grounded_device_breaks_off_and_obeys_nothing_until_its_own_release(wire, start):
    begun = []

    async def travel(trip):
        begun.append(trip.id)
        await forever(trip)

    device = await start(travel=travel)
    wire.assign("a1")
    await until(lambda: begun)
    device.ground("the pilot took over")
    grounding = (await wire.event("device_grounded", reason="the pilot took over"))["grounding"]
    wire.command("release", "", grounding="an earlier one")
    wire.command("go_home", "a2", location=HERE)
    await wire.event("device_grounded", 2, grounding=grounding)
    assert device.grounded and begun == ["a1"] and not wire.reports()
    wire.command("release", "", grounding=grounding)
    wire.assign("a3")
    await until(lambda: begun == ["a1", "a3"])
    assert not device.grounded
