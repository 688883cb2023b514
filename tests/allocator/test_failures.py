"""Allocators and Redis are killed, paused and started again."""

import asyncio

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from covey.model.messages import ChangeSettings
from covey.store import keys as names
from covey.store.connection import server_time
from covey.store.errors import NoAllocator, UnknownFormat
from covey.store.leases import LEASE_SECONDS
from covey.store.platform import keep_gateway_alive, live_allocators
from tests.support.leases import fleet_owners
from tests.support.servers import Allocator, Server
from tests.support.store_driver import Fleet, chain, dump, eventually, fleet_at
from tests.support.tools import free_port, wait_for


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path / "server", durable=True) as server:
        yield server


@pytest.fixture
async def own(server):
    async with fleet_at(server.url) as fleet:
        yield fleet


def probe(port, path):
    try:
        return httpx.get(f"http://127.0.0.1:{port}{path}", trust_env=False, timeout=30)
    except httpx.ConnectError:
        return httpx.Response(502)


def metric(port, name, **labels):
    for family in text_string_to_metric_families(probe(port, "/metrics").text):
        for sample in family.samples:
            if sample.name == name and sample.labels == labels:
                return sample.value


async def test_a_standby_takes_over_and_the_one_that_wakes_writes_nothing(server, own, tmp_path):
    with Allocator(server.url, tmp_path / "first") as first:
        await own.configure(policy="priority")
        mission = await own.submit(chain(4))
        await own.arrive("uav")
        commands = [await own.command("uav")]
        with Allocator(server.url, tmp_path / "second") as second:
            wait_for(lambda: second.logged("allocator_started"))
            first.pause()
            # Its blocking read is answered while it sleeps, so it wakes with work to do.
            await own.complete("uav", commands[0])
            commands.append(await own.command("uav"))
            assert second.logged("lease_won")

            # With the new owner out of the way, any write would be the sleeper's.
            second.pause()
            name = second.logged("allocator_started")[0]["allocator"]
            await own.redis.zadd(names.ALLOCATORS, {name: 10**14})
            await own.complete("uav", commands[1])
            before = await dump(own.redis, own.keys)
            first.resume()
            wait_for(lambda: first.logged("lease_lost"))
            assert await dump(own.redis, own.keys) == before

            now = await server_time(own.redis)
            await own.redis.zadd(names.ALLOCATORS, {name: (now + LEASE_SECONDS) * 1000})
            second.kill()
            commands += await own.work("uav", 2)
        await own.completion(mission)
        assert [command["task"]["id"] for command in commands] == ["t0", "t1", "t2", "t3"]
        assert len({command["assignment"] for command in commands}) == 4

        assert first.stop() == 0
        assert await live_allocators(own.redis) == []


async def test_what_was_acknowledged_survives_kill_9_of_everything(server, own, tmp_path):
    with Allocator(server.url, tmp_path / "log") as allocator:
        await own.configure(policy="priority")
        mission = await own.submit(chain(4))
        await own.arrive("uav")
        await own.work("uav", 1)
        second = await own.command("uav")
        allocator.kill()
        await own.complete("uav", second, result="unread at the crash")
        server.restart()
        allocator.start()
        third, _ = await own.work("uav", 2)

        assert third["inputs"] == {"t1": "unread at the crash"}
        records = await Fleet(own.redis, "default").completion(mission)
        assert [len(task.attempts) for task in records.tasks[mission].values()] == [1] * 4


async def test_an_outage_shows_in_the_probes_and_costs_no_device_its_task(server, own, tmp_path):
    port = free_port()
    with Allocator(server.url, tmp_path / "log", metrics_port=port) as allocator:
        await own.configure(policy="priority")
        mission = await own.submit(chain(2))
        await own.arrive("uav")
        await own.send("task_failed", "uav", assignment=(await own.command("uav"))["assignment"])
        await own.command("uav")
        wait_for(lambda: probe(port, "/readyz").status_code == 200)
        assert httpx.head(f"http://127.0.0.1:{port}/healthz", trust_env=False).status_code == 200
        await own.settle()
        assert metric(port, "covey_tasks", fleet="default", state="assigned") == 1
        assert metric(port, "covey_task_retries_total", fleet="default") == 1
        assert metric(port, "covey_lease_changes_total", change="won") == 1
        assert metric(port, "covey_stream_lag_entries", fleet="default") == 0
        assert metric(port, "covey_decision_seconds_count") > 3

        await own.send("heartbeat", "uav")
        await own.configure(device_timeout=1)
        server.kill()
        wait_for(lambda: probe(port, "/readyz").status_code == 503)
        assert probe(port, "/healthz").status_code == 200
        wait_for(lambda: metric(port, "covey_redis_outages_total") == 1)
        await asyncio.sleep(1)
        server.start()
        back = await eventually(lambda: server_time(own.redis))

        records = await own.until(lambda records: records.devices["uav"].presence == "lost")
        lost_at = records.tasks[mission]["t0"].attempts[-1].finish
        assert lost_at >= records.fleet.time_at(back) + 0.8, "the time-out began afresh"
        assert len(allocator.logged("redis_available")) == 1


async def test_a_message_that_got_no_verdict_never_takes_effect(own):
    with pytest.raises(NoAllocator, match="no allocator is running"):
        await own.control(ChangeSettings(changes={"speedup": 9}), timeout=0.05)
    assert await own.redis.xlen(own.keys.control) == 0


async def test_a_later_format_is_refused_and_left_alone(served, allocator):
    redis, keys = served.redis, served.keys
    await redis.hset(keys.meta, "format", 99)
    await served.arrive("uav")
    before = await dump(redis, keys)

    async def given_up():
        return keys.fleet not in await fleet_owners(redis)

    await eventually(given_up)
    assert "format 99" in allocator.logged("format_refused")[-1]["reason"]
    for attempt in (served.records, served.settle):
        with pytest.raises(UnknownFormat, match=r"format 99.*upgrade"):
            await attempt()
    assert await dump(redis, keys) == before


async def test_devices_behind_a_dead_gateway_are_not_lost(server, own, tmp_path):
    with Allocator(server.url, tmp_path / "log"):
        await own.configure(device_timeout=0.2)
        await own.arrive("behind", via="mqtt")
        await own.arrive("direct")
        await own.settle()
        records = await own.until(lambda records: records.devices["direct"].presence == "lost")
        assert records.devices["behind"].presence == "present"

        gateway = asyncio.create_task(keep_gateway_alive(own.redis, "mqtt"))
        await own.until(lambda records: records.devices["behind"].presence == "lost")
        gateway.cancel()


async def test_a_fleet_whose_commits_were_undone_is_loaded_again(served):
    redis, keys = served.redis, served.keys
    await served.submit(chain(2))
    await served.arrive("uav")
    first = await served.command("uav")
    earlier = await dump(redis, keys)
    await served.complete("uav", first)
    undone = await served.command("uav")
    await served.records()

    async with redis.pipeline() as rollback:
        rollback.delete(*await redis.keys(f"{keys.prefix}*"))
        for key, value in earlier.items():
            rollback.restore(key, 0, value)
        await rollback.execute()
    assert (await served.mirror.refresh()).reloaded
    await served.complete("uav", first)
    again = await served.command("uav")
    assert again["task"] == undone["task"]
    assert again["assignment"] != undone["assignment"]
