"""Chooses among options so that no device and no task is used twice."""

from collections.abc import Sequence
from math import exp

import numpy as np

from covey.policies.lookahead.costs import Option
from covey.policies.lookahead.pool import Pooled

# Beside the best option, one with less than this share of its gain is lost in rounding.
_LEAST_GAIN = 1e-9


def match(rows: Sequence[Sequence[Option]], scale: float) -> list[Option]:
    """The best set of options, given each device's with the cheapest first.

    An option gains exp(-cost / scale). So an urgent task gets the quicker device, and what lies far
    ahead can't push aside what can be done now.
    """
    firsts = [options[0] for options in rows]
    if len({option.pooled for option in firsts}) == len(firsts):
        return firsts
    # A flight that only follows advice never needs it, and it takes a quarter of a second.
    from scipy.optimize import linear_sum_assignment

    least = min(option.cost for option in firsts)
    columns: dict[Pooled, int] = {}
    cells: dict[tuple[int, int], Option] = {}
    for row, options in enumerate(rows):
        for option in options[: len(rows)]:
            cells[row, columns.setdefault(option.pooled, len(columns))] = option
    gains = np.zeros((len(rows), len(columns)))
    for cell, option in cells.items():
        gains[cell] = exp((least - option.cost) / scale)
    chosen_rows, chosen_columns = linear_sum_assignment(gains, maximize=True)
    chosen = zip(chosen_rows.tolist(), chosen_columns.tolist(), strict=True)
    return [cells[cell] for cell in chosen if gains[cell] > _LEAST_GAIN]
