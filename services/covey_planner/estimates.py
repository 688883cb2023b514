"""A value that takes a pass over many tasks, kept fresh without much of the planner's time."""

import asyncio
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")

# CPU seconds. Below this, a value is worked out again whenever anything has changed.
_CHEAP = 0.02
# A dearer one is kept for this many times what it cost.
_LIFE_PER_COST = 20
_LEAST_LIFE = 0.25
_LONGEST_WAIT = 1.0


class Version(NamedTuple):
    """What a value was worked out from: `FleetRecord.revision`, and the fleet's last commit."""

    revision: int
    head: str


class Known(NamedTuple, Generic[Value]):
    value: Value
    version: Version
    at: float
    cost: float


class Estimate(Generic[Value]):
    def __init__(self) -> None:
        self._known: Known[Value] | None = None
        self._work: asyncio.Task[Known[Value]] | None = None

    async def get(
        self, version: Version, prepare: Callable[[], Callable[[], Value]], final: bool = False
    ) -> Known[Value]:
        """`prepare` takes a snapshot, and returns the work, which then runs in a thread."""
        known = self._known
        if known is None:
            return await asyncio.shield(self._start(version, prepare))
        age, life = time.monotonic() - known.at, max(_LEAST_LIFE, _LIFE_PER_COST * known.cost)
        cheap = known.cost < _CHEAP
        revised = known.version.revision != version.revision and age > 2 * known.cost
        outdated = revised or (cheap and known.version != version)
        if not final and (outdated or age > life):
            work = self._start(version, prepare)
            # Whoever polls gets the last value at once, and the new one next time.
            if outdated or cheap or age > 2 * life:
                await asyncio.wait([work], timeout=_LONGEST_WAIT)
        return self._known or known

    def _start(
        self, version: Version, prepare: Callable[[], Callable[[], Value]]
    ) -> asyncio.Task[Known[Value]]:
        if self._work is None or self._work.done():
            self._work = asyncio.create_task(self._run(version, prepare()))
        return self._work

    async def _run(self, version: Version, work: Callable[[], Value]) -> Known[Value]:
        def timed() -> tuple[Value, float]:
            began = time.thread_time()
            return work(), time.thread_time() - began

        value, cost = await asyncio.to_thread(timed)
        self._known = Known(value, version, time.monotonic(), cost)
        return self._known
