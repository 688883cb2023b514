"""The audit passes a sound run, and fails one that has any single flaw."""

import pytest

from covey import Assignment, Task
from covey_uav.flight_log import FlightLog
from load_tests.audit import Account, Order, audit, repeated_work
from load_tests.work_logs import LogReader, read_work


class Run:
    """`second` comes after `first`, and `aside` stands alone. `spare` was called off."""

    def __init__(self, folder):
        self.folder, self.kills = folder, []
        specs = [{"id": "first"}, {"id": "second", "after": ["first"]}, {"id": "aside"}]
        self.order = Order([*specs, {"id": "spare"}], called_off={"spare": "cancelled"})
        self.account = Account({"state": "completed", "counts": {"completed": 3}}, {}, [], [])
        self.accounts = {"m": self.account}
        self.tasks = self.account.tasks
        self.tasks["spare"] = {"state": "cancelled", "task": {"id": "spare"}, "attempts": []}
        # By assignment: the device, the task, and when each event of its log happened.
        self.flown = {
            "a1": ("x", "first", {"began": 0, "ended": 10}),
            "a2": ("y", "second", {"began": 10, "ended": 20}),
            "a3": ("x", "aside", {"began": 10, "ended": 30}),
        }
        for spec, (assignment, (device, id, _)) in zip(specs, self.flown.items(), strict=True):
            self.tasks[id] = {"state": "completed", "task": {**spec}, "device": device}
            self.tasks[id]["attempts"] = [attempt(assignment, device)]
            self.account.visits.append((id, device))
            self.account.journal.append(id)

    def log(self, assignment, device, task, **times):
        log = FlightLog(self.folder, "fleet", device)
        for event, time in times.items():
            log.write(event, Assignment(assignment, "m", Task(id=task, duration=1), {}), time)

    def times(self, assignment):
        return self.flown[assignment][2]

    def findings(self):
        for assignment, (device, task, times) in self.flown.items():
            self.log(assignment, device, task, **times)
        self.work = read_work(self.folder / "fleet", self.kills)
        return audit({"m": self.order}, self.accounts, self.work)


def attempt(assignment, device, outcome="completed"):
    return {"assignment": assignment, "device": device, "outcome": outcome}


@pytest.fixture
def run(tmp_path):
    return Run(tmp_path)


FLAWS = {
    "lost": {
        "a mission is gone": lambda run: run.accounts.clear() or run.flown.pop("a2"),
        "a mission hangs": lambda run: run.account.status.update(state="running"),
        "a task is gone": lambda run: run.order.tasks.append({"id": "added"}),
        "a task has changed": lambda run: run.tasks["second"]["task"].update(after=[]),
        "a task is stuck": lambda run: run.tasks["aside"].update(state="running") or _uncount(run),
        "a cancel is forgotten": lambda run: run.tasks["spare"].update(state="waiting"),
        "no device did it": lambda run: run.flown.pop("a3"),
        "its device broke off": lambda run: run.times("a3").pop("ended"),
        "another attempt is counted": lambda run: run.flown.update(a4=run.flown.pop("a3")),
        "the result lacks it": lambda run: run.account.visits.pop(),
        "the counter is short": lambda run: _uncount(run),
    },
    "counted twice": {
        "in the attempts": lambda run: run.tasks["aside"]["attempts"].append(attempt("a4", "y")),
        "in the result": lambda run: run.account.visits.append(("aside", "y")),
        "in the journal": lambda run: run.account.journal.append("aside"),
        "in the counter": lambda run: run.account.status["counts"].update(completed=4),
        "an id repeats": lambda run: run.log("a1", "z", "aside", began=0, interrupted=1),
    },
    "begun early": {
        "by a millisecond": lambda run: run.times("a2").update(began=9.999),
        "and broken off": lambda run: run.log("a4", "z", "second", began=5, interrupted=6),
        "after an attempt that doesn't count": lambda run: (
            run.log("a4", "z", "first", began=0, ended=5),
            run.times("a2").update(began=6),
        ),
    },
    "two tasks": {
        "by a millisecond": lambda run: run.times("a3").update(began=9.999),
        "one within another": lambda run: run.log("a4", "x", "first", began=15, interrupted=16),
        "the same one twice": lambda run: run.log("a3", "x", "aside", began=15, ended=35),
        "one never ends": lambda run: run.log("a4", "y", "aside", began=0),
        "until a later kill": lambda run: (
            run.log("a4", "y", "aside", began=0),
            run.kills.extend([-1, 11]),
        ),
    },
    "unwanted": {
        "a mission was stored twice": lambda run: run.accounts.update(copy=run.account),
        "a cancelled task ran": lambda run: run.log("a4", "z", "spare", began=0, ended=1),
    },
}


def _uncount(run):
    run.account.status["counts"]["completed"] -= 1


@pytest.mark.parametrize(("kind", "flaw"), [(kind, flaw) for kind in FLAWS for flaw in FLAWS[kind]])
def test_a_flaw_is_found_and_named(run, kind, flaw):
    FLAWS[kind][flaw](run)
    assert {finding.kind for finding in run.findings()} == {kind}


def test_a_sound_run_passes(run):
    assert run.findings() == []


def test_work_may_be_cut_short_or_repeated_if_one_completion_counts(run):
    run.kills.append(-5)
    run.log("a1", "x", "first", began=-9)
    run.log("a4", "y", "aside", began=0, ended=5)
    run.tasks["aside"]["attempts"].insert(0, attempt("a4", "y", "lost"))
    assert run.findings() == []
    assert repeated_work(run.work) == 1


def test_a_log_is_followed_by_whole_lines(run):
    run.log("a1", "x", "first", began=0, ended=1)
    [path], reader = (run.folder / "fleet").iterdir(), LogReader(run.folder / "fleet")
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert [line.event for line in reader.new_lines()] == ["began"]
    path.write_bytes(whole)
    assert [line.event for line in reader.new_lines()] == ["ended"]
    assert reader.new_lines() == []
