"""The public way to run a scenario offline."""

from covey.errors import BadInput
from covey.model import DEFAULT_POLICY, FleetSettings, PolicyName, Scenario
from covey.model.results import Result
from covey.model.validation import parse
from covey.simulation.actual import Actual
from covey.simulation.engine import Simulation
from covey.simulation.noise import Noise
from covey.status.waiting import check_possible


def simulate(
    scenario: Scenario,
    policy: PolicyName = DEFAULT_POLICY,
    *,
    send_ahead: bool = True,
    noise: Noise | None = None,
    budget: float = 5.0,
    seed: int = 0,
    iterations: int | None = None,
    actual: Scenario | None = None,
) -> Result:
    """Fly a scenario on a virtual clock. Raises `Impossible` if it can't be completed.

    `budget` (wall seconds), `seed` and `iterations` steer the `search` policy. With `actual`, the
    dispatcher is told `scenario`, but devices take the durations and speeds of `actual`.
    """
    for given in (scenario, scenario if actual is None else actual):
        if not isinstance(given, Scenario):
            raise BadInput(
                f"simulate takes a Scenario, not a {type(given).__name__}: "
                "use covey.Scenario(**fields) or covey.load_scenario(path)"
            )
    truth = Actual.of(scenario, actual) if actual else None
    settings = parse(FleetSettings, {"policy": policy, "send_ahead": send_ahead})
    return run_simulation(scenario, settings, noise, budget, seed, iterations, truth).result()


def run_simulation(
    scenario: Scenario,
    settings: FleetSettings,
    noise: Noise | None = None,
    budget: float = 5.0,
    seed: int = 0,
    iterations: int | None = None,
    actual: Actual | None = None,
) -> Simulation:
    """Like `simulate`, but returns the finished run with all its records."""
    check_possible(scenario)
    if settings.policy == "search":
        from covey.simulation.searching import fly_with_search

        return fly_with_search(scenario, settings, noise, budget, seed, iterations, actual)
    simulation = Simulation(scenario, settings, noise, actual)
    simulation.run()
    return simulation
