"""The `search` policy offline: `lookahead` gives the start, and the outcome to beat."""

import time
from math import inf
from threading import Thread

from covey.errors import Impossible
from covey.model import FleetSettings, Scenario
from covey.model.legs import legs_of
from covey.rules.bounds import lower_bound
from covey.search.effort import Effort, cores
from covey.search.routes import Routes, routes_flown
from covey.search.warmup import load_kernels
from covey.simulation.actual import Actual
from covey.simulation.advised import AdvisedSimulation
from covey.simulation.engine import Simulation
from covey.simulation.noise import Noise
from covey.status.results import mission_result

# The search gets this share of the budget even if flying the mission takes all of it.
_LEAST_SHARE = 0.2
# Flying with advice takes about this share of the time that flying without does.
_FOLLOWING = 0.2
# If `lookahead` would take over a third of the budget, it flies beside the search, not before it.
# That holds for these numbers of tasks: for more, a first schedule from nothing takes too long.
_SECONDS_A_TASK = 0.002
_SIDE_BY_SIDE = range(500, 10_000)


class _Run:
    """A simulation that may turn out impossible."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.failure: Impossible | None = None
        # Total lateness, makespan and time spent travelling.
        self.outcome = (inf, inf, inf)

    def run(self) -> "_Run":
        try:
            self.simulation.run()
        except Impossible as failure:
            self.failure = failure
        else:
            self.outcome = _outcome(self.simulation)
        return self

    def completed(self) -> Simulation:
        if self.failure:
            raise self.failure
        return self.simulation


def fly_with_search(
    scenario: Scenario,
    settings: FleetSettings,
    noise: Noise | None,
    budget: float,
    seed: int,
    iterations: int | None,
    actual: Actual | None,
) -> Simulation:
    began, size = time.monotonic(), len(scenario.tasks)
    noise = noise if noise and (noise.work or noise.travel or noise.dropouts) else None
    exact = noise is None and actual is None
    unadvised = settings.model_copy(update={"policy": "lookahead"})
    baseline, bound = _Run(Simulation(scenario, unadvised)), lower_bound(scenario)

    def fly_advised(start: Routes, flying: float, threads: int | None = None) -> _Run:
        now = time.monotonic()
        seconds = max(began + budget - now - _FOLLOWING * flying, _LEAST_SHARE * budget)
        effort = Effort(now + seconds, iterations, seed, threads)
        return _Run(
            AdvisedSimulation(scenario, settings, noise, start, effort, bound, actual)
        ).run()

    def have_kernels() -> bool:
        nonlocal began
        asked = time.monotonic()
        loaded = load_kernels()
        began += time.monotonic() - asked
        return loaded

    flying = size * _SECONDS_A_TASK
    slow = size in _SIDE_BY_SIDE and flying > budget / 3
    if slow and exact and iterations is None and cores() > 1 and have_kernels():
        beside = Thread(target=baseline.run, daemon=True)
        beside.start()
        advised = fly_advised({}, flying, cores() - 1)
        beside.join()
        if advised.outcome < baseline.outcome:
            return advised.completed()
    else:
        baseline.run()
        flying = time.monotonic() - began

    late, makespan, _ = baseline.outcome
    optimal = exact and late == 0 and makespan <= bound + 1e-6
    if optimal or not have_kernels():
        run = baseline if exact else _Run(Simulation(scenario, unadvised, noise, actual)).run()
        return run.completed()
    advised = fly_advised(routes_flown(baseline.simulation.dispatcher.records), flying)
    # With wrong estimates, how `lookahead` would fare is nothing that an optimizer could know.
    return (advised if not exact or advised.outcome < baseline.outcome else baseline).completed()


def _outcome(simulation: Simulation) -> tuple[float, float, float]:
    records = simulation.dispatcher.records
    result = mission_result(records, simulation.mission)
    legs = (each.leg for each in legs_of(records, simulation.mission))
    travel = sum(leg.arrive - leg.depart for leg in legs if leg.kind != "go_home")
    return round(sum(result.late.values()), 9), round(result.makespan, 9), travel
