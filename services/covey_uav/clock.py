"""The time by which a squadron flies."""

import asyncio
import time
from collections.abc import Callable
from math import inf
from typing import NamedTuple

from covey.model import FleetSettings

# A function gives a moment that may move, such as an arrival in a changing wind.
Moment = float | Callable[[], float]


class SavedClock(NamedTuple):
    """The clock showed `reading` at `wall`, and has run `rate` times as fast as the wall since."""

    wall: float = 0.0
    reading: float = 0.0
    rate: float = 1.0


class Clock:
    """Each of its seconds stands for as many simulated ones as the squadron's orders say.

    So it shows Unix time while the fleet keeps that speed-up. When the fleet's clock changes its
    pace or stops, this one does too, and every moment that was worked out before stays right.
    """

    def __init__(self) -> None:
        # Unix time that never jumps, so that it means the same on the worker that takes over.
        self._offset = time.time() - time.monotonic()
        self.state = SavedClock()
        self._alarms: set[asyncio.Event] = set()

    def wall(self) -> float:
        return time.monotonic() + self._offset

    def now(self) -> float:
        wall, reading, rate = self.state
        return reading + (self.wall() - wall) * rate

    def keep_pace(self, fleet: FleetSettings, ordered_speedup: float) -> None:
        rate = 0.0 if fleet.clock_stopped else fleet.speedup / ordered_speedup
        if rate != self.state.rate:
            self.state = SavedClock(self.wall(), self.now(), rate)
            self.ring()

    def ring(self) -> None:
        """Have every sleeper look again at how long it has left."""
        for alarm in self._alarms:
            alarm.set()

    async def sleep_until(self, moment: Moment) -> None:
        """Never returns early, though timers may ring early."""
        loop = asyncio.get_running_loop()
        while (left := (moment() if callable(moment) else moment) - self.now()) > 0:
            alarm, rate = asyncio.Event(), self.state.rate
            timer = loop.call_later(left / rate, alarm.set) if rate and left < inf else None
            self._alarms.add(alarm)
            try:
                await alarm.wait()
            finally:
                self._alarms.remove(alarm)
                if timer:
                    timer.cancel()
