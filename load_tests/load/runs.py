"""A whole run against the allocator, the same against the bare loop, and the race with Celery."""

import asyncio
import json
import secrets
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace

from covey.model import PolicyName
from covey.store.connection import Client, connect, run_at
from covey.store.keys import Keys
from covey.store.platform import live_allocators
from covey_allocator.memory import BIG
from load_tests.load import measures
from load_tests.load.audit import Ledger, result_faults
from load_tests.load.bare_loop import bare_keys
from load_tests.load.driver import Driver, eventually, wave
from load_tests.load.fleets import PROBE_SHARE, LoadedFleet, fly
from load_tests.load.measures import Figures
from load_tests.load.sampling import Sampler, peak_megabytes, read_missions, scrape
from load_tests.load.swarm import Swarm
from load_tests.load.target import Target, reference
from load_tests.load.workload import Workload

_SAMPLE_INTERVAL = 0.5
# About what one allocator clears of a backlog. It only sets the speed of the fleet's clock.
_BACKLOG_RATE = 4000.0
_HEARTBEATS_EACH = 3
_EVENTS_AFTER_A_KILL = 20


@dataclass(frozen=True)
class Load:
    workload: Workload
    fleets: int = 1
    # The fleet's default, if none.
    policy: PolicyName | None = None
    # Events a second over all fleets, and for how long at most.
    rate: float = 1000.0
    seconds: float = 20.0
    # With a limit, the missions are left unfinished once so many events have come in backlogs.
    backlog_limit: int | None = None
    workers: bool = False
    takeover: bool = False

    @property
    def paced_rate(self) -> float:
        return self.rate * (PROBE_SHARE if self.workers else 1)


@asynccontextmanager
async def connected(target: Target) -> AsyncIterator[Client]:
    redis = connect(target.redis_url)
    try:
        yield redis
    finally:
        await redis.aclose()


async def load_allocator(target: Target, load: Load) -> Figures:
    async with connected(target) as redis, AsyncExitStack() as cleanup:
        fleets = []
        for number in range(load.fleets):
            workload = replace(load.workload, seed=load.workload.seed + number)
            fleets.append(fleet := LoadedFleet(target, redis, workload, load.workers))
            cleanup.push_async_callback(fleet.clear_away)
            await fleet.prepare(load.policy, load.rate / load.fleets)
        for fleet in fleets:
            await fleet.start()
        sampler = Sampler(target, redis, [fleet.keys for fleet in fleets])
        figures: Figures = {"paced": await _paced(target, sampler, fleets, load)}
        settings = await asyncio.to_thread(fleets[0].client.settings)
        figures |= {"policy": settings["policy"], "advised": settings["advised"]}
        figures["backlog"] = await _backlogs(sampler, fleets, load)
        routes = fleets[0].keys.table("routes")
        figures["devices_advised_by_route"] = await run_at(redis, routes, "HLEN", routes)
        beats = _HEARTBEATS_EACH * sum(fleet.workload.devices for fleet in fleets)
        figures["heartbeats"] = await _at_full_speed(
            sampler, fleets, lambda sent: sent >= beats, heartbeats=True
        )
        if target.stack:
            figures["allocator_peak_megabytes"] = peak_megabytes(target.stack["allocator-1"].pid)
        if load.takeover:
            figures["takeover"] = await _take_over(target, fleets[0])
        if load.backlog_limit is None:
            drivers = [fleet.driver for fleet in fleets]
            await measures.clear_backlogs(drivers, lambda _: not any(f.tasks_left for f in fleets))
        figures["tasks_audited"] = sum(fleet.ledger.completions for fleet in fleets)
        figures["faults"] = [fault for fleet in fleets for fault in await fleet.audit()]
        return figures


async def _paced(
    target: Target, sampler: Sampler, fleets: list[LoadedFleet], load: Load
) -> Figures:
    drivers, before = [fleet.driver for fleet in fleets], await _dispatching(target)
    async with sampler.watching(_SAMPLE_INTERVAL) as samples:
        paced = await measures.pace_all(
            drivers, load.paced_rate, load.seconds, lambda: any(f.running_out for f in fleets)
        )
    seconds, messages = (b - a for a, b in zip(before, await _dispatching(target), strict=True))
    for fleet in fleets:
        await fleet.land()
    return {
        "events_paced": paced.events,
        "latency_ms": measures.latency_figures(paced, sampler.began),
        "dispatch_microseconds_an_event": 1e6 * seconds / messages if messages else None,
    } | measures.sample_figures(samples)


async def _dispatching(target: Target) -> tuple[float, float]:
    """The seconds that allocators have spent in applying, deciding and encoding; and on what."""
    metrics = [await scrape(url) for url in target.metrics_urls]
    seconds = sum(each["covey_decision_seconds_sum"] for each in metrics)
    return seconds, sum(each.get("covey_messages_total", 0.0) for each in metrics)


