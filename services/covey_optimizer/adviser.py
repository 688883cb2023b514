"""Watches one fleet, and advises it whenever that is worth the work."""

import asyncio
import logging
import threading
import time

import msgspec

from covey.backoff import Backoff
from covey.errors import CoveyError
from covey.model.messages import Advise
from covey.rules.waits import is_advised_by_regions
from covey.search.drift import has_drifted, is_outdated
from covey.search.regions import Regions, routeless
from covey.store.connection import UNAVAILABLE, Client
from covey.store.control import send_control
from covey.store.history import stream_lag
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror, read_fleet
from covey.store.streams import read_stream
from covey_optimizer.claim import claim
from covey_optimizer.glance import Glance, glance_at
from covey_optimizer.searcher import Searched, Searcher

log = logging.getLogger(__name__)

# A faster fleet gets no advice. A large one may be as fast as its regions can keep up with.
MOST_TASKS_A_SECOND = 100.0
MOST_TASKS_A_SECOND_EACH = 1.0
# With this many messages waiting, the records are stale, and advice would add to the wait.
BEHIND = 1_000

# All in wall seconds.
_LEAST_REST = 0.2
_LONGEST_REST = 60.0
_OVERDUE_CHECK = 2.0
_FORGET_AFTER = 120.0
# Delays of messages aren't drift.
_SLACK = 0.25
# Keeping up with a fleet takes at most one part in this many of the time.
_REST_RATIO = 10
# It goes on searching until this many searches in a row have gained nothing.
_FRUITLESS = 2


