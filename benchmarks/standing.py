"""`lookahead`'s makespan over `priority`'s on standing fleets, with and without sending ahead."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from benchmarks.missions import Data, Site, bridges, layered, read_sites
from covey import Result, Scenario, simulate
from covey.model import PolicyName
from covey.model.validation import parse
from covey.verify import schedule_faults

_LAYERED = [(200, 20, 2), (300, 30, 2), (400, 20, 1), (400, 50, 2)]


def fly(scenario: Scenario, policy: PolicyName, send_ahead: bool = True) -> Result:
    """Ends the benchmark if the schedule breaks a rule."""
    result = simulate(scenario, policy, send_ahead=send_ahead)
    if faults := schedule_faults(scenario, result):
        raise SystemExit(f"{policy} made a faulty schedule: {faults[0]}")
    return result


def report(name: str, scenarios: list[Scenario]) -> None:
    baselines = [fly(scenario, "priority").makespan for scenario in scenarios]
    columns = []
    for send_ahead in (True, False):
        pairs = zip(scenarios, baselines, strict=True)
        ratios = [fly(given, "lookahead", send_ahead).makespan / base for given, base in pairs]
        columns.append(f"{fmean(ratios):.3f} (worst {max(ratios):.3f})")
    print(f"{name:32}{columns[0]:24}{columns[1]}", flush=True)


def generated(sites: list[Site], seeds: range) -> Iterator[tuple[str, list[Data]]]:
    yield "layered", [layered(seed, *_LAYERED[seed % len(_LAYERED)]) for seed in seeds]
    if sites:
        yield "bridges-40", [bridges(seed, sites, 40, 8) for seed in seeds]
        yield "bridges-400", [bridges(seed, sites, 400, 40) for seed in seeds[::4]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="JSON files, each on a line")
    parser.add_argument("--sites", type=Path, help="CSV with lat and long, for bridge missions")
    parser.add_argument("--instances", type=int, default=20, help="generated of each kind")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()

    print(f"{'':32}{'sending ahead':24}without")
    for file in options.scenarios:
        report(file.stem, [Scenario.model_validate_json(file.read_bytes())])
    sites = read_sites(options.sites) if options.sites else []
    seeds = range(options.first_seed, options.first_seed + options.instances)
    for kind, missions in generated(sites, seeds) if seeds else ():
        report(f"{len(missions)} generated {kind}", [parse(Scenario, data) for data in missions])


if __name__ == "__main__":
    main()
