"""Measures all that the allocator is required to meet, and gives a verdict on each requirement."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import uvloop

from covey.model import PolicyName
from covey_cli.stack.valkey import Durability
from load_tests.load.celery_graph import celery_rates
from load_tests.load.measures import Figures
from load_tests.load.runs import Load, fly_empty_graph, load_allocator, load_bare_loop
from load_tests.load.soak import soak
from load_tests.load.target import embedded, replicated
from load_tests.load.workload import Limit, Workload

Part = Literal["scale", "blocked", "celery", "soak", "takeover", "replica", "advice"]
Bound = Literal["at least", "at most", "under"]

_HOLDS: dict[Bound, Callable[[float, float], bool]] = {
    "at least": operator.ge,
    "at most": operator.le,
    "under": operator.lt,
}
_LIMITS: tuple[Limit, ...] = get_args(Limit)
_LARGE = Workload(devices=10_000, tasks=100_000, churn=0.01)
_SMALL = replace(_LARGE, devices=_LARGE.devices // 10, tasks=_LARGE.tasks // 10)
_BLOCKED = 50_000
EMPTY_GRAPH = Workload(devices=500, tasks=10_000)
# Memory counts as flat if it grows by no more than this many percent.
_FLAT = 2.0


class Row(NamedTuple):
    measure: str
    policy: str
    value: float
    bound: Bound
    required: float
    detail: str = ""

    @property
    def met(self) -> bool:
        return _HOLDS[self.bound](self.value, self.required)


@dataclass(frozen=True)
class Plan:
    parts: Sequence[Part]
    policies: Sequence[PolicyName]
    appendfsync: Durability
    # Below 1, everything is that much smaller and shorter: a rehearsal, whose verdicts don't count.
    scale: float = 1.0


class Table:
    """Each run gets a stack of its own, and shares it only with its reference."""

    def __init__(self, plan: Plan, tell: Callable[[str], None]) -> None:
        self._plan, self._tell = plan, tell
        self.runs: Figures = {}

    def rows(self) -> Iterator[Row]:
        parts, policies = self._plan.parts, self._plan.policies
        if "celery" in parts:
            yield from self._celery_rows()
        for policy in policies if "scale" in parts else ():
            yield from self._scale_rows(policy)
        for policy in policies if "blocked" in parts else ():
            for limit in _LIMITS:
                large = self._load(policy, replace(_LARGE, limit=limit, blocked=_BLOCKED), 8.0)
                what = f"with {self._scaled(_BLOCKED):,} tasks blocked by {limit}"
                yield from _cost_rows(what, policy, self._small(policy, limit), large)
        for policy in policies if "takeover" in parts else ():
            yield self._early_takeover_row(policy)
        for policy in policies if "replica" in parts else ():
            yield from self._replica_rows(policy)
        if "advice" in parts:
            yield from self._advice_rows()
        if "soak" in parts:
            yield from self._soak_rows()

    def _scale_rows(self, policy: PolicyName) -> Iterator[Row]:
        run = self._load(policy, _LARGE, 20.0, in_full=True)
        ours, bare = (each["backlog"]["events_a_second"] for each in (run, run["bare_loop"]))
        detail = f"{ours:,.0f} against {bare:,.0f} a second"
        yield Row(
            "Events, as a share of the bare loop's", policy, ours / bare, "at least", 1 / 6, detail
        )
        ours, bare = (each["paced"]["latency_ms"]["p99"] for each in (run, run["bare_loop"]))
        detail = f"{ours:.1f} against {bare:.1f} ms"
        yield Row("p99 latency, times the bare loop's", policy, ours / bare, "at most", 10, detail)
        yield from _cost_rows("at ten times the size", policy, self._small(policy, "skill"), run)
        peak = max(run["allocator_peak_megabytes"], run["takeover"]["peak_megabytes"])
        yield Row("Allocator's peak memory, MB", policy, peak, "under", 600)
        yield _takeover_row("with most tasks done", policy, run)

    def _early_takeover_row(self, policy: PolicyName) -> Row:
        self._tell(name := f"{policy}, takeover")
        workload, limit = self._scaled_workload(_LARGE), self._scaled(10_000)
        load = Load(workload, 1, policy, seconds=1.0, backlog_limit=limit, takeover=True)
        with embedded(self._plan.appendfsync) as target:
            run = self.runs[name] = uvloop.run(load_allocator(target, load))
        return _takeover_row("with most tasks left", policy, run)

    def _advice_rows(self) -> Iterator[Row]:
        """The large fleet under `search`, without an optimizer and with one."""
        workload, limit = self._scaled_workload(_LARGE), self._scaled(80_000)
        load, runs = Load(workload, 1, "search", 1000.0, 20.0 * self._plan.scale, limit), []
        for optimizer in (False, True):
            self._tell(name := f"search, {'with' if optimizer else 'without'} an optimizer")
            with embedded(self._plan.appendfsync, optimizer=optimizer) as target:
                runs.append(uvloop.run(load_allocator(target, load)))
            self.runs[name] = runs[-1]
        yield Row(
            "Devices advised by route", "search", runs[1]["devices_advised_by_route"], "at least", 1
        )
        alone, advised = (run["backlog"]["events_a_second"] for run in runs)
        detail = f"{advised:,.0f} against {alone:,.0f} a second"
        yield Row(
            "Events with an optimizer, as a share",
            "search",
            advised / alone,
            "at least",
            0.8,
            detail,
        )

    def _replica_rows(self, policy: PolicyName) -> Iterator[Row]:
        """Both runs have a replica, and only one waits for it."""
        workload, limit = self._scaled_workload(_SMALL), self._scaled(12_000)
        load = Load(workload, 1, policy, 500.0, 6.0 * self._plan.scale, limit)
        runs = []
        for replicas in (0, 1):
            self._tell(name := f"{policy}, min_replicas={replicas}")
            with replicated(self._plan.appendfsync, replicas) as target:
                self.runs[name] = uvloop.run(load_allocator(target, load))
            runs.append(self.runs[name])
        plain, waiting = (run["backlog"]["events_a_second"] for run in runs)
        detail = f"{waiting:,.0f} against {plain:,.0f} a second"
        measure = "Events with min_replicas, as a share of those without"
        yield Row(measure, policy, waiting / plain, "at least", 0.5, detail)
        plain, waiting = (run["paced"]["latency_ms"]["p50"] for run in runs)
        detail = f"{waiting:.1f} against {plain:.1f} ms"
        measure = "Median latency with min_replicas, times that without"
        yield Row(measure, policy, waiting / plain, "at most", 4, detail)

    def _celery_rows(self) -> Iterator[Row]:
        workload = self._scaled_workload(EMPTY_GRAPH)
        with embedded(self._plan.appendfsync, workers=1) as target:
            self._tell("Celery")
            rates = self.runs["celery"] = celery_rates(
                target.broker_url, workload.make_empty_tasks()
            )
            for policy in self._plan.policies:
                self._tell(name := f"{policy}, end to end")
                run = self.runs[name] = uvloop.run(fly_empty_graph(target, workload, policy))
                for way, theirs in rates.items():
                    ours = run["tasks_a_second"]
                    measure = f"Tasks end to end, times Celery's by {way}"
                    detail = f"{ours:,.0f} against {theirs:,.0f} a second"
                    yield Row(measure, policy, ours / theirs, "at least", 8, detail)

    def _soak_rows(self) -> Iterator[Row]:
        self._tell("soak")
        policies = self._plan.policies
        with embedded(self._plan.appendfsync) as target:
            run = self.runs["soak"] = uvloop.run(soak(target, policies, 600 * self._plan.scale))
        for name, owner in (("allocator-1", "Allocator's"), ("redis", "Redis's")):
            memory = run["memory"][name]
            detail = f"{memory['second_quarter']:.1f} to {memory['last_quarter']:.1f} MB"
            measure = f"{owner} growth in the soak, %"
            yield Row(measure, " and ".join(policies), memory["percent"], "at most", _FLAT, detail)

    def _small(self, policy: PolicyName, limit: Limit) -> Figures:
        return self._load(policy, replace(_SMALL, limit=limit), 5.0)

    def _load(
        self, policy: PolicyName, workload: Workload, seconds: float, in_full: bool = False
    ) -> Figures:
        workload = self._scaled_workload(workload)
        name = f"{policy}, {workload.devices} devices, {workload.limit}, {workload.blocked} blocked"
        if name not in self.runs:
            self._tell(name)
            limit = None if in_full else self._scaled(30_000)
            seconds *= self._plan.scale
            load = Load(workload, 1, policy, 1000.0, seconds, limit, takeover=in_full)
            with embedded(self._plan.appendfsync) as target:
                run = self.runs[name] = uvloop.run(load_allocator(target, load))
                if in_full:
                    run["bare_loop"] = uvloop.run(load_bare_loop(target, load, run))
        figures: Figures = self.runs[name]
        return figures

    def _scaled(self, count: int) -> int:
        return round(count * self._plan.scale)

    def _scaled_workload(self, workload: Workload) -> Workload:
        devices, tasks = (max(1, self._scaled(n)) for n in (workload.devices, workload.tasks))
        return replace(
            workload, devices=devices, tasks=tasks, blocked=self._scaled(workload.blocked)
        )


def _takeover_row(when: str, policy: str, run: Figures) -> Row:
    seconds, source = run["takeover"]["seconds"], run["takeover"]["loaded_from"]
    return Row(f"Takeover {when}, s", policy, seconds, "at most", 3, f"loaded from: {source}")


def _cost_rows(what: str, policy: str, small: Figures, large: Figures) -> Iterator[Row]:
    """A scan in each turn hides in a backlog's large batches, so it is looked for at a pace too."""
    costs: dict[str, Callable[[Figures], float]] = {
        "paced": lambda run: run["paced"]["dispatch_microseconds_an_event"],
        "backlog": lambda run: run["backlog"]["cpu_microseconds_an_event"]["allocator-1"],
    }
    for way, cost in costs.items():
        detail = f"{cost(large):.0f} against {cost(small):.0f} µs"
        measure = f"Cost of an event {what}, {way}"
        yield Row(measure, policy, cost(large) / cost(small), "at most", 2, detail)
