"""Devices over real connections: the whole platform, outages, refusals and large numbers."""

import asyncio

import pytest

from covey import AsyncDeviceClient, BadInput, Client, Denied
from tests.support.servers import Server
from tests.support.stack import Stack
from tests.support.wire import Wire, until


async def nothing(_):
    return None


def access(stack, over):
    return {"url": stack.redis_url} if over == "redis" else {"url": stack.url, "key": stack.api_key}


@pytest.mark.parametrize("id", ["a/b {c} é?#%", ".."])
@pytest.mark.parametrize("over", ["redis", "http"])
async def test_results_reach_successors_whatever_the_id(stack, client, start, over, id):
    async def work(assignment):
        return 1 + sum(assignment.inputs.values())

    device = await start(work, spec={"id": id}, **access(stack, over))
    tasks = [{"id": "first", "duration": 0}, {"id": id, "duration": 0, "after": ["first"]}]
    mission = client.submit({"tasks": tasks})["id"]
    await asyncio.to_thread(client.wait, mission, 60)
    assert client.task(mission, id)["result"] == 2
    device.stop()
    await until(lambda: [one["presence"] for one in client.devices()] == ["left"])


async def test_heartbeats_adapt_to_a_short_time_out(stack, client, start):
    client.configure(device_timeout=1.2)
    for over in ("redis", "http"):
        await start(spec={"id": over}, **access(stack, over))
    wire = Wire(stack.redis_url, client.fleet)
    # At the default pace, these would take a minute.
    async with asyncio.timeout(25):
        for over in ("redis", "http"):
            await wire.event("heartbeat", 6, device=over)


async def test_a_result_outlasts_a_restart_of_redis(tmp_path, fleet, start):
    began, finish, returned = asyncio.Event(), asyncio.Event(), asyncio.Event()
    spec, place = {"id": "d", "location": {"x": 0, "y": 0}, "breaks": [[5, 9]]}, {"x": 0, "y": 0}

    async def work(_):
        began.set()
        await finish.wait()
        returned.set()
        return "kept"

    with Server(tmp_path, durable=True) as server:
        wire = Wire(server.url, fleet)
        device = await start(work, url=server.url, spec=spec, location=lambda: place)
        wire.assign("a1")
        await began.wait()
        server.kill()
        place["x"] = 7
        finish.set()
        await returned.wait()
        await asyncio.to_thread(server.start)
        wire = Wire(server.url, fleet)
        await wire.event("task_completed", result="kept")
        again = (await wire.event("device_arrived", 2))["device"]
        assert again == spec | {"location": place, "base": spec["location"]}
        wire.assign("a2")
        await wire.event("task_completed", assignment="a2")
        assert len(wire.events("task_started", assignment="a1")) == 1
        device.stop()
        await device.running


async def test_both_clients_outlast_a_restart_of_the_planner(fleet, start):
    began, finish = asyncio.Event(), asyncio.Event()

    async def work(assignment):
        began.set()
        await finish.wait()
        return assignment.task.id

    with (
        Stack(optimizer=False) as stack,
        Client(stack.url, stack.api_key, fleet, patience=90) as client,
    ):
        device = await start(work, **access(stack, "http"))
        journal = client.journal("now")
        first = client.submit({"tasks": [{"id": "before", "duration": 1}]})["id"]
        await began.wait()
        seen = [next(journal)]
        stack["planner"].kill()
        finish.set()
        submitting = asyncio.to_thread(client.submit, {"tasks": [{"id": "during", "duration": 1}]})
        second, _ = await asyncio.gather(submitting, asyncio.to_thread(stack["planner"].start))
        for mission, task in ((first, "before"), (second["id"], "during")):
            await asyncio.to_thread(client.wait, mission, 60)
            done = client.task(mission, task)
            assert (done["result"], len(done["attempts"])) == (task, 1)
        everything = list(client.journal(seen[0]["cursor"], follow=False))
        assert [next(journal) for _ in everything] == everything != []
        device.stop()
        await device.running


