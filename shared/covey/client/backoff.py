"""Pauses between tries. The store has the like, but a client over HTTP shouldn't load redis-py."""

import random
from collections.abc import Iterator


def pauses(first: float = 0.05, longest: float = 2.0) -> Iterator[float]:
    """Doubling pauses, spread out so that a whole fleet doesn't come back at one instant."""
    pause = min(first, longest)
    while True:
        yield pause * random.uniform(0.5, 1.0)
        pause = min(2 * pause, longest)
