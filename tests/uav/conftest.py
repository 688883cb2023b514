import json
import sys

import pytest

from tests.support.servers import Process, Server
from tests.support.shared_stack import client, stack  # noqa: F401
from tests.support.stack import clean_environment


class Worker(Process):
    def __init__(self, folder, name, **settings):
        self.flight_logs = folder / "flights"
        settings = {"flight_logs": self.flight_logs} | settings
        variables = {f"COVEY_{key.upper()}": str(value) for key, value in settings.items()}
        command = [sys.executable, "-m", "covey_uav"]
        super().__init__(command, folder / f"{name}.log", clean_environment(**variables))

    def logged(self, action):
        return self.log.read_text().count(f'"action": "{action}"')

    def flown(self, fleet):
        """The lines of all UAVs' own logs, in order of time."""
        files = (self.flight_logs / fleet).glob("*.jsonl")
        lines = (json.loads(line) for file in files for line in file.read_text().splitlines())
        return sorted(lines, key=lambda line: line["time"])


@pytest.fixture
def make_worker(stack, tmp_path, broker):  # noqa: F811
    """Starts workers on a broker that no other test is using."""
    workers = []

    def make(**settings):
        settings = {"redis_url": stack.redis_url, "broker_url": broker.url} | settings
        workers.append(Worker(tmp_path, f"worker-{len(workers)}", **settings).start())
        return workers[-1]

    yield make
    for worker in workers:
        worker.kill()


@pytest.fixture
def broker(tmp_path):
    with Server(tmp_path / "broker", durable=True) as server:
        yield server