async def _backlogs(sampler: Sampler, fleets: list[LoadedFleet], load: Load) -> Figures | None:
    for fleet in fleets:
        await fleet.configure(speedup=fleet.workload.speedup_for(_BACKLOG_RATE / len(fleets)))

    def enough(events: int) -> bool:
        limited = load.backlog_limit is not None and events >= load.backlog_limit
        return limited or any(fleet.running_out for fleet in fleets)

    return await _at_full_speed(sampler, fleets, enough)


async def _at_full_speed(
    sampler: Sampler,
    fleets: list[LoadedFleet],
    enough: Callable[[int], bool],
    heartbeats: bool = False,
) -> Figures | None:
    drivers, before = [fleet.driver for fleet in fleets], await sampler.usage()
    events, seconds = await measures.clear_backlogs(drivers, enough, heartbeats)
    if not events:
        return None
    cpu = {
        name: 1e6 * (usage.cpu_seconds - before[name].cpu_seconds) / events
        for name, usage in (await sampler.usage()).items()
    }
    return {"events": events, "events_a_second": events / seconds, "cpu_microseconds_an_event": cpu}


async def _take_over(target: Target, fleet: LoadedFleet) -> Figures:
    """From `kill -9` until a standby has committed, and so decided on, events sent after it."""
    assert target.stack
    driver, standby = fleet.driver, target.stack.add("allocator-standby")

    def logged(action: str) -> list[Figures]:
        lines = standby.log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"action": "{action}"' in line]

    # Only a large fleet gets a standby that keeps a copy of it.
    workload = fleet.workload
    ready = "standing_by" if workload.tasks + workload.devices > BIG else "allocator_started"

    async def standing_by() -> bool:
        return len(await live_allocators(driver.redis)) > 1 and bool(logged(ready))

    await eventually(standing_by, "the standby allocator")
    # The copy must follow commits too.
    await driver.send([driver.swarm.heartbeat(), *driver.take(_EVENTS_AFTER_A_KILL)])
    await driver.committed()
    killed = time.perf_counter()
    target.stack["allocator-1"].kill()
    await driver.send([driver.swarm.heartbeat(), *driver.take(_EVENTS_AFTER_A_KILL)])
    await driver.committed()
    return {
        "seconds": time.perf_counter() - killed,
        "peak_megabytes": peak_megabytes(standby.pid),
        "loaded_from": logged("fleet_loaded")[0]["from"],
    }


async def load_bare_loop(target: Target, load: Load, allocator: Figures) -> Figures:
    """The same swarms send as many events as they sent to the allocator, in the same two ways."""
    names = [f"load-{secrets.token_hex(4)}" for _ in range(load.fleets)]
    workload = replace(load.workload, limit="skill")
    devices = workload.make_devices([])
    program = ("-m", "load_tests.load.bare_loop", *names)
    async with connected(target) as redis, AsyncExitStack() as cleanup:
        drivers = []
        for keys in map(bare_keys, names):
            drivers.append(
                Driver(redis, keys, Swarm(devices, Ledger(), workload.churn, workload.seed))
            )
            cleanup.push_async_callback(_delete_keys, redis, keys)
        environment = {"COVEY_REDIS_URL": target.redis_url}
        cleanup.enter_context(reference("bare loop", *program, environment=environment))
        await wave(drivers)
        began, seconds = time.perf_counter(), allocator["paced"]["events_paced"] / load.paced_rate
        paced = await measures.pace_all(drivers, load.rate, seconds, lambda: False)
        most = allocator["backlog"]["events"] if allocator["backlog"] else 1
        events, seconds = await measures.clear_backlogs(drivers, lambda events: events >= most)
        return {
            "paced": {"latency_ms": measures.latency_figures(paced, began)},
            "backlog": {"events": events, "events_a_second": events / seconds},
        }


async def _delete_keys(redis: Client, keys: Keys) -> None:
    found = [key async for key in redis.scan_iter(f"{keys.prefix}*", 1000)]
    for first in range(0, len(found), 1000):
        await run_at(redis, keys.meta, "UNLINK", *found[first : first + 1000])


async def fly_empty_graph(target: Target, workload: Workload, policy: PolicyName | None) -> Figures:
    """From the POST to the mission's end, with UAVs on Celery workers and the public client."""
    tasks = workload.make_empty_tasks()
    devices = [{"id": f"d{number}"} for number in range(workload.devices)]
    async with connected(target) as redis:
        with target.new_fleet() as client:
            keys = Keys(client.fleet)
            await asyncio.to_thread(client.configure, **({"policy": policy} if policy else {}))

            async def ended() -> bool:
                await asyncio.sleep(0.02)
                return all(mission.ended_wall for mission in await read_missions(redis, keys))

            with await asyncio.to_thread(fly, target, keys, devices, 1.0):
                began = time.perf_counter()
                mission = (await asyncio.to_thread(client.submit, {"tasks": tasks}))["id"]
                await eventually(ended, "the graph of empty tasks to be flown")
                seconds = time.perf_counter() - began
            result = await asyncio.to_thread(client.result, mission)
            await asyncio.to_thread(client.configure, retention=1)
    faults = result_faults({task["id"]: task for task in tasks}, result, finished=True)
    return {
        "tasks": len(tasks),
        "tasks_a_second": len(tasks) / seconds,
        "faults": list(faults)[:20],
    }
