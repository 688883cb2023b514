"""The two ways of loading a consumer, the allocator or the bare loop: paced, and in backlogs."""

import asyncio
import time
from collections.abc import Callable, Sequence
from math import ceil
from typing import Any

from covey.model.validation import paused_collector
from load_tests.load.driver import PATIENCE, Driver, Paced, Stalled, wave
from load_tests.load.sampling import Sample

Figures = dict[str, Any]


async def pace_all(
    drivers: Sequence[Driver], rate: float, seconds: float, enough: Callable[[], bool]
) -> Paced:
    # A collection in this process would show as the consumer's latency.
    with paused_collector():
        parts = await asyncio.gather(
            *(d.pace(rate / len(drivers), seconds, enough) for d in drivers)
        )
    latencies = sorted(pair for part in parts for pair in part.latencies)
    return Paced(sum(p.events for p in parts), latencies, sum(p.unanswered for p in parts))


async def clear_backlogs(
    drivers: Sequence[Driver], enough: Callable[[int], bool], heartbeats: bool = False
) -> tuple[int, float]:
    """Waves, until there have been enough events. Returns their number and the time for them."""
    events, seconds, last_progress = 0, 0.0, time.monotonic()
    while not enough(events):
        with paused_collector():
            size, taken = await wave(drivers, heartbeats)
        if size:
            events, seconds, last_progress = events + size, seconds + taken, time.monotonic()
        elif time.monotonic() > last_progress + PATIENCE:
            raise Stalled(f"no device has had work for {PATIENCE:g} s, though tasks are left")
    return events, seconds


def latency_figures(paced: Paced, began: float) -> Figures:
    """In milliseconds: over the whole run, and for each second of it."""
    by_second: dict[int, list[float]] = {}
    for due, latency in paced.latencies:
        by_second.setdefault(int(due - began), []).append(latency)
    return {
        **percentiles([latency for _, latency in paced.latencies]),
        "completions": len(paced.latencies),
        "unanswered": paced.unanswered,
        "by_second": [{"second": s} | percentiles(values) for s, values in by_second.items()],
    }


def percentiles(seconds: Sequence[float]) -> dict[str, float | None]:
    ordered = sorted(seconds)
    return {
        name: 1000 * ordered[ceil(share * len(ordered)) - 1] if ordered else None
        for name, share in (("p50", 0.5), ("p99", 0.99), ("max", 1.0))
    }


def sample_figures(samples: Sequence[Sample]) -> Figures:
    first, last = samples[0], samples[-1]
    seconds = last.seconds - first.seconds
    return {
        "seconds": seconds,
        "events_a_second": (last.events - first.events) / seconds,
        "tasks_a_second": (last.tasks_done - first.tasks_done) / seconds,
        "most_lag_entries": max(sample.lag_entries for sample in samples),
        "most_lag_seconds": max(sample.lag_seconds for sample in samples),
        "cpu_percent": {
            name: 100 * (usage.cpu_seconds - first.usage[name].cpu_seconds) / seconds
            for name, usage in last.usage.items()
        },
        "most_megabytes": {
            name: max(sample.usage[name].megabytes for sample in samples) for name in last.usage
        },
        "samples": [
            vars(sample) | {"usage": {name: each._asdict() for name, each in sample.usage.items()}}
            for sample in samples
        ],
    }
