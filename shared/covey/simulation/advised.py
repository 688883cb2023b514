"""The `search` policy in the simulator, with the optimizer built in."""

import time
from dataclasses import replace
from math import inf

import msgspec

from covey.bounds import lower_bound
from covey.errors import Impossible
from covey.messages import Advise
from covey.model import FleetSettings, Scenario
from covey.noise import Noise
from covey.results import mission_result
from covey.search.abilities import TooVaried
from covey.search.drift import has_drifted, horizon, is_outdated
from covey.search.effort import Effort
from covey.search.routes import Routes, routes_flown
from covey.search.snapshot import Snapshot
from covey.search.warmup import load_kernels
from covey.simulation.engine import Simulation

# The search gets this share of the budget even if flying the mission twice takes all of it.
_LEAST_SHARE = 0.2
# With noise: the share for the search before take-off, and how often to look for drift after it.
_FIRST_SHARE = 0.3
_REVIEWS = 30
# A search after a loss gets the time of this many that only follow drift.
_WEIGHT_OF_A_CHANGE = 3


def fly_with_search(
    scenario: Scenario,
    settings: FleetSettings,
    noise: Noise | None,
    budget: float,
    seed: int,
    iterations: int | None,
) -> Simulation:
    """Fly under `lookahead`, search on from there, and fly again with the advice."""
    began = time.monotonic()
    unadvised = settings.model_copy(update={"policy": "lookahead"})
    baseline = Simulation(scenario, unadvised)
    failure = _attempt(baseline)
    flying = time.monotonic() - began
    to_beat = (inf, inf, inf) if failure else _outcome(baseline)
    bound = lower_bound(scenario)
    spent = time.monotonic() - began
    exact = noise is None or not (noise.work or noise.travel or noise.dropouts)
    optimal = to_beat[0] == 0 and to_beat[1] <= bound + 1e-6
    if (exact and optimal) or not load_kernels():
        flown = baseline if exact else Simulation(scenario, unadvised, noise)
        if failure := failure if exact else _attempt(flown):
            raise failure
        return flown

    seconds = max(budget - spent - flying, _LEAST_SHARE * budget)
    effort = Effort(time.monotonic() + seconds, iterations, seed)
    start = routes_flown(baseline.dispatcher.records)
    advised = AdvisedSimulation(scenario, settings, noise, start, effort, bound, exact)
    stuck = _attempt(advised)
    # With noise, the outcome under `lookahead` is nothing that an optimizer could know.
    if exact and not failure and (stuck or to_beat < _outcome(advised)):
        return baseline
    if stuck:
        raise stuck
    return advised


class AdvisedSimulation(Simulation):
    """Searches before take-off and, unless all is `exact`, again whenever the optimizer would.

    The virtual clock stands still meanwhile. The searches share the effort between them.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: FleetSettings,
        noise: Noise | None,
        start: Routes,
        effort: Effort,
        bound: float,
        exact: bool,
    ) -> None:
        super().__init__(scenario, settings, noise)
        self.searches = 0
        self._routes, self._effort, self._bound, self._exact = start, effort, bound, exact
        self._interval = self._review_at = 0.0

    def before_deciding(self) -> None:
        records = self.dispatcher.records
        if not self.dispatcher.state.pending_tasks or self._review_at == inf:
            return
        if not self.searches:
            self._search(1.0 if self._exact else _FIRST_SHARE)
            self._interval = horizon(self._routes, self.now) / _REVIEWS
        elif is_outdated(records):
            self._search(self._share(_WEIGHT_OF_A_CHANGE))
        elif self.now < self._review_at:
            return
        elif has_drifted(records, self.now):
            self._search(self._share(1))
        self._review_at = inf if self._exact else self.now + self._interval

    def _share(self, weight: float) -> float:
        """Of the effort that is left. The less there is to plan, the less a search needs."""
        reviews = horizon(self._routes, self.now) / self._interval if self._interval else 0.0
        return weight / (weight + reviews / 2 + 1)

    def _search(self, share: float) -> None:
        from covey.search.proposal import propose

        began, whole, first = time.monotonic(), self._effort, not self.searches
        effort = replace(whole, deadline=began + share * (whole.deadline - began))
        if whole.iterations is not None:
            effort = replace(effort, iterations=max(1, int(share * whole.iterations)))
            left = max(1, whole.iterations - int(share * whole.iterations))
            whole = replace(whole, iterations=left)
        self._effort = replace(whole, seed=whole.seed + 1_000_003)
        self.searches += 1
        records = self.dispatcher.records
        try:
            snapshot = Snapshot(records, self.now, cautious=not self._exact)
        except TooVaried:
            self._routes, self._exact = {}, True
        else:
            bound = self._bound if first else 0.0
            self._routes = propose(
                snapshot, self._routes, effort, warm=not first, bound=bound
            ).routes
        advice = Advise(routes=msgspec.to_builtins(self._routes), revision=records.fleet.revision)
        self.dispatcher.apply_control(advice, self.now)


def _attempt(simulation: Simulation) -> Impossible | None:
    try:
        simulation.run()
    except Impossible as failure:
        return failure
    return None


def _outcome(simulation: Simulation) -> tuple[float, float, float]:
    """Total lateness, makespan and time spent travelling, without the noise of rounding."""
    records = simulation.dispatcher.records
    result = mission_result(records, simulation.mission)
    legs = [leg for task in records.tasks[simulation.mission].values() for leg in task.attempts]
    legs += (leg for leg in records.trips[simulation.mission].values() if leg.kind == "recharge")
    travel = sum(leg.arrive - leg.depart for leg in legs)
    return round(sum(result.late.values()), 9), round(result.makespan, 9), travel
