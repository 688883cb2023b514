"""What is under test: a stack of the load test's own, or a deployment that runs already."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from covey import Client
from covey_cli.connection import Platform
from covey_cli.stack.ports import choose_port
from covey_cli.stack.processes import Reaper, Service
from covey_cli.stack.stack import LOOPBACK, Stack
from covey_cli.stack.valkey import Durability
from load_tests.sentinel import SentinelGroup

_ROOT = Path(__file__).parents[2]


@dataclass
class Target:
    platform: Platform
    redis_url: str
    broker_url: str
    # Each allocator's /metrics.
    metrics_urls: list[str] = field(default_factory=list)
    stack: Stack | None = None

    def new_fleet(self) -> Client:
        return self.platform.client(f"load-{secrets.token_hex(4)}", patience=30.0)


@contextmanager
def embedded(
    appendfsync: Durability, allocators: int = 1, workers: int = 0, optimizer: bool = True
) -> Iterator[Target]:
    with Stack(
        appendfsync=appendfsync, allocators=0, workers=workers, optimizer=optimizer
    ) as stack:
        yield _with_allocators(stack, allocators)
        stack.check()


@contextmanager
def replicated(appendfsync: Durability, min_replicas: int) -> Iterator[Target]:
    """On a master with one replica, under Sentinel."""
    with Stack(planner=False, allocators=0, optimizer=False) as servers:
        group = SentinelGroup(servers, appendfsync)
        with Stack(redis_url=group.url("default", min_replicas), allocators=0) as stack:
            yield _with_allocators(stack, 1)
            stack.check()


def _with_allocators(stack: Stack, count: int) -> Target:
    urls = []
    for number in range(1, count + 1):
        port = choose_port(LOOPBACK, 0)
        stack.add(f"allocator-{number}", {"COVEY_METRICS_PORT": str(port)})
        urls.append(f"http://{LOOPBACK}:{port}/metrics")
    stack.wait_until_ready()
    platform = Platform(stack.url, stack.api_key)
    return Target(platform, stack.redis_url, stack.broker_url, urls, stack)


@contextmanager
def reference(name: str, *arguments: str, environment: Mapping[str, str]) -> Iterator[Service]:
    """A Python process that can import the load test, and that doesn't outlive it."""
    variables = os.environ | {"PYTHONPATH": str(_ROOT), **environment}
    with tempfile.TemporaryDirectory() as folder, closing(Reaper()) as reaper:
        service = Service(
            name, [sys.executable, *arguments], variables, Path(folder, "log"), reaper
        )
        service.start()
        try:
            yield service
        finally:
            service.kill()
