"""The optimizer as a process, beside a real allocator."""

import asyncio

import pytest

from covey.rules.waits import MOST_ADVISED_TASKS
from covey.search import regions
from covey_optimizer.adviser import BEHIND
from covey_optimizer.claim import claim
from tests.support.scenarios import task
from tests.support.servers import Allocator, Server
from tests.support.store_driver import eventually, fleet_at

# Nearest first would leave the one behind for last.
LINE = [task(f"t{x}", 0, x=1000 * x) for x in (1, 2, 3, 20, -4)]
HOME = {"location": {"x": 0, "y": 0}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("optimizer"), durable=True) as server:
        yield server


@pytest.fixture(scope="module")
def allocator(server):
    with Allocator(server.url, server.folder / "allocator.log") as process:
        yield process


@pytest.fixture(scope="module")
def optimizer(server):
    log = server.folder / "optimizer.log"
    # With this much time, a small search ends by its count of iterations, also on a busy machine.
    with Allocator(server.url, log, "covey_optimizer", budget=5) as process:
        yield process


@pytest.fixture
async def grounded(server, allocator, fleet):
    async with fleet_at(server.url, fleet) as grounded:
        await grounded.configure(policy="search", clock_stopped=True, device_timeout=3600)
        await grounded.arrive("a", **HOME)
        await grounded.until(lambda records: records.devices)
        yield grounded
        await grounded.configure(policy="priority")


async def advice_for(fleet):
    """The tasks of each route, once the advice is up to date."""
    records = await fleet.until(lambda r: r.advice and r.advice.revision == r.fleet.revision)
    return {id: [stop.task for stop in route] for id, route in records.advice.routes.items()}


async def test_it_advises_before_take_off_and_again_after_a_change(optimizer, grounded):
    await grounded.submit(LINE)
    assert await advice_for(grounded) == {"a": ["t-4", "t1", "t2", "t3", "t20"]}
    await grounded.configure(clock_stopped=False)
    assert (await grounded.command("a"))["task"]["id"] == "t-4"
    await grounded.arrive("b", location={"x": 21_000, "y": 0})
    await grounded.until(lambda records: "b" in records.devices)
    assert (await grounded.command("b"))["task"]["id"] == "t20"
    assert await advice_for(grounded) == {"a": ["t1", "t2", "t3"], "b": []}


async def test_it_advises_again_when_a_device_is_far_ahead_of_time(optimizer, grounded):
    await grounded.submit(LINE)
    await advice_for(grounded)
    await grounded.configure(clock_stopped=False)
    await grounded.work("a", 1)
    await grounded.until(lambda records: len(records.advice.routes["a"]) == 3)


async def test_it_outlives_redis(server, optimizer, grounded):
    await grounded.submit(LINE[:1])
    await advice_for(grounded)
    # Or else it might rest through the whole outage.
    async with grounded.redis.monitor() as monitor:
        words = []
        while not {"XREAD", "BLOCK", grounded.keys.changes} <= set(words):
            words = (await monitor.next_command())["command"].split()
    outages = len(optimizer.logged("redis_unavailable"))

    async def has_noticed():
        return len(optimizer.logged("redis_unavailable")) > outages

    server.kill()
    try:
        await eventually(has_noticed)
    finally:
        server.start()
    await eventually(lambda: grounded.submit(LINE[1:], id="m"))
    await grounded.until(lambda records: "m" in records.missions)
    assert len((await advice_for(grounded))["a"]) == 5


async def test_it_leaves_a_fleet_to_the_optimizer_that_has_claimed_it(optimizer, grounded):
    async def is_advised():
        advice = (await grounded.records()).advice
        return bool(advice and advice.routes)

    async with claim(grounded.redis, grounded.keys) as ours:
        assert ours
        await grounded.submit(LINE)
        async with grounded.redis.monitor() as monitor:
            # By its second try, all that came of the first is done.
            tries = 0
            while tries < 2:
                words = (await monitor.next_command())["command"].split()
                tries += words[:2] == ["SET", grounded.keys.optimizer]
                if words[0] == "XADD" and words[1] == grounded.keys.changes:
                    assert not await is_advised()
        assert not await is_advised()
    assert len((await advice_for(grounded))["a"]) == 5


async def test_it_pauses_while_the_allocator_is_behind(allocator, optimizer, grounded):
    keys = grounded.keys
    optimizer.kill()
    await grounded.submit(LINE)
    allocator.pause()
    try:
        await asyncio.gather(*(grounded.send("heartbeat", "a") for _ in range(BEHIND)))
        async with grounded.redis.monitor() as monitor:
            optimizer.start()
            looks = 0
            while looks < 3:
                words = (await monitor.next_command())["command"].split()
                looks += words[:2] == ["XRANGE", keys.events]
                assert words[:2] != ["SET", keys.optimizer]
    finally:
        allocator.resume()
    assert len((await advice_for(grounded))["a"]) == 5


async def test_it_advises_a_huge_fleet_by_regions(optimizer, grounded):
    await grounded.arrive("b", location={"x": 50_000, "y": 0})
    await grounded.submit([task(f"t{x}", x=x) for x in range(MOST_ADVISED_TASKS + 1)])
    assert await advice_for(grounded) == {}
    routes = (await grounded.records()).routes
    assert set(routes) == {"a", "b"}
    assert sum(len(route.legs) for route in routes.values()) == regions.MOST_TASKS
    await grounded.configure(clock_stopped=False)
    assert (await grounded.command("a"))["task"]["id"] == routes["a"].legs[0].task


async def test_its_advice_holds_and_new_work_is_done_when_it_is_killed(optimizer, grounded):
    await grounded.submit(LINE)
    await advice_for(grounded)
    optimizer.kill()
    try:
        await grounded.configure(clock_stopped=False)
        assert [each["task"]["id"] for each in await grounded.work("a", 2)] == ["t-4", "t1"]
        unadvised = await grounded.submit([task("new", 0, x=0)])
        await grounded.work("a", 4)
        await grounded.completion(unadvised)
    finally:
        optimizer.start()


async def test_it_ends_cleanly_when_asked_to(optimizer, grounded):
    await grounded.submit(LINE)
    await advice_for(grounded)
    assert optimizer.stop() == 0
    optimizer.start()
