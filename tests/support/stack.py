"""Running the `covey` command, and the embedded stack, from tests."""

import os
import subprocess
import sys
from contextlib import suppress

import psutil

from covey_cli.stack.stack import Stack

__all__ = ["COVEY", "Stack", "alive", "clean_environment", "client_environment", "covey"]

COVEY = [sys.executable, "-P", "-m", "covey_cli"]


def clean_environment(**variables):
    """This process's variables without Covey's own, so that no test finds a real platform."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("COVEY_")}
    return kept | {"COVEY_DATA_DIR": os.devnull, "COLUMNS": "120"} | variables


def client_environment(stack):
    return clean_environment(COVEY_URL=stack.url, COVEY_API_KEY=stack.api_key)


def covey(*arguments, env=None, timeout=120, **options):
    """Run the command to its end, and return the `CompletedProcess`, with text output."""
    return subprocess.run(
        [*COVEY, *map(str, arguments)],
        env=env or clean_environment(),
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )


def alive(processes):
    """Those of some `psutil` processes that haven't ended."""
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found
