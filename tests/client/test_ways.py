"""Detours and paths, for programs that know of them and for those that don't."""

import asyncio
import threading

import pytest

from covey import DeviceClient
from tests.support.tools import wait_for


def at(*xs):
    return [{"x": x, "y": 0} for x in xs]


def assign(wire, id="a1", reversed=False, via=(1, 2), **task):
    task = {"id": "t", "duration": 1} | task
    fields = {"mission": "m", "task": task, "hold": False, "inputs": {}}
    wire.command("assign", id, **fields, via=at(*via), reversed=reversed)


@pytest.mark.parametrize("kind", ["assign", "recharge", "go_home"])
async def test_travel_is_called_for_each_turning_point(wire, start, kind):
    trips, arrived = [], asyncio.Event()

    async def travel(trip):
        trips.append(trip)
        if not trip.passing:
            arrived.set()

    await start(travel=travel, recharge=lambda _: asyncio.sleep(0))
    if kind == "assign":
        assign(wire, location=at(3)[0])
    else:
        wire.command(kind, "a1", location=at(3)[0], via=at(1, 2))
    await arrived.wait()
    assert [(trip.id, trip.location.x) for trip in trips] == [("a1", 1), ("a1", 2), ("a1", 3)]
    assert kind != "assign" or [trip.task.location.x for trip in trips] == [1, 2, 3]


@pytest.mark.parametrize(("reversed", "path"), [(False, [5, 6, 7]), (True, [7, 6, 5])])
async def test_a_program_that_knows_no_paths_is_led_along_one(wire, start, reversed, path):
    calls = []

    async def travel(trip):
        calls.append((trip.location.x, trip.passing))
        assert not wire.events("task_completed") and trip.task.location == trip.location

    async def work(assignment):
        calls.append("work")
        return [each.x for each in assignment.path]

    await start(work, travel=travel)
    assign(wire, reversed=reversed, via=[1], path=at(5, 6, 7))
    assert (await wire.event("task_completed"))["result"] == path
    assert calls == [(1, True), (path[0], False), "work", (6, True), (path[2], False)]


def test_a_program_may_ask_for_the_whole_way(wire):
    calls = []

    def travel(trip):
        calls.append([each.x for each in (*trip.via, trip.location)])

    device = DeviceClient(wire.url, {"id": "d"}, fleet=wire.fleet)
    options = {"travel": travel, "whole_way": True}
    thread = threading.Thread(target=device.run, args=[lambda a: a.reversed], kwargs=options)
    thread.start()
    try:
        wait_for(lambda: wire.events("device_arrived"))
        assign(wire, reversed=True, path=at(5, 6, 7))
        assert wait_for(lambda: wire.events("task_completed"))[0]["result"] is True
    finally:
        device.stop()
        thread.join()
    assert calls == [[1, 2, 7]]


@pytest.mark.parametrize("stopped_at", [1, 6])
def test_blocking_code_that_never_looks_is_taken_off_its_old_way(wire, stopped_at):
    visited = []

    def travel(trip):
        visited.append(trip.location.x)
        if trip.location.x == stopped_at:
            wire.command("cancel", "a1")
            assign(wire, "a2", via=[8], location=at(9)[0])
            wait_for(lambda: wire.events("heartbeat", doing="a2"))

    options = {"fleet": wire.fleet, "heartbeat": 0.02, "location": lambda: at(sum(visited[-1:]))[0]}
    device = DeviceClient(wire.url, {"id": "d"}, **options)
    thread = threading.Thread(target=device.run, args=[lambda _: None], kwargs={"travel": travel})
    thread.start()
    try:
        wait_for(lambda: wire.events("device_arrived"))
        assign(wire, path=at(5, 6, 7))
        assert wait_for(lambda: wire.events("task_completed"))[0]["assignment"] == "a2"
    finally:
        device.stop()
        thread.join()
    assert visited == [x for x in (1, 2, 5, 6) if x <= stopped_at] + [8, 9]
    assert wire.events("task_cancelled")[0]["location"]["x"] == stopped_at
