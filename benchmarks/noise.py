"""The three policies when work times are off and devices are lost. All meet the same luck."""

import argparse
from pathlib import Path
from statistics import fmean
from typing import get_args

from benchmarks.schedules import print_head, print_row
from covey import Noise, simulate
from covey.model import PolicyName
from covey.search.warmup import load_kernels
from covey_cli.inputs import Source, read_scenario


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--work-noise", type=float, default=0.3)
    parser.add_argument("--dropouts", type=float, default=0.1)
    parser.add_argument("--budget", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    load_kernels()

    policies: tuple[PolicyName, ...] = get_args(PolicyName)
    print_head("Scenario", *policies)
    means = []
    for path in options.scenarios:
        scenario, ratios = read_scenario(Source(path)), []
        for seed in range(options.seeds):
            noise = Noise(work=options.work_noise, dropouts=options.dropouts, seed=seed)
            results = [
                simulate(scenario, policy, noise=noise, budget=options.budget, seed=seed)
                for policy in policies
            ]
            if any(len(result.assignments) != len(scenario.tasks) for result in results):
                raise SystemExit(f"{path}: a task was left undone with seed {seed}")
            ratios.append([result.makespan / results[0].makespan for result in results])
        means.append([fmean(column) for column in zip(*ratios, strict=True)])
        print_row(path.stem, *(f"{mean:.3f}" for mean in means[-1]))
    print_row("Mean", *(f"{fmean(column):.3f}" for column in zip(*means, strict=True)))


if __name__ == "__main__":
    main()
