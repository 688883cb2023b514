"""/metrics, /healthz and /readyz, served from a thread so that they answer under any load."""

import asyncio
import socket
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, get_args

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from covey.errors import BadInput, Problem
from covey.model.fleet import FleetRecords
from covey.model.records import Presence, TaskState
from covey.store.connection import UNAVAILABLE
from covey.store.history import Lag, stream_lag
from covey_allocator.metrics import REGISTRY
from covey_allocator.supervisor import Supervisor

_LAG_TIMEOUT = 2.0


@contextmanager
def serve_probes(supervisor: Supervisor, host: str, port: int) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, content_type, body = _answer(supervisor, self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(body)

        do_HEAD = do_GET

        def log_message(self, format: str, *args: Any) -> None:
            pass

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        cause = f"can't listen on {host}:{port}: {error.strerror}"
        raise BadInput(Problem("COVEY_METRICS_PORT", cause)) from None
    REGISTRY.register(_Levels(supervisor))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server:
        try:
            yield
        finally:
            server.shutdown()


def _answer(supervisor: Supervisor, path: str) -> tuple[int, str, bytes]:
    if path == "/metrics":
        return 200, CONTENT_TYPE_LATEST, generate_latest(REGISTRY)
    if path == "/healthz":
        troubles = [] if supervisor.keeper.healthy else ["the allocator is stuck"]
    elif path == "/readyz":
        troubles = supervisor.troubles()
    else:
        return 404, "text/plain", b"try /metrics, /healthz or /readyz\n"
    body = "\n".join(troubles or ["ok"]) + "\n"
    return 503 if troubles else 200, "text/plain; charset=utf-8", body.encode(errors="replace")


class _Levels(Collector):
    """Runs beside the dispatching, so it copies each collection, in one step, before a walk."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor

    def collect(self) -> Iterator[Metric]:
        runners, keeper = dict(self._supervisor.runners), self._supervisor.keeper
        yield GaugeMetricFamily("covey_fleets_owned", "Leases held", len(runners))
        standbys = len(self._supervisor.standbys)
        yield GaugeMetricFamily("covey_fleets_standing_by", "Fleets kept ready", standbys)
        yield GaugeMetricFamily(
            "covey_fleets_refused", "Fleets of a later format", len(keeper.declined)
        )
        tasks = _gauge("tasks", "Tasks of the missions that are kept, by state", "state")
        devices = _gauge("devices", "Devices by presence", "presence")
        troubled = _gauge("fleet_troubled", "1 while the fleet is loading or can't be served")
        for fleet, runner in runners.items():
            troubled.add_metric([fleet], runner.trouble is not None)
            if records := runner.records:
                states = _task_states(records)
                for state in get_args(TaskState):
                    tasks.add_metric([fleet, state], states[state])
                presences = Counter(device.presence for device in list(records.devices.values()))
                for presence in get_args(Presence):
                    devices.add_metric([fleet, presence], presences[presence])
        entries = _gauge("stream_lag_entries", "Unread messages, counted up to 10,000")
        seconds = _gauge("stream_lag_seconds", "Age of the oldest unread message")
        lags = asyncio.run_coroutine_threadsafe(self._lags(), self._supervisor.loop)
        with suppress(TimeoutError, RedisError, *UNAVAILABLE):
            for fleet, lag in lags.result(_LAG_TIMEOUT).items():
                entries.add_metric([fleet], lag.entries)
                seconds.add_metric([fleet], lag.seconds)
        lags.cancel()
        yield from (tasks, devices, troubled, entries, seconds)

    async def _lags(self) -> dict[str, Lag]:
        redis, runners = self._supervisor.redis, dict(self._supervisor.runners)
        return {fleet: await stream_lag(redis, runner.keys) for fleet, runner in runners.items()}


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"covey_{name}", meaning, labels=["fleet", *labels])


def _task_states(records: FleetRecords) -> Counter[str]:
    states: Counter[str] = Counter()
    for mission in list(records.missions.values()):
        states.update(dict(mission.counts))
    return states
