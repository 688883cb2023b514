"""Ends the stack's processes when their parent dies without doing so, as after `kill -9`.

It runs as a script. Standard input brings "+PID" for each new process group and "-PID" for each
that has ended. It closes, or brings an empty line, when the parent is done. The arguments are
folders to delete then.
"""

import os
import shutil
import signal
import sys
import time

_GRACE = 2.0


def _signal(groups: set[int], number: int) -> set[int]:
    """Signal each group, and return those that still exist."""
    alive = set()
    for group in groups:
        try:
            os.killpg(group, number)
        except OSError:
            continue
        alive.add(group)
    return alive


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    groups: set[int] = set()
    while line := sys.stdin.readline().strip():
        (groups.add if line.startswith("+") else groups.discard)(int(line[1:]))
    groups = _signal(_signal(groups, signal.SIGTERM), signal.SIGCONT)
    deadline = time.monotonic() + _GRACE
    while (groups := _signal(groups, 0)) and time.monotonic() < deadline:
        time.sleep(0.02)
    _signal(groups, signal.SIGKILL)
    for folder in sys.argv[1:]:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
