"""A client that the fleet won't work with stops, and says why."""

import asyncio
import threading
import time

import pytest

from covey import BadInput, DeviceClient
from tests.support.servers import Allocator, Server
from tests.support.wire import Wire, until


async def test_only_the_start_that_is_named_stops(wire, start):
    device = await start(lambda _: asyncio.Event().wait())
    boot = (await wire.event("device_arrived"))["boot"]
    wire.assign("a1")
    for other in (boot - 1, boot + 1, None):
        wire.command("refuse", "", reason="not you", boot=other)
    await wire.settle()
    await wire.event("task_started")
    wire.command("refuse", "", reason="you", boot=boot)
    with pytest.raises(BadInput, match=r"refused device 'd': you$"):
        await asyncio.wait_for(device.running, 20)
    assert wire.reports() == [("task_started", "a1")] and not wire.events("device_left")


async def test_blocking_work_that_ends_after_a_refusal_is_still_delivered(wire):
    device = DeviceClient(wire.url, {"id": "d"}, fleet=wire.fleet)
    began, finish = threading.Event(), threading.Event()

    def work(_):
        began.set()
        return finish.wait(60)

    running = asyncio.create_task(asyncio.to_thread(device.run, work))
    try:
        boot = (await wire.event("device_arrived"))["boot"]
        wire.assign("a1")
        await until(began.is_set)
        wire.command("refuse", "", reason="a twin", boot=boot)
        # This is for the twin to confirm.
        wire.command("cancel", "a2")
        await until(device._client._asked_to_stop.is_set, "the client to stop", 20)
        finish.set()
        with pytest.raises(BadInput, match="a twin"):
            await running
    finally:
        finish.set()
        device.stop()
    assert wire.reports() == [("task_started", "a1"), ("task_completed", "a1")]


@pytest.mark.parametrize("over", [("redis", "http"), ("http", "redis"), ("http", "http")])
async def test_of_two_clients_with_one_id_the_older_stops(stack, client, start, monkeypatch, over):
    urls, done = {"redis": stack.redis_url, "http": stack.url}, []

    async def work(assignment):
        done.append(assignment.task.id)

    # Its own clock is ahead, which must not make it seem the later one.
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda real=time.time: real() + 2)
        older = await start(work, url=urls[over[0]], key=stack.api_key, heartbeat=0.05)
    newer = await start(work, url=urls[over[1]], key=stack.api_key)
    with pytest.raises(BadInput, match="another client has joined as 'd'"):
        await asyncio.wait_for(older.running, 20)
    mission = client.submit({"tasks": [{"id": "t", "duration": 0}]})["id"]
    assert (await asyncio.to_thread(client.wait, mission, 60))["state"] == "completed"
    assert done == ["t"] and not newer.running.done()
    assert not Wire(stack.redis_url, client.fleet).events("device_left")


@pytest.mark.slow
async def test_a_device_that_may_not_read_the_settings_hears_of_its_refusal(tmp_path, fleet, start):
    keys = f"~covey:{{{fleet}}}:events ~covey:{{{fleet}}}:commands:d"
    with (
        Server(tmp_path, f"user d on >secret {keys} +xadd +xread +xrevrange") as server,
        Allocator(server.url, tmp_path / "allocator.log"),
    ):
        first = await start(url=server.url, spec={"id": "e", "location": {"x": 0, "y": 0}})
        on_earth = {"id": "d", "speed": 1, "location": {"lat": 1, "lon": 2}}
        device = await start(url=f"redis://d:secret@127.0.0.1:{server.port}", spec=on_earth)
        with pytest.raises(BadInput, match=r"refused device 'd': .*the fleet uses x/y"):
            await asyncio.wait_for(device.running, 30)
        first.stop()
        await first.running
