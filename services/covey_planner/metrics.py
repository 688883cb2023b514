"""Prometheus metrics: the planner's own, and each fleet's as Redis has them at the scrape."""

import asyncio
import time
from collections import Counter as Tally
from collections.abc import Callable
from contextlib import suppress
from typing import get_args

import msgspec
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from covey.errors import CoveyError
from covey.model.records import MissionRecord, TaskState
from covey.status.views import AlertKind
from covey.store.connection import run_at
from covey.store.history import stream_lag
from covey.store.keys import Keys, is_fleet_name
from covey.store.platform import list_fleets, live_allocators
from covey_planner.fleet import Fleet
from covey_planner.link import Link

_LONGEST_WAIT = 2.0


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "covey_http_requests", "Answers", ["operation", "status"], registry=registry
        )
        self.seconds = Histogram(
            "covey_http_request_seconds", "Until an answer began", ["operation"], registry=registry
        )
        self.long_polls = Gauge("covey_http_long_polls", "Devices waiting", registry=registry)
        self.journals = Gauge("covey_http_journal_streams", "Open streams", registry=registry)

    async def scrape(self, link: Link, fleet_named: Callable[[str], Fleet]) -> bytes:
        now = CollectorRegistry()
        allocators = Gauge("covey_allocators", "Allocators that are alive", registry=now)
        entries = Gauge("covey_fleet_lag_entries", "Unread messages", ["fleet"], registry=now)
        seconds = Gauge("covey_fleet_lag_seconds", "Oldest one's age", ["fleet"], registry=now)
        tasks = Gauge("covey_fleet_tasks", "Of kept missions", ["fleet", "state"], registry=now)
        alerts = Gauge("covey_fleet_alerts", "That need a person", ["fleet", "kind"], registry=now)
        async with link.briefly() as redis:
            allocators.set(len(await live_allocators(redis)))
            fleets = await list_fleets(redis)
        for keys in map(Keys, filter(is_fleet_name, fleets)):
            async with link.briefly() as redis:
                lag, table = await stream_lag(redis, keys), keys.table("missions")
                missions = await run_at(redis, table, "HVALS", table)
            entries.labels(keys.fleet).set(lag.entries)
            seconds.labels(keys.fleet).set(lag.seconds)
            counts = Tally[str]()
            for raw in missions:
                counts.update(_counts(raw))
            for state in get_args(TaskState):
                tasks.labels(keys.fleet, state).set(counts[state])
            # A big fleet that is still being loaded, or one that can't be, has no figure yet.
            with suppress(TimeoutError, CoveyError):
                work = asyncio.shield(fleet_named(keys.fleet).alerts())
                kinds = Tally(alert.kind for alert in await asyncio.wait_for(work, _LONGEST_WAIT))
                for kind in get_args(AlertKind):
                    alerts.labels(keys.fleet, kind).set(kinds[kind])
        return generate_latest(self._registry) + generate_latest(now)


def _counts(mission: bytes) -> dict[str, int]:
    try:
        return msgspec.json.decode(mission, type=MissionRecord).counts
    except msgspec.DecodeError:
        # One fleet in a later format mustn't hide the others.
        return {}


class Observe:
    """Counts each answer, and tells browsers to take it as it is labelled and not to keep it."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def observed(message: Message) -> None:
            if message["type"] == "http.response.start":
                # The handler's name, since paths are without number.
                operation = getattr(scope.get("endpoint"), "__name__", "other")
                self._metrics.requests.labels(operation, message["status"]).inc()
                self._metrics.seconds.labels(operation).observe(time.perf_counter() - began)
                headers = MutableHeaders(scope=message)
                headers["X-Content-Type-Options"] = "nosniff"
                if scope["path"].startswith("/v1/"):
                    headers["Cache-Control"] = "no-store"
            await send(message)

        await self._app(scope, receive, observed)
