"""A simulation with the optimizer built in."""

from math import inf

import msgspec

from covey.model import FleetSettings, Scenario
from covey.model.messages import Advise
from covey.search.abilities import TooVaried
from covey.search.drift import has_drifted, horizon, is_outdated
from covey.search.effort import Effort
from covey.search.routes import Routes
from covey.search.snapshot import Snapshot
from covey.simulation.actual import Actual
from covey.simulation.engine import Simulation
from covey.simulation.noise import Noise

# With noise: the share for the search before take-off, and how often to look for drift after it.
_FIRST_SHARE = 0.2
_REVIEWS = 50
# A search after a loss gets the time of this many that only follow drift.
_WEIGHT_OF_A_CHANGE = 3


class AdvisedSimulation(Simulation):
    """Searches before take-off and, with noise, again whenever the optimizer would.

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
        actual: Actual | None = None,
    ) -> None:
        super().__init__(scenario, settings, noise, actual)
        self.searches = 0
        self._routes, self._effort, self._bound = start, effort, bound
        self._exact = noise is None and actual is None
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

        first = not self.searches
        effort, self._effort = self._effort.split(share)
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
