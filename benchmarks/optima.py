"""Holds the lower bound against CP-SAT's proven optima, on small random scenarios.

The model allows a little more than the rules do: waiting drains no battery, and a task without a
location may be done at any place of the scenario. So a bound that holds here holds for the rules.
"""

import argparse
from itertools import permutations
from math import floor, inf
from statistics import fmean
from typing import Any

from benchmarks.small_cases import Job, Worker, small_case
from covey import Scenario
from covey.rules.bounds import lower_bound
from covey.travel.geometry import Point

# Times are rounded down to these, which can take this many seconds off an optimum.
_TICKS, _ROUNDING = 1000, 0.05
_HORIZON = 5000 * _TICKS


def _ticks(seconds: float) -> int:
    return floor(min(seconds * _TICKS, 2 * _HORIZON))


class _Model:
    """One circuit for each device, whose arcs go straight on or by way of a recharge."""

    def __init__(self, scenario: Scenario) -> None:
        from ortools.sat.python import cp_model

        self.model = model = cp_model.CpModel()
        self.makespan = self._time()
        self._starts = {task.id: self._time() for task in scenario.tasks}
        self._ends = {task.id: self._time() for task in scenario.tasks}
        self._ways: dict[str, list[Any]] = {task.id: [] for task in scenario.tasks}
        for device in scenario.devices:
            self._add_route(Worker(scenario, device))
        for task in scenario.tasks:
            model.add_exactly_one(self._ways[task.id])
            model.add(self._starts[task.id] >= _ticks(task.earliest_start or 0))
            model.add(self.makespan >= self._ends[task.id])
            for before in task.after:
                model.add(self._starts[task.id] >= self._ends[before])
        model.minimize(self.makespan)

    def _time(self) -> Any:
        return self.model.new_int_var(0, _HORIZON, "")

    def _add_route(self, worker: Worker) -> None:
        model, starts, ends, jobs = self.model, self._starts, self._ends, _placed_jobs(worker)
        # How long it has been away from a dock when it finishes each task.
        flown = {job.task: self._time() for job in jobs}
        arcs = [(0, 0, model.new_bool_var(""))]
        for node, job in enumerate(jobs, 1):
            done = model.new_bool_var("")
            self._ways[job.task].append(done)
            limits = [ends[job.task] == starts[job.task] + _ticks(job.work)]
            limits.append(ends[job.task] <= _ticks(worker.until))
            if worker.range < inf:
                limits.append(
                    flown[job.task] <= _ticks(worker.range) - _ticks(worker.to_dock(job.exit))
                )
            for limit in limits:
                model.add(limit).only_enforce_if(done)
            first = (_ticks(worker.spec.available_from), worker.start, 0)
            last = (ends[job.task], job.exit, flown[job.task])
            home = (self.makespan, worker.home, self._time(), 0.0)
            arcs.append((node, node, ~done))
            arcs.append((0, node, self._arc(worker, *first, *self._into(job, flown))))
            arcs.append((node, 0, self._arc(worker, *last, *home)))
        for (i, a), (j, b) in permutations(enumerate(jobs, 1), 2):
            # Once it has been somewhere, it can't be nowhere again.
            if a.task != b.task and (b.entry or not a.exit):
                left = (ends[a.task], a.exit, flown[a.task])
                arcs.append((i, j, self._arc(worker, *left, *self._into(b, flown))))
        model.add_circuit(arcs)

    def _into(self, job: Job, flown: dict[str, Any]) -> tuple[Any, Point | None, Any, float]:
        return self._starts[job.task], job.entry, flown[job.task], job.work

    def _arc(
        self,
        worker: Worker,
        free: Any,
        origin: Point | None,
        flown_before: Any,
        start: Any,
        target: Point | None,
        flown_after: Any,
        work: float,
    ) -> Any:
        model, choices = self.model, []
        for recharge in (None, *worker.recharges(origin)):
            to_dock, pause, here = recharge or (0.0, 0.0, origin)
            way = _ticks(worker.time(here, target))
            limits = [start >= free + _ticks(pause) + way]
            if worker.range < inf:
                limits.append(flown_after >= (0 if recharge else flown_before) + way + _ticks(work))
                limits.append(flown_after <= _ticks(worker.range))
                limits.append(flown_before + _ticks(to_dock) <= _ticks(worker.range))
            choices.append(model.new_bool_var(""))
            for limit in limits:
                model.add(limit).only_enforce_if(choices[-1])
        taken = model.new_bool_var("")
        model.add(sum(choices) == taken)
        return taken


def _placed_jobs(worker: Worker) -> list[Job]:
    places = dict.fromkeys([*(job.exit for job in worker.jobs), *worker.docks])
    # None stands for where a device without a location begins.
    anywhere = dict.fromkeys([worker.start, *filter(None, places)])
    return [
        placed
        for job in worker.jobs
        for placed in ([job] if job.entry else [job._replace(entry=p, exit=p) for p in anywhere])
    ]


def optimum(scenario: Scenario, seconds: float) -> float | None:
    """None if there is no schedule, or no proof in this time."""
    from ortools.sat.python import cp_model

    model, solver = _Model(scenario), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    if solver.solve(model.model) != cp_model.OPTIMAL:
        return None
    return float(solver.value(model.makespan)) / _TICKS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--tasks", type=int, default=7, help="at most")
    parser.add_argument("--seconds", type=float, default=5.0, help="for each proof")
    options = parser.parse_args()

    shares = []
    for seed in range(options.cases):
        scenario = small_case(seed, options.tasks)
        if best := optimum(scenario, options.seconds):
            if (bound := lower_bound(scenario)) > best + _ROUNDING:
                raise SystemExit(f"seed {seed}: the bound {bound} is above the optimum {best}")
            shares.append(bound / best)
    print(
        f"{len(shares)} of {options.cases} cases have a proven optimum, none below the bound. "
        f"The bound is {fmean(shares):.2f} of it on average."
    )


if __name__ == "__main__":
    main()
