import gc
import json
import os
import signal
import subprocess
import sys
from typing import NamedTuple

import psutil
import pytest

from covey_cli import terminal
from covey_cli.main import main
from tests.support.shared_stack import client, stack  # noqa: F401
from tests.support.stack import COVEY, clean_environment
from tests.support.tools import wait_for


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capfd, tmp_path):
    """Runs the command in this process, which is quick. A traceback fails the test."""
    for name in [name for name in os.environ if name.startswith(("COVEY_", "FORCE_COLOR"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("COVEY_DATA_DIR", str(tmp_path / "no-platform"))
    monkeypatch.setenv("COLUMNS", "160")
    terminal.console.cache_clear()

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["covey", *map(str, arguments)])
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        handlers = {number: signal.getsignal(number) for number in numbers}
        try:
            with pytest.raises(SystemExit) as ending:
                main()
        finally:
            gc.enable()
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return Outcome(ending.value.code, *capfd.readouterr())

    yield run
    terminal.console.cache_clear()


@pytest.fixture
def live(cli, client, stack, monkeypatch):  # noqa: F811
    """The command, which finds the shared stack in its folder just as it finds `covey up`."""
    monkeypatch.setenv("COVEY_DATA_DIR", str(stack.data_dir))
    monkeypatch.setenv("COVEY_FLEET", client.fleet)
    return cli


@pytest.fixture
def send(client):  # noqa: F811
    return lambda **event: client.request("POST", f"/v1/fleets/{client.fleet}/events", json=event)


@pytest.fixture
def write(tmp_path):
    def write(tasks, devices=None, file="mission.json", **fields):
        data = {"tasks": tasks, **({"devices": devices} if devices else {}), **fields}
        (tmp_path / file).write_text(json.dumps(data))
        return tmp_path / file

    return write


class Running:
    """A `covey` process in the background, with its temporary files in a folder of its own."""

    def __init__(self, folder, arguments, variables):
        self.scratch = folder / "tmp"
        self.scratch.mkdir(parents=True)
        self._out, self._err = folder / "out", folder / "err"
        environment = clean_environment(TMPDIR=str(self.scratch), **variables)
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [*COVEY, *map(str, arguments)], stdout=out, stderr=err, env=environment
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def wait_until(self, condition):
        def met():
            assert self.process.poll() is None, self.err
            return condition()

        return wait_for(met, timeout=120)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def service(self, name):
        return next(p for p in self.descendants() if p.cmdline()[-2:] == ["serve", name])


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*arguments, **variables):
        started.append(Running(tmp_path / f"process-{len(started)}", arguments, variables))
        return started[-1]

    yield start
    for running in started:
        running.process.terminate()
        running.process.wait(60)
