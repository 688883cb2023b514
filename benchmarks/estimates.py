"""The three policies when the estimates are wrong, against a search that was told the truth."""

import argparse
from pathlib import Path
from random import Random
from statistics import fmean
from typing import get_args

from benchmarks.schedules import print_head, print_row
from covey import Scenario, simulate
from covey.model import PolicyName
from covey.model.specs import kind_of
from covey.search.warmup import load_kernels
from covey.verify import schedule_faults
from covey_cli.inputs import Source, read_scenario


def draw_actual(told: Scenario, seed: int) -> Scenario:
    """Each kind takes 0.7 to 2 times its estimate, each task 10% more or less than that, and
    each device has 0.6 to 1.1 times its speed."""
    random = Random(seed)
    factors = {kind: random.uniform(0.7, 2) for kind in sorted(set(map(kind_of, told.tasks)))}
    tasks = tuple(
        task.model_copy(
            update={"duration": task.duration * factors[kind_of(task)] * random.uniform(0.9, 1.1)}
        )
        for task in told.tasks
    )
    devices = tuple(
        device.model_copy(update={"speed": device.speed * random.uniform(0.6, 1.1)})
        for device in told.devices
    )
    return told.model_copy(update={"tasks": tasks, "devices": devices})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--draw", type=int, help="a seed, to draw what X.actual.json would hold")
    parser.add_argument("--budget", type=float, default=10.0)
    options = parser.parse_args()
    load_kernels()

    policies: tuple[PolicyName, ...] = get_args(PolicyName)
    print_head("Scenario", *policies)
    rows = []
    for path in options.scenarios:
        told = read_scenario(Source(path))
        if options.draw is None:
            actual = read_scenario(Source(path.with_suffix(f".actual{path.suffix}")))
        else:
            actual = draw_actual(told, options.draw)
        informed = simulate(actual, budget=options.budget).makespan
        results = [simulate(told, each, actual=actual, budget=options.budget) for each in policies]
        if faults := [fault for result in results for fault in schedule_faults(actual, result)]:
            raise SystemExit(f"{path}: {faults[0]}")
        rows.append([result.makespan / informed for result in results])
        print_row(path.stem, *(f"{ratio:.2f}" for ratio in rows[-1]))
    print_row("Mean", *(f"{fmean(column):.2f}" for column in zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
