"""The platform of a chaos run: every service, on Redis under Sentinel, with links that can fail."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from covey_cli.stack.stack import LOOPBACK, Stack
from load_tests.chaos.network import Network
from load_tests.chaos.settings import Settings
from load_tests.sentinel import SentinelGroup

_SERVICES = ("planner", "allocator-1", "allocator-2", "optimizer")


@dataclass
class Platform:
    # Its own Valkey is only Celery's broker.
    stack: Stack
    group: SentinelGroup
    network: Network
    min_replicas: int

    def redis_url(self, client: str) -> str:
        return self.group.url(client, self.min_replicas)

    def api_url(self, client: str) -> str:
        port = urlsplit(self.stack.url).port or 0
        return f"http://{LOOPBACK}:{self.network.front('planner', port, client)}"


@contextmanager
def replicated_platform(folder: Path, settings: Settings) -> Iterator[Platform]:
    with (
        closing(Network()) as network,
        Stack(folder, planner=False, allocators=0, optimizer=False) as stack,
    ):
        group = SentinelGroup(stack, "always", (*_SERVICES, "devices"), network.front)
        platform = Platform(stack, group, network, settings.min_replicas)
        for name in _SERVICES:
            stack.add(name, {"COVEY_REDIS_URL": platform.redis_url(name)})
        stack.wait_until_ready()
        yield platform
