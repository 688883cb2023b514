"""How much to spend on a search."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Effort:
    # On `time.monotonic()`. It doesn't count if there is a number of iterations.
    deadline: float
    iterations: int | None = None
    seed: int = 0
    # By default, one for each core.
    threads: int | None = None
    interrupted: Callable[[], bool] = lambda: False

    def split(self, share: float) -> tuple[Self, Self]:
        """A share of what is left, and the rest."""
        now, rest = time.monotonic(), replace(self, seed=self.seed + 1_000_003)
        part = replace(self, deadline=now + share * (self.deadline - now))
        if self.iterations is not None:
            taken = int(share * self.iterations)
            part = replace(part, iterations=max(1, taken))
            rest = replace(rest, iterations=max(1, self.iterations - taken))
        return part, rest


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
