"""The three policies beside the peers, with the same time and cores. Every result is checked."""

import argparse
import sys
from collections import defaultdict
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean

from benchmarks import peers
from benchmarks.instances import Instance, find_instances
from covey import BadInput, Result, simulate
from covey.search.effort import cores
from covey.search.warmup import load_kernels
from covey.verify import schedule_faults

_SOLVERS = ("priority", "lookahead", "search", "CP-SAT", "routing")


def solve(instance: Instance, budget: float, seed: int, with_peers: bool) -> dict[str, Result]:
    scenario = instance.scenario
    results = {
        "priority": simulate(scenario, "priority"),
        "lookahead": simulate(scenario, "lookahead"),
        "search": simulate(scenario, "search", budget=budget, seed=seed),
    }
    found = {}
    if with_peers and peers.cp_sat_applies(scenario):
        found["CP-SAT"] = peers.cp_sat(scenario, results["lookahead"], budget, cores())
    if with_peers and instance.kind == "mtsp":
        found["routing"] = peers.routing(scenario, budget, cores())
    for peer, sequences in found.items():
        if sequences:
            results[peer] = peers.timed(scenario, sequences)
        else:
            print(f"{instance.name}: {peer} found no schedule", file=sys.stderr)
    for solver, result in results.items():
        if faults := schedule_faults(scenario, result):
            raise SystemExit(f"{instance.name} under {solver} is invalid: {faults[0]}")
    return results


def describe(result: Result) -> str:
    late = sum(result.late.values())
    return f"{result.makespan:,.1f}".removesuffix(".0") + (f" ({late:,.0f} late)" if late else "")


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_head(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of benchmark sets or scenario files")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="of instances' names")
    parser.add_argument("--budget", type=float, default=10.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    try:
        everything = [each for folder in options.folders for each in find_instances(folder)]
    except BadInput as error:
        parser.error(str(error))
    instances = [each for each in everything if fnmatch(each.name, options.only)]
    if not instances:
        parser.error("there is no such instance in these folders")
    load_kernels()

    # For each set and solver: the makespans over the best known, or else over that of `priority`.
    ratios: dict[tuple[str, bool], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    print_head("Instance", "Best known", *_SOLVERS)
    for instance in instances:
        results = solve(instance, options.budget, options.seed, not options.no_peers)
        best = instance.best_known
        cells = (describe(results[solver]) if solver in results else "" for solver in _SOLVERS)
        print_row(instance.name, f"{best:,.1f}".removesuffix(".0") if best else "", *cells)
        for solver, result in results.items():
            reference = best or results["priority"].makespan or 1.0
            ratios[instance.kind, bool(best)][solver].append(result.makespan / reference)
    print()
    print_head("Set", "Mean of", *_SOLVERS)
    for (kind, known), solvers in ratios.items():
        cells = (_mean(solvers[solver], len(solvers["search"]), known) for solver in _SOLVERS)
        print_row(kind, "gap to the best known" if known else "makespan over priority's", *cells)


def _mean(ratios: list[float], instances: int, as_gap: bool) -> str:
    if not ratios:
        return ""
    mean = f"{fmean(ratios) - 1:.2%}" if as_gap else f"{fmean(ratios):.3f}"
    return mean + (f" ({len(ratios)} of {instances})" if len(ratios) < instances else "")


if __name__ == "__main__":
    main()
