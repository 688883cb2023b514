"""What the UAVs of one squadron share: a clock, the permission to fly, and their saved states."""

import asyncio
import time
from math import inf

from covey_uav.airframe import Airframe, SavedAirframe


class Airspace:
    def __init__(self) -> None:
        # Unix time that never jumps, so that it means the same on the worker that takes over.
        self._offset = time.time() - time.monotonic()
        self.saved: dict[str, SavedAirframe] = {}
        self.unsaved: dict[str, Airframe] = {}
        # When the first command came, which is when drop-out times count from.
        self.zero: float | None = None
        self.under_way = asyncio.Event()
        self.cleared_until = inf
        self._cleared = asyncio.Event()

    def now(self) -> float:
        return time.monotonic() + self._offset

    def begin(self, zero: float) -> None:
        if self.zero is None:
            self.zero = zero
            self.under_way.set()

    def clear_until(self, moment: float) -> None:
        """Past this moment another worker may have the squadron, so every UAV waits."""
        self.cleared_until = moment
        self._cleared.set()
        self._cleared.clear()

    async def wait_until(self, moment: float) -> float:
        """Never returns early, though timers may ring early, nor while not cleared to fly.

        Returns the moment at which it was cleared: a process can be frozen before a second look.
        """
        while (left := moment - self.now()) > 0:
            await asyncio.sleep(left)
        while (now := self.now()) >= self.cleared_until:
            await self._cleared.wait()
        return now
