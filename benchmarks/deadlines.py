"""`lookahead`'s total lateness over `priority`'s, on generated missions with tight deadlines."""

import argparse
from pathlib import Path

from benchmarks.missions import bridges, layered, read_sites, with_deadlines
from benchmarks.standing import fly
from covey import Scenario
from covey.model.validation import parse

# The share of the tasks with a deadline, and the latest deadline over `priority`'s makespan.
_TIGHTNESS = [(0.1, 0.5), (0.3, 0.7), (1.0, 0.8)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=Path, help="CSV with lat and long, for bridge missions")
    parser.add_argument("--instances", type=int, default=8, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()

    seeds = range(options.first_seed, options.first_seed + options.instances)
    kinds = {"layered": [layered(seed, 200, 20, 2) for seed in seeds]}
    if options.sites:
        sites = read_sites(options.sites)
        kinds["bridges"] = [bridges(seed, sites, 40, 8) for seed in seeds]
    for kind, missions in kinds.items():
        makespans = [fly(parse(Scenario, data), "priority").makespan for data in missions]
        for share, horizon in _TIGHTNESS:
            ours = theirs = 0.0
            for seed, data, makespan in zip(seeds, missions, makespans, strict=True):
                scenario = parse(Scenario, with_deadlines(seed, data, share, horizon * makespan))
                ours += sum(fly(scenario, "lookahead").late.values())
                theirs += sum(fly(scenario, "priority").late.values())
            print(
                f"{kind}, {share:.0%} of the tasks due within {horizon:.0%} of the makespan: "
                f"{ours:,.0f} s against {theirs:,.0f} s, or {ours / theirs:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
