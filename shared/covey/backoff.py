"""Pauses between tries."""

import asyncio
import random


class Backoff:
    """Pauses that double, with jitter so that a fleet doesn't come back all at once."""

    def __init__(self, first: float = 0.05, longest: float = 2.0) -> None:
        self._first, self._longest = first, longest
        self.failures = 0

    def next_delay(self) -> float:
        ceiling = min(self._longest, self._first * 2.0 ** min(self.failures, 30))
        self.failures += 1
        return random.uniform(ceiling / 2, ceiling)

    async def wait(self) -> None:
        await asyncio.sleep(self.next_delay())

    def reset(self) -> None:
        self.failures = 0
