"""How `priority` grows, what `lookahead` costs beside it, and how close the lower bound comes."""

import argparse
import time
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.missions import bridges, chained_sites, read_sites
from covey import Result, Scenario, simulate
from covey.model import FleetSettings, PolicyName
from covey.model.validation import parse, paused_collector
from covey.simulation.engine import Simulation
from covey.verify import schedule_faults


class Beside(NamedTuple):
    """`lookahead`'s processor time over `priority`'s, and its result."""

    time_ratio: float
    result: Result


def growth(policy: PolicyName = "priority", tasks: int = 3000) -> float:
    """How many times as long ten times the tasks take, for ten drones with batteries."""
    small, large = (parse(Scenario, chained_sites(0, count)) for count in (tasks, 10 * tasks))
    before, seconds, after = (_flight(each, policy)[0] for each in (small, large, small))
    return seconds / fmean([before, after])


def lookahead_beside_priority(scenario: Scenario, repeats: int = 3) -> Beside:
    """They take turns, and the quickest flight of each counts."""
    ours, theirs = [], []
    for _ in range(repeats):
        theirs.append(_flight(scenario, "priority")[0])
        seconds, run = _flight(scenario, "lookahead")
        ours.append(seconds)
    result = run.result()
    if faults := schedule_faults(scenario, result):
        raise SystemExit(f"lookahead made a faulty schedule: {faults[0]}")
    return Beside(min(ours) / min(theirs), result)


def bound_shares(results: Mapping[str, Result]) -> dict[str, float]:
    """The mean of the lower bound over the makespan, for each family of names like `bridges-40`."""
    shares = defaultdict(list)
    for name, result in results.items():
        shares[name.partition("-")[0]].append(result.lower_bound / result.makespan)
    return {family: fmean(each) for family, each in shares.items()}


def _flight(scenario: Scenario, policy: PolicyName) -> tuple[float, Simulation]:
    """The processor time of the flight alone, without the lower bound."""
    with paused_collector():
        began = time.process_time()
        run = Simulation(scenario, FleetSettings(policy=policy))
        run.run()
        return time.process_time() - began, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="JSON files")
    parser.add_argument("--sites", type=Path, help="CSV with lat and long, for bridge missions")
    parser.add_argument("--instances", type=int, default=6, help="of 2,000 bridges")
    parser.add_argument("--budget", type=float, default=10.0, help="of the search, for the bound")
    options = parser.parse_args()

    for policy in ("priority", "lookahead"):
        print(f"{policy}: ten times the tasks take {growth(policy):.1f} times as long", flush=True)
    given = {f.stem: Scenario.model_validate_json(f.read_bytes()) for f in options.scenarios}
    sites = read_sites(options.sites) if options.sites else []
    seeds = range(1000, 1000 + options.instances) if sites else ()
    generated = {f"seed {n}": parse(Scenario, bridges(n, sites, 2000, 200)) for n in seeds}
    for name, scenario in (given | generated).items():
        ratio, result = lookahead_beside_priority(scenario)
        print(
            f"{name}: lookahead ends at {result.makespan:,.0f} in {ratio:.1f} times priority's time"
        )
    found = {name: simulate(each, "search", budget=options.budget) for name, each in given.items()}
    for name, result in found.items():
        print(f"{name}: lower bound {result.lower_bound:,.1f}, search {result.makespan:,.1f}")
    for family, share in bound_shares(found).items():
        print(f"{family}: the lower bound is {share:.3f} of the makespan on average")


if __name__ == "__main__":
    main()
