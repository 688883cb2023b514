"""How much to spend on a search."""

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