class Adviser:
    def __init__(self, redis: Client, keys: Keys, searcher: Searcher) -> None:
        self._redis, self._keys, self._searcher = redis, keys, searcher
        self._mirror: FleetMirror | None = None
        self._last: tuple[float, Glance] | None = None
        self._fruitless = _FRUITLESS
        self._excuse: str | None = None
        # None while the fleet is advised as a whole.
        self._regions: Regions | None = None
        self._declined: int | None = None
        # Grows while the fleet changes faster than it can be searched.
        self._overtaken = Backoff(_LEAST_REST, _LONGEST_REST)

    async def run(self) -> None:
        trouble = Backoff(_LEAST_REST, 5.0)
        while True:
            try:
                await self._attend()
                trouble.reset()
            except UNAVAILABLE:
                await trouble.wait()
            except Exception as error:
                # Whatever is wrong with this fleet, the others are still served.
                self._stand_back(str(error), with_traceback=not isinstance(error, CoveyError))
                await asyncio.sleep(min(_LONGEST_REST, 5 * trouble.next_delay()))

    async def _attend(self) -> None:
        """Look once, advise if need be, and wait until there may be something new to see."""
        began = time.thread_time()
        glance = await glance_at(self._redis, self._keys)
        excuse = self._too_much(glance)
        if glance.pending and not excuse:
            if (await stream_lag(self._redis, self._keys, BEHIND)).entries >= BEHIND:
                await asyncio.sleep(_LEAST_REST)
                return
            self._mirror = self._mirror or FleetMirror(self._redis, self._keys)
            await self._mirror.refresh()
            self._regions = (self._regions or Regions()) if _is_large(glance) else None
        mirror = self._mirror if glance.pending and not excuse else None
        wanted = mirror is not None and self._wants_advice(mirror)
        rest = max(_LEAST_REST, _REST_RATIO * (time.thread_time() - began))
        if excuse:
            self._stand_back(excuse)
            rest = max(rest, _OVERDUE_CHECK)
        if mirror and wanted:
            await self._advise(mirror)
            if glance.fleet.settings.clock_stopped:
                return
        elif not mirror and glance.missions and glance.fleet.settings.clock_stopped:
            await self._say_there_is_none(glance.fleet.revision)
        await asyncio.sleep(min(max(rest, _LEAST_REST), _LONGEST_REST))
        if not wanted:
            patience = _OVERDUE_CHECK if mirror else _FORGET_AFTER
            news = await read_stream(self._redis, self._keys.changes, glance.head, 1, patience)
            if not (news or mirror):
                self._mirror = None

    def _too_much(self, glance: Glance) -> str | None:
        now = time.monotonic()
        (then, before), self._last = self._last or (now, glance), (now, glance)
        rate = (glance.completed - before.completed) / max(now - then, _LEAST_REST)
        most = max(
            MOST_TASKS_A_SECOND, MOST_TASKS_A_SECOND_EACH * glance.devices * _is_large(glance)
        )
        return f"it completes over {most:g} tasks a second" if rate > most else None

    def _wants_advice(self, mirror: FleetMirror) -> bool:
        if self._regions:
            now = mirror.records.fleet.time_at(mirror.wall)
            return next(routeless(mirror.records, now), None) is not None
        flying = not mirror.records.fleet.settings.clock_stopped
        return (flying and self._fruitless < _FRUITLESS) or _needs_advice(mirror)

    async def _advise(self, mirror: FleetMirror) -> None:
        async with self._searcher.turn:
            ready = await self._searcher.is_ready()
            async with claim(self._redis, self._keys) as ours:
                # Another optimizer may have done it while this one waited.
                await mirror.refresh()
                if not (ours and self._wants_advice(mirror)):
                    self._fruitless += 1
                    return
                began, revision = time.monotonic(), mirror.records.fleet.revision
                needed = _needs_advice(mirror)
                routes, improved, to_come = (
                    await self._search(mirror) if ready else Searched({}, False)
                )
                self._fruitless = 0 if improved else self._fruitless + 1
                glance = await glance_at(self._redis, self._keys)
                if not (needed or improved) or self._too_much(glance):
                    return
                advice = Advise(
                    routes=msgspec.to_builtins(routes), revision=revision, routes_to_come=to_come
                )
                await send_control(self._redis, self._keys, advice)
        self._excuse = None
        stops, seconds = sum(map(len, routes.values())), round(time.monotonic() - began, 2)
        facts = {"fleet": self._keys.fleet, "stops": stops, "seconds": seconds}
        log.info("schedule_advised", extra=facts)
        if (
            self._regions
            or glance.fleet.revision == revision
            or glance.fleet.settings.clock_stopped
        ):
            self._overtaken.reset()
        else:
            await self._overtaken.wait()

    async def _search(self, mirror: FleetMirror) -> Searched:
        """A search before take-off is long, so it is cut short if the fleet changes or sets off."""
        records, stop = mirror.records, threading.Event()
        before = (records.fleet.revision, records.fleet.settings)
        searching = self._searcher.search(
            records, records.fleet.time_at(mirror.wall), stop.is_set, self._regions
        )
        try:
            while records.fleet.settings.clock_stopped and not (stop.is_set() or searching.done()):
                await asyncio.wait([searching], timeout=_LEAST_REST)
                fleet = await read_fleet(self._redis, self._keys)
                if (fleet.revision, fleet.settings) != before:
                    stop.set()
            return await searching
        finally:
            stop.set()
            if not searching.done():
                # The thread may still be reading these records.
                self._mirror = None

    async def _say_there_is_none(self, revision: int) -> None:
        """Somebody may be waiting for advice before they start the clock."""
        if self._declined != revision:
            await send_control(self._redis, self._keys, Advise(routes={}, revision=revision))
            self._declined = revision

    def _stand_back(self, reason: str, with_traceback: bool = False) -> None:
        self._mirror = None
        if reason != self._excuse:
            facts = {"fleet": self._keys.fleet, "reason": reason}
            log.warning("fleet_not_advised", extra=facts, exc_info=with_traceback)
        self._excuse = reason


def _is_large(glance: Glance) -> bool:
    return is_advised_by_regions(glance.pending, glance.devices)


def _needs_advice(mirror: FleetMirror) -> bool:
    records, fleet = mirror.records, mirror.records.fleet
    if is_outdated(records) or fleet.settings.clock_stopped:
        return is_outdated(records)
    return has_drifted(records, fleet.time_at(mirror.wall), _SLACK * fleet.settings.speedup)
