"""The study's results: a mean for each cell, and how they compare."""

import csv
from collections.abc import Iterable, Sequence
from math import sqrt
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from covey.model import PolicyName
from covey.study.design import PUBLISHED, Cell
from covey.study.trials import Trial

CLOSE = 0.10


class Row(NamedTuple):
    cell: Cell
    policy: PolicyName
    # By instance.
    ratios: list[float]

    @property
    def ratio(self) -> float:
        return fmean(self.ratios)

    @property
    def margin(self) -> float | None:
        return margin(self.ratios)

    def as_data(self) -> dict[str, Any]:
        ratio, half = self.ratio, self.margin
        return self.cell._asdict() | {
            "policy": self.policy,
            "ratio": round(ratio, 4),
            "ci95_low": None if half is None else round(ratio - half, 4),
            "ci95_high": None if half is None else round(ratio + half, 4),
            "instances": len(self.ratios),
            "published": PUBLISHED[self.cell],
        }


class Agreement(NamedTuple):
    """Of `priority` with the published table."""

    mean_error: float
    close_cells: int


class Gain(NamedTuple):
    """Of a policy over `priority`, on the same instances."""

    share: float
    # Cells where the confidence interval of the difference lies above zero.
    worse_cells: int


def tabulate(outcomes: Iterable[tuple[Trial, list[float]]]) -> list[Row]:
    """Rows in the paper's order, whatever the order in which the trials ended."""
    found: dict[tuple[Cell, PolicyName], dict[int, float]] = {}
    for trial, ratios in outcomes:
        by_instance = found.setdefault((trial.cell, trial.policy), {})
        by_instance.update(zip(trial.instances, ratios, strict=True))
    order = list(PUBLISHED)
    keys = sorted(found, key=lambda key: (order.index(key[0]), key[1] != "priority", key[1]))
    return [Row(*key, [ratio for _, ratio in sorted(found[key].items())]) for key in keys]


def margin(sample: Sequence[float]) -> float | None:
    """Half the width of Student's 95% confidence interval for the mean; none for one value."""
    if len(sample) < 2:
        return None
    from scipy.special import stdtrit

    return float(stdtrit(len(sample) - 1, 0.975)) * stdev(sample) / sqrt(len(sample))


def agreement(rows: Iterable[Row]) -> Agreement:
    errors = [abs(row.ratio / PUBLISHED[row.cell] - 1) for row in rows if row.policy == "priority"]
    return Agreement(fmean(errors), sum(error <= CLOSE for error in errors))


def gain(rows: Sequence[Row], policy: PolicyName) -> Gain:
    baseline = {row.cell: row for row in rows if row.policy == "priority"}
    pairs = [(row, baseline[row.cell]) for row in rows if row.policy == policy]
    worse = 0
    for row, base in pairs:
        differences = [ours - theirs for ours, theirs in zip(row.ratios, base.ratios, strict=True)]
        half = margin(differences)
        worse += half is not None and fmean(differences) > half
    return Gain(sum(row.ratio for row, _ in pairs) / sum(base.ratio for _, base in pairs), worse)


def write_csv(rows: Sequence[Row], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0].as_data()), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row.as_data() for row in rows)
