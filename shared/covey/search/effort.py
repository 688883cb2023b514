"""How much to spend on a search."""

import os
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    # On `time.monotonic()`. It doesn't count if there is a number of iterations.
    deadline: float
    iterations: int | None = None
    seed: int = 0
    # By default, one for each core.
    threads: int | None = None
    interrupted: Callable[[], bool] = lambda: False


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