async def test_a_squadron_shares_a_few_connections(tmp_path, fleet, start):
    ids = [f"d{number}" for number in range(300)]
    with Server(tmp_path) as server:
        devices = await asyncio.gather(*(start(spec={"id": id}, url=server.url) for id in ids))
        late = await start(spec={"id": "late"}, url=server.url)
        wire = Wire(server.url, fleet)
        for id in (*ids, "late"):
            wire.assign(f"for {id}", device=id)
        await wire.event("task_completed", 301)
        assert all(e["assignment"] == f"for {e['device']}" for e in wire.events("task_completed"))
        assert wire.redis.info("clients")["connected_clients"] <= 8
        await asyncio.to_thread(server.restart)
        wire = Wire(server.url, fleet)
        await wire.event("device_arrived", 301)
        wire.assign("after the restart", device="d7")
        await wire.event("task_completed", device="d7")
        for device in (*devices, late):
            device.stop()
        await asyncio.gather(*(device.running for device in (*devices, late)))
        assert len(wire.events("device_left")) == 301
        await until(lambda: wire.redis.info("clients")["connected_clients"] == 1)


async def test_a_device_needs_no_more_than_its_two_streams(tmp_path, fleet, start):
    keys = f"~covey:{{{fleet}}}:events ~covey:{{{fleet}}}:commands:d"
    with Server(tmp_path, f"user d on >secret {keys} +xadd +xread +xrevrange") as server:
        device = await start(url=f"redis://d:secret@127.0.0.1:{server.port}")
        wire = Wire(server.url, fleet)
        wire.assign("a1")
        await wire.event("task_completed")
        device.stop()
        await device.running
        with pytest.raises(Denied):
            await AsyncDeviceClient(f"redis://d:no@127.0.0.1:{server.port}", {"id": "d"}).run(
                nothing
            )


async def test_a_revoked_token_ends_the_run(stack, client, start):
    token = client.create_key("device", device="d")
    with pytest.raises(Denied):
        other = AsyncDeviceClient(stack.url, {"id": "other"}, key=token["key"], fleet=client.fleet)
        await other.run(nothing)
    device = await start(url=stack.url, key=token["key"], heartbeat=0.05)
    client.revoke_key(token["id"])
    with pytest.raises(Denied):
        await device.running


@pytest.mark.parametrize("over", ["redis", "http"])
async def test_the_other_kind_of_location_ends_the_run(stack, client, start, over):
    # A device that did this task would be on the plane again, whatever it had said before.
    beyond_all = {"id": "t", "duration": 0, "location": {"x": 0, "y": 0}, "requires": ["sonar"]}
    client.submit({"tasks": [beyond_all]})
    on_earth = {"speed": 1, "location": {"lat": 1, "lon": 2}}
    device = AsyncDeviceClient(
        device={"id": "new", **on_earth}, fleet=client.fleet, **access(stack, over)
    )
    running = asyncio.create_task(device.run(nothing))
    changed = await start(**access(stack, over))
    changed.update(**on_earth)
    for outcome in (device.arrived(), running, changed.running):
        with pytest.raises(BadInput, match="the fleet uses x/y"):
            await asyncio.wait_for(outcome, 60)


async def test_mistakes_are_named_at_once(redis_url, fleet, start):
    with pytest.raises(BadInput, match="must begin with"):
        AsyncDeviceClient("127.0.0.1:8000", {"id": "d"})
    with pytest.raises(BadInput, match="fleet"):
        AsyncDeviceClient(redis_url, {"id": "d"}, fleet="a}b")
    with pytest.raises(BadInput, match="skills"):
        AsyncDeviceClient(redis_url, {"id": "d", "skill": []})
    with pytest.raises(BadInput, match="recharge"):
        await AsyncDeviceClient(redis_url, {"id": "d", "endurance": 60}).run(nothing)
    await start()
    with pytest.raises(BadInput, match="already running"):
        await AsyncDeviceClient(redis_url, {"id": "d"}, fleet=fleet).run(nothing)


@pytest.mark.parametrize("over", ["redis", "http"])
async def test_a_device_that_its_fleet_has_forgotten_comes_back(
    stack, client, start, monkeypatch, over
):
    monkeypatch.setattr("covey.client.device._REINTRODUCE_AFTER", 0.3)
    client.configure(retention=0.01)
    await start(heartbeat=0.1, **access(stack, over))
    wire = Wire(stack.redis_url, client.fleet)
    # Its connection never breaks. A failover that loses its arrival looks the same to it.
    wire.redis.xadd(wire.keys.events, {"event": '{"type": "device_left", "device": "d"}'})
    client.configure(retention=1000)
    mission = client.submit({"tasks": [{"id": "t", "duration": 0}]})["id"]
    assert (await asyncio.to_thread(client.wait, mission, 20))["state"] == "completed"
