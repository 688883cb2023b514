"""The command line. Every size and every time has an upper bound."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, get_args

from covey.model import PolicyName
from covey_cli.stack.valkey import Durability
from load_tests.load.table import Part
from load_tests.load.workload import Limit, Shape

_Number = TypeVar("_Number", int, float)

_MOST_TASKS = 2_000_000
_DESCRIPTION = """Load simulated fleets at a fixed rate and then at full speed, audit the outcome,
and measure a bare loop and Celery on the same server. The figures go to standard output as JSON.
The status is 1 if the audit found a fault or a requirement was missed."""


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m load_tests.load", description=_DESCRIPTION)
    add = parser.add_argument
    add("--json", type=Path, metavar="FILE", help="write the figures there, with every sample")
    add("--plot", type=Path, metavar="FILE", help="draw them, as PNG, SVG or PDF")
    add("--policy", choices=get_args(PolicyName), help="default: a new fleet's")

    add = parser.add_argument_group("the load").add_argument
    add("--fleets", type=_within(1, 100), default=1, help="default: 1")
    add("--devices", type=_within(1, 100_000), default=1000, help="in each fleet; default: 1000")
    add("--tasks", type=_within(2, 1_000_000), default=20_000, help="likewise; default: 20000")
    add("--shape", choices=get_args(Shape), default="layers", help="default: layers")
    add("--churn", type=_within(0.0, 0.5), default=0.01, help="the share of tasks during which "
        "the device leaves, and a new one arrives; default: 0.01")  # fmt: skip
    add(
        "--rate", type=_within(1.0, 50_000.0), default=1000.0, help="events a second; default: 1000"
    )
    add("--seconds", type=_within(0.1, 3600.0), default=15.0, help="at that rate; default: 15")
    add("--limit", choices=get_args(Limit), default="skill", help="what keeps devices from tasks")
    add("--blocked", type=_within(0, 1_000_000), default=0, help="ready tasks that none can do")
    add("--zones", type=_within(0, 200), default=0, help="no-fly zones, on a tenth of the area")
    add("--seed", type=int, default=0)
    add("--no-references", action="store_true", help="leave out the bare loop and Celery")

    add = parser.add_argument_group("the embedded stack, on loopback").add_argument
    add("--appendfsync", choices=get_args(Durability), default="always", help="default: always")
    add("--allocators", type=_within(1, 16), default=1, help="default: 1")
    add("--workers", action="store_true", help="let a Celery worker carry the load, as with --url")

    add = parser.add_argument_group(
        "a deployment of your own",
        "Its Celery workers carry the load. Set COVEY_API_KEY, COVEY_REDIS_URL and, if that is "
        "another server, COVEY_BROKER_URL.",
    ).add_argument
    add("--url", help="of its HTTP API")
    add("--metrics-url", action="append", default=[], help="an allocator's /metrics; repeatable")

    add = parser.add_argument_group(
        "the requirements",
        "With sizes of their own, on embedded stacks. All take about 30 minutes.",
    ).add_argument
    add("--table", nargs="*", choices=get_args(Part), help="all parts, or those that are named")
    add("--scale", type=_within(0.01, 1.0), default=1.0, help="rehearse at this share of the size")

    options = parser.parse_args()
    if options.url and options.table is not None:
        parser.error("--table kills allocators, so it runs only on embedded stacks: drop --url")
    if options.fleets * (options.tasks + options.blocked) > _MOST_TASKS:
        parser.error(f"at most {_MOST_TASKS:,} tasks, over all fleets")
    return options


def _within(least: _Number, most: _Number) -> Callable[[str], _Number]:
    def number(text: str) -> _Number:
        if not least <= (value := type(least)(text)) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least:,} to {most:,}")
        return value

    return number
