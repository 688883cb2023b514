"""`python -m load_tests.chaos`: prints the figures as JSON, and exits with 1 if the run failed."""

import argparse
import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import get_args

from covey.model import PolicyName
from load_tests.chaos.run import run
from load_tests.chaos.saboteur import Strike
from load_tests.chaos.settings import SHORT, Settings

_MOST_FINDINGS_SHOWN = 30
_LEAST_TASKS_A_FAULT = 10


def main() -> int:
    settings, keep = _read_arguments()
    folder, begun = Path(tempfile.mkdtemp(prefix="covey-chaos-")), time.time()
    print(f"Data and logs are in {folder}", file=sys.stderr)

    def tell(strike: Strike) -> None:
        what = f"{strike.fault.verb} {', '.join(strike.services) or strike.fault.target}"
        print(
            f"{strike.at - begun:6.1f} s  {what} for {strike.fault.seconds:.1f} s", file=sys.stderr
        )

    figures = run(settings, folder, tell).figures()
    findings = figures["findings"]
    if (more := len(findings) - _MOST_FINDINGS_SHOWN) > 0:
        findings[_MOST_FINDINGS_SHOWN:] = [f"and {more} more"]
    print(json.dumps(figures, indent=2))
    if figures["passed"] and not keep:
        shutil.rmtree(folder)
    return 0 if figures["passed"] else 1


def _read_arguments() -> tuple[Settings, bool]:
    parser = argparse.ArgumentParser(
        "python -m load_tests.chaos",
        description="Fly missions on a stack of its own, on loopback, while its parts are killed, "
        "paused and cut off. Then audit the devices' logs against the platform's results.",
    )
    parser.add_argument("--short", action="store_true", help="the size that the test suite runs")
    parser.add_argument("--seed", type=int, help="of the tasks, the devices and the faults")
    parser.add_argument("--tasks", type=_between(10, 100_000), help="default: 7000")
    parser.add_argument("--devices", type=_between(6, 2000), help="default: 80")
    parser.add_argument("--faults", type=_between(1, 1000), help="default: 300")
    parser.add_argument("--time-limit", type=_between(1, 7200), help="seconds; default: 3600")
    parser.add_argument("--min-replicas", type=_between(0, 1), help="default: 1; 0 may lose writes")
    parser.add_argument("--policy", choices=get_args(PolicyName), help="default: a new fleet's")
    parser.add_argument("--keep", action="store_true", help="keep data and logs, even if it passes")
    given = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    short, keep = given.pop("short"), given.pop("keep")
    settings = replace(SHORT if short else Settings(), **given)
    if settings.tasks < _LEAST_TASKS_A_FAULT * settings.faults:
        parser.error(f"to strike amid work, each fault needs {_LEAST_TASKS_A_FAULT} tasks or more")
    return settings, keep


def _between(least: int, most: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}")
        return int(text)

    return number


if __name__ == "__main__":
    sys.exit(main())
