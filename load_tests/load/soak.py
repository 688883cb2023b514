"""Short missions at a fixed rate for a long time, to see whether memory keeps growing."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from math import ceil
from statistics import median

from covey import Client as Requester
from covey.model import PolicyName
from covey.store.history import read_set_aside
from covey.store.keys import Keys
from load_tests.load import measures
from load_tests.load.audit import Ledger
from load_tests.load.driver import Driver, wave
from load_tests.load.measures import Figures
from load_tests.load.runs import connected
from load_tests.load.sampling import Sample, Sampler
from load_tests.load.swarm import Swarm
from load_tests.load.target import Target
from load_tests.load.workload import EVENTS_A_TASK, Workload

# For each fleet. At this rate the optimizer still gives advice, so that path is soaked too.
FLEET = Workload(devices=100, tasks=50, shape="fans", churn=0.01)
RATE = 200.0
# The rest of the events are heartbeats, so that no work piles up.
_BUSY_SHARE = 0.8
_SAMPLES = 120
_SHORTEST_RETENTION = 10.0


def retention_for(seconds: float) -> float:
    return max(_SHORTEST_RETENTION, seconds / 20)


async def soak(target: Target, policies: Sequence[PolicyName], seconds: float) -> Figures:
    """One fleet for each policy. Devices keep leaving, and others with new ids take their place."""
    async with connected(target) as redis, AsyncExitStack() as cleanup:
        drivers, fleets = [], []
        for policy in policies:
            client, ledger = cleanup.enter_context(target.new_fleet()), Ledger()
            speedup, retention = FLEET.speedup_for(RATE), retention_for(seconds)
            await asyncio.to_thread(
                client.configure, policy=policy, speedup=speedup, retention=retention
            )
            swarm = Swarm(FLEET.make_devices([]), ledger, FLEET.churn, FLEET.seed)
            drivers.append(Driver(redis, Keys(client.fleet), swarm))
            fleets.append((client, ledger))
        await wave(drivers)
        sampler = Sampler(target, redis, [driver.keys for driver in drivers])
        async with sampler.watching(seconds / _SAMPLES) as samples:
            submitting = asyncio.gather(*(_submit(*fleet, seconds) for fleet in fleets))
            paced = await measures.pace_all(drivers, RATE * len(drivers), seconds, lambda: False)
            missions = sum(await submitting)
        ledgers = [ledger for _, ledger in fleets]
        await measures.clear_backlogs(
            drivers, lambda _: sum(each.completions for each in ledgers) >= missions * FLEET.tasks
        )
        faults = [fault for ledger in ledgers for fault in ledger.faults]
        for driver in drivers:
            faults += [entry.reason for entry in await read_set_aside(redis, driver.keys)]
    return {
        "missions": missions,
        "tasks_audited": missions * FLEET.tasks,
        "events": paced.events,
        "retention": retention,
        "memory": {name: _growth(samples, name) for name in samples[-1].usage},
        "faults": faults,
        "samples": measures.sample_figures(samples)["samples"],
    }


async def _submit(client: Requester, ledger: Ledger, seconds: float) -> int:
    interval = FLEET.tasks * EVENTS_A_TASK / (RATE * _BUSY_SHARE)
    began, submitted = time.monotonic(), 0
    while submitted < ceil(seconds / interval) and time.monotonic() < began + seconds:
        await asyncio.sleep(began + submitted * interval - time.monotonic())
        id, tasks = f"m{submitted}", replace(FLEET, seed=submitted).make_tasks()
        ledger.expect(id, tasks)
        await asyncio.to_thread(client.submit, {"tasks": tasks}, id=id)
        submitted += 1
    return submitted


def _growth(samples: Sequence[Sample], name: str) -> Figures:
    """The last quarter against the second. The first is for retention to set in."""
    length = samples[-1].seconds
    second, last = (
        median(
            s.usage[name].megabytes for s in samples if start <= s.seconds / length <= start + 0.25
        )
        for start in (0.25, 0.75)
    )
    return {"second_quarter": second, "last_quarter": last, "percent": 100 * (last / second - 1)}
