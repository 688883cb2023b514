"""Follows the tutorial: its commands run in order, and print what the page shows."""

import csv
import os
import re
import shlex
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.stack import COVEY, clean_environment
from tests.support.tools import wait_for

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "examples" / "files"
PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
# Each block of commands, with the block of output that follows it, if there is one.
COMMANDS = re.findall(r"```sh\n(.*?)```\s*(?:```text\n(.*?)```)?", PAGE, re.DOTALL)


def as_tested(commands):
    """The only departures from the page: any free port, and a flight of a few seconds."""
    commands = commands.replace("covey up\n", "exec covey up --port 0\n")
    return commands.replace("--speedup 50 ", "--speedup 500 ")


def missing(shown, output):
    """The lines that the page shows and the command didn't print. Spacing doesn't count."""
    printed = {tuple(line.split()) for line in output.splitlines()} | {("...",)}
    return [line for line in shown.splitlines() if tuple(line.split()) not in printed]


def make_clone(folder):
    """All that the tutorial uses of a clone, with an environment that runs this Covey."""
    programs = folder / ".venv" / "bin"
    programs.mkdir(parents=True)
    (folder / "examples").symlink_to(ROOT / "examples")
    (programs / "activate").write_text(f"PATH={shlex.quote(str(programs))}:$PATH\n")
    (programs / "covey").write_text(f'#!/bin/sh\nexec {shlex.join(COVEY)} "$@"\n')
    (programs / "covey").chmod(0o755)
    return folder


class Terminal:
    """Opens in the clone, and keeps its folder and variables from one block to the next."""

    def __init__(self, clone):
        self._clone, self._setup = clone, ""
        self._environment = clean_environment(PATH=os.defpath)

    def _start(self, commands, output):
        script = self._setup + as_tested(commands)
        self._setup += "".join(re.findall(r"^(?:\.|cd|export) .*\n", commands, re.MULTILINE))
        return subprocess.Popen(
            ["sh", "-ec", script],
            cwd=self._clone,
            env=self._environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )

    def run(self, commands, shown):
        process = self._start(commands, subprocess.PIPE)
        output = process.communicate()[0].decode()
        assert (process.returncode, missing(shown, output)) == (0, []), output

    @contextmanager
    def leave_running(self, commands, shown):
        log = self._clone / "output"
        with log.open("w") as output, self._start(commands, output) as process:
            try:
                wait_for(lambda: process.poll() is not None or not missing(shown, log.read_text()))
                assert process.poll() is None, log.read_text()
                yield
            finally:
                process.terminate()
        assert process.returncode == 0, log.read_text()


def test_the_commands_print_what_the_page_shows(tmp_path):
    clone = make_clone(tmp_path / "clone")
    terminal = Terminal(clone)
    with ExitStack() as running:
        for commands, shown in COMMANDS:
            if "covey up\n" in commands:
                running.enter_context(terminal.leave_running(commands, shown))
                terminal = Terminal(clone)
            else:
                terminal.run(commands, shown)

    folder = tmp_path / "covey-tutorial"
    assert {path.name for path in folder.glob("*.png")} == {"graph.png", "routes.png"}
    legs = csv.DictReader((folder / "flown.csv").read_text("utf-8-sig").splitlines())
    assert len({leg["task"] for leg in legs if leg["kind"] == "task"}) == 12


def test_the_files_are_as_the_page_shows_them():
    listings = re.findall(r"```(?:csv|yaml)\n(.*?)```", PAGE, re.DOTALL)
    for name, listing in zip(("sites.csv", "inspection.yaml", "drones.csv"), listings, strict=True):
        assert (SAMPLES / name).read_text("utf-8").endswith(listing)
