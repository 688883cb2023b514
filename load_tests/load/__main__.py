"""`python -m load_tests.load`: one run as the options say, or the table of requirements."""

import argparse
import json
import os
import platform
import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from typing import Any, get_args

import psutil
import uvloop
from celery.exceptions import CeleryError
from kombu.exceptions import KombuError
from redis import RedisError

from covey.errors import BadInput, CoveyError
from covey.model import DEFAULT_POLICY
from covey.service import redact
from covey_cli.connection import find_platform, setting
from covey_cli.health import redis_trouble
from covey_cli.options import ToPlatform
from covey_cli.outputs import check_writable
from load_tests.load.celery_graph import celery_rates
from load_tests.load.measures import Figures
from load_tests.load.options import read_options
from load_tests.load.plots import plot_run, plot_table
from load_tests.load.runs import Load, fly_empty_graph, load_allocator, load_bare_loop
from load_tests.load.table import EMPTY_GRAPH, Part, Plan, Row, Table
from load_tests.load.target import Target, embedded
from load_tests.load.workload import Workload

_SERIES = ("samples", "by_second")


def main() -> int:
    options = read_options()
    # Filled as the run goes, so that what was measured before a failure isn't lost.
    report: Figures = {"machine": _machine()}
    try:
        check_writable(options.json, (".json",))
        check_writable(options.plot, (".png", ".svg", ".pdf"))
        passed = (_run if options.table is None else _run_table)(options, report)
    except BadInput as error:
        _tell(redact(str(error)))
        return 2
    except (CoveyError, RedisError, CeleryError, KombuError, KeyboardInterrupt) as error:
        passed, report["error"] = False, redact(str(error)) or "interrupted"
        _tell(report["error"])
    report["passed"] = passed
    if options.json:
        options.json.write_text(json.dumps(_rounded(report)))
    print(json.dumps(_rounded(report, without=_SERIES), indent=2))
    return 0 if passed else 1


def _run(options: argparse.Namespace, report: Figures) -> bool:
    sizes = ("devices", "tasks", "shape", "limit", "blocked", "churn", "seed", "zones")
    workload = Workload(**{name: getattr(options, name) for name in sizes})
    workers = options.workers or bool(options.url)
    load = Load(
        workload, options.fleets, options.policy, options.rate, options.seconds, workers=workers
    )
    report["load"] = asdict(load)
    with _target(options, workers or not options.no_references) as target:
        _tell("loading the allocator")
        run = report["allocator"] = uvloop.run(load_allocator(target, load))
        faults = run["faults"]
        if not options.no_references:
            _tell("loading the bare loop")
            report["bare_loop"] = uvloop.run(load_bare_loop(target, load, run))
            _tell("running a graph of empty tasks, with Covey and with Celery")
            devices = min(workload.devices, EMPTY_GRAPH.devices)
            graph = replace(workload, devices=devices, tasks=min(workload.tasks, EMPTY_GRAPH.tasks))
            report["end_to_end"] = uvloop.run(fly_empty_graph(target, graph, load.policy))
            report["celery"] = celery_rates(target.broker_url, graph.make_empty_tasks())
            faults = faults + report["end_to_end"]["faults"]
    if options.plot:
        title = (
            f"{load.fleets} x {workload.devices:,} devices and {workload.tasks:,} tasks "
            f"({workload.shape}) under {run['policy']}, at {load.rate:,g} events a second"
        )
        plot_run(report, title, options.plot)
    return not faults


def _run_table(options: argparse.Namespace, report: Figures) -> bool:
    policies = (
        [options.policy] if options.policy else list(dict.fromkeys([DEFAULT_POLICY, "priority"]))
    )
    plan = Plan(options.table or get_args(Part), policies, options.appendfsync, options.scale)
    table, rows = Table(plan, lambda name: _tell(f"running: {name}")), list[Row]()
    report |= {"plan": asdict(plan), "rows": [], "runs": table.runs}
    for row in table.rows():
        rows.append(row)
        report["rows"].append(row._asdict() | {"met": row.met})
        figure = f"{row.value:.3g}, {row.bound} {row.required:.3g}. {row.detail}"
        _tell(f"{'met   ' if row.met else 'MISSED'} {row.measure} ({row.policy}): {figure}")
    if options.plot:
        plot_table(rows, table.runs, options.plot)
    faults = [fault for run in table.runs.values() for fault in run.get("faults", ())]
    _tell("\n".join(["the audit found faults:", *faults]) if faults else "the audit found no fault")
    return not faults and all(row.met for row in rows)


def _target(options: argparse.Namespace, worker: bool) -> AbstractContextManager[Target]:
    if not options.url:
        return embedded(options.appendfsync, options.allocators, workers=int(worker))
    deployment = find_platform(ToPlatform(options.url, None, None))
    if not (redis_url := setting("redis_url")):
        raise BadInput("--url needs COVEY_REDIS_URL too; `covey credentials` there prints it")
    if trouble := redis_trouble(redis_url):
        raise BadInput(f"can't use the Redis at {redis_url}: {trouble}")
    broker_url = setting("broker_url") or redis_url
    return nullcontext(Target(deployment, redis_url, broker_url, options.metrics_url))


def _machine() -> Figures:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "gigabytes": psutil.virtual_memory().total / 1e9,
        "python": platform.python_version(),
        "load_average_before": psutil.getloadavg()[0],
    }


def _rounded(value: Any, without: tuple[str, ...] = ()) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each, without) for key, each in value.items() if key not in without}
    if isinstance(value, list):
        return [_rounded(each, without) for each in value]
    return round(value, 3) if isinstance(value, float) else value


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main())
