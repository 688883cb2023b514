"""Watches progress, lag, CPU and memory while a load runs."""

import asyncio
import os
import re
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import httpx
import msgspec
import psutil
from prometheus_client.parser import text_string_to_metric_families

from covey.errors import CoveyError
from covey.model.records import MissionRecord
from covey.store.connection import Client, run_at
from covey.store.history import stream_lag
from covey.store.keys import Keys
from load_tests.load.target import Target

_MEGABYTE = 1e6
_MISSION = msgspec.json.Decoder(MissionRecord)


class Usage(NamedTuple):
    cpu_seconds: float
    megabytes: float


@dataclass
class Sample:
    seconds: float
    events: int
    tasks_done: int
    lag_entries: int
    lag_seconds: float
    usage: dict[str, Usage]


class Sampler:
    """Processes are read directly on the embedded stack, and else through their /metrics."""

    def __init__(self, target: Target, redis: Client, fleets: Sequence[Keys]) -> None:
        self._target, self._redis, self._fleets = target, redis, fleets
        self._processes = {"load test": [psutil.Process(os.getpid())]}
        for name, service in target.stack.services.items() if target.stack else ():
            if service.running and name != "redis":
                process = psutil.Process(service.pid)
                self._processes[name] = [process, *process.children(recursive=True)]
        self.began = time.perf_counter()

    @asynccontextmanager
    async def watching(self, interval: float) -> AsyncIterator[list[Sample]]:
        """The list gets a sample at the start, at each interval, and at the end."""
        self.began, ended = time.perf_counter(), asyncio.Event()
        samples = [await self.sample()]

        async def watch() -> None:
            while not ended.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), interval)
                samples.append(await self.sample())

        watcher = asyncio.create_task(watch())
        try:
            yield samples
        finally:
            ended.set()
            await watcher

    async def sample(self) -> Sample:
        redis, seconds = self._redis, time.perf_counter() - self.began
        events = done = 0
        lags = []
        for keys in self._fleets:
            events += (await run_at(redis, keys.events, "XINFO STREAM", keys.events))[
                "entries-added"
            ]
            done += sum(m.counts.get("completed", 0) for m in await read_missions(redis, keys))
            lags.append(await stream_lag(redis, keys))
        entries, age = sum(lag.entries for lag in lags), max(lag.seconds for lag in lags)
        return Sample(seconds, events, done, entries, age, await self.usage())

    async def usage(self) -> dict[str, Usage]:
        info = await run_at(self._redis, self._fleets[0].meta, "INFO", "cpu", "memory")
        # What waits to be written to disk comes and goes, and isn't data.
        data = info["used_memory"] - info["mem_not_counted_for_evict"]
        usage = {"redis": Usage(info["used_cpu_sys"] + info["used_cpu_user"], data / _MEGABYTE)}
        for name, processes in self._processes.items():
            usage[name] = _usage_of(processes)
        for number, url in enumerate(() if self._target.stack else self._target.metrics_urls, 1):
            metrics = await scrape(url)
            memory = metrics["process_resident_memory_bytes"] / _MEGABYTE
            usage[f"allocator-{number}"] = Usage(metrics["process_cpu_seconds_total"], memory)
        return usage


async def read_missions(redis: Client, keys: Keys) -> list[MissionRecord]:
    table = keys.table("missions")
    return [_MISSION.decode(raw) for raw in await run_at(redis, table, "HVALS", table)]


async def scrape(url: str) -> dict[str, float]:
    """Each metric, summed over its labels."""
    try:
        answer = await asyncio.to_thread(httpx.get, url, trust_env=False, timeout=30)
        text = answer.raise_for_status().text
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise CoveyError(f"can't read an allocator's metrics at {url}: {error}") from None
    totals: dict[str, float] = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            totals[sample.name] = totals.get(sample.name, 0.0) + sample.value
    return totals


def peak_megabytes(pid: int | None) -> float:
    """The most that a process has ever held. Only Linux says; elsewhere, what it holds now."""
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(peak[1]) * 1024 / _MEGABYTE
    return psutil.Process(pid).memory_info().rss / _MEGABYTE


def _usage_of(processes: list[psutil.Process]) -> Usage:
    seconds = memory = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
            memory += process.memory_info().rss / _MEGABYTE
    return Usage(seconds, memory)
