"""The load test itself, at a size at which its figures mean nothing but its audit does."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from covey.model.results import Result
from load_tests.load.audit import Ledger
from load_tests.load.measures import percentiles
from load_tests.load.workload import Workload
from tests.support.stack import Stack, clean_environment

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SMALL = ["--devices", "20", "--tasks", "200", "--rate", "400", "--seconds", "0.5"]


def load_test(*arguments, **variables):
    return subprocess.run(
        [sys.executable, "-m", "load_tests.load", *map(str, arguments)],
        cwd=ROOT,
        env=clean_environment(**variables),
        capture_output=True,
        text=True,
        timeout=140,
    )


def test_one_command_loads_audits_compares_and_draws(tmp_path):
    files = ["--json", tmp_path / "run.json", "--plot", tmp_path / "run.png"]
    extras = ["--fleets", 2, "--churn", 0.1, "--limit", "range", "--blocked", 20]
    done = load_test(*SMALL, *extras, "--policy", "lookahead", "--appendfsync", "off", *files)
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads(done.stdout)
    run = report["allocator"]
    assert (run["tasks_audited"], run["faults"], run["policy"]) == (400, [], "lookahead")
    latency = run["paced"]["latency_ms"]
    assert 0 < latency["p50"] <= latency["p99"] <= latency["max"]
    assert report["bare_loop"]["paced"]["latency_ms"]["unanswered"] == 0
    assert report["end_to_end"]["tasks"] == 200 and set(report["celery"]) == {"levels", "counters"}
    assert len(json.loads(files[1].read_text())["allocator"]["paced"]["samples"]) > 1
    assert files[3].read_bytes().startswith(b"\x89PNG")


def test_the_workers_of_a_deployment_carry_the_load():
    with Stack(workers=1, optimizer=False) as stack:
        done = load_test(
            *("--url", stack.url, "--policy", "priority", "--no-references"),
            *("--devices", 20, "--tasks", 400, "--rate", 200, "--seconds", 2),
            COVEY_API_KEY=stack.api_key,
            COVEY_REDIS_URL=stack.redis_url,
            COVEY_BROKER_URL=stack.broker_url,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    run = json.loads(done.stdout)["allocator"]
    assert (run["tasks_audited"], run["faults"]) == (40, [])
    assert run["paced"]["events_a_second"] * run["paced"]["seconds"] > run["paced"]["events_paced"]


@pytest.mark.parametrize("shape", ["layers", "chains", "fans", "independent"])
def test_each_shape_is_a_graph_in_order(shape):
    seen, edges = set(), 0
    for task in Workload(devices=4, tasks=45, shape=shape).make_tasks():
        assert seen.issuperset(task["after"])
        seen.add(task["id"])
        edges += len(task["after"])
    assert len(seen) == 45 and (edges == 0) == (shape == "independent")


def test_percentiles_are_of_the_nearest_rank():
    assert percentiles([n / 1000 for n in range(200, 0, -1)]) == {
        "p50": 100,
        "p99": 198,
        "max": 200,
    }


def result(*visits):
    names = ("task", "device", "depart", "start", "finish")
    assignments = [dict(zip(names, visit, strict=True)) for visit in visits]
    return Result(
        makespan=0, lower_bound=0, late={}, assignments=assignments, recharges=[], moves=[]
    )


A, B = ("a", "d", 0, 0, 1), ("b", "d", 1, 1, 2)


@pytest.mark.parametrize(
    ("misdeed", "fault"),
    [
        (lambda ledger: ledger.compare("m", result(A, B), True), None),
        (lambda ledger: ledger.allowed("m", "b"), None),
        (lambda ledger: ledger.allowed("m", "c"), "before b was completed"),
        (lambda ledger: ledger.completed("e", "m", "a"), "done twice"),
        (lambda ledger: ledger.assigned({"id": "e", "skills": []}, "m", "a"), "can't do it"),
        (lambda ledger: ledger.compare("m", result(), False), "the record names None"),
        (lambda ledger: ledger.compare("m", result(A), True), "b is recorded as done 0 times"),
        (lambda ledger: ledger.compare("m", result(A, ("b", "e", 0, 0, 2)), False), "begun before"),
        (lambda ledger: ledger.compare("m", result(A, ("b", "d", 0, 1, 2)), False), "left for b"),
    ],
)
def test_the_audit_finds_each_kind_of_fault(misdeed, fault):
    ledger = Ledger()
    graph = {"a": [], "b": ["a"]} | ({"c": ["b"]} if fault and "completed" in fault else {})
    ledger.expect("m", [{"id": id, "after": graph[id], "requires": ["rgb"]} for id in graph])
    ledger.completed("d", "m", "a")
    misdeed(ledger)
    assert [fault in text for text in ledger.faults] == ([True] if fault else [])
