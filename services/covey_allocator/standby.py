"""Stands by for a large fleet that another allocator serves, so as to take it over quickly."""

import asyncio
import logging
import secrets
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from math import inf

from covey.backoff import Backoff
from covey.dispatch.dispatcher import Dispatcher
from covey.model.fleet import FleetRecords
from covey.policies import make_policy
from covey.rules.nodes import MissionNode
from covey.store.batches import last_commit_wall
from covey.store.connection import UNAVAILABLE, Client
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror
from covey_allocator import memory
from covey_allocator.graphs import SpareGraphs
from covey_allocator.warming import warm_up

log = logging.getLogger(__name__)

_REFRESH_INTERVAL = 0.2
_AFTER_A_FAILURE = 30.0


def new_dispatcher(records: FleetRecords, graphs: Iterable[MissionNode] = ()) -> Dispatcher:
    return Dispatcher(make_policy, records, secrets.token_hex(6), graphs)


class Standby:
    """Keeps a copy of the records and graphs. Once the owner is overdue, it builds a dispatcher.

    That overlaps with the rest of the owner's lease, and is thrown away if the owner comes back.
    """

    def __init__(self, redis: Client, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self._mirror, self._graphs = FleetMirror(redis, keys), SpareGraphs()
        self._dispatcher: Dispatcher | None = None
        self._owner_overdue = self._ending = False
        self._nudged = asyncio.Event()
        self._size = 0
        self._task = asyncio.create_task(self._run())

    def note_owner(self, overdue: bool) -> None:
        if overdue != self._owner_overdue:
            self._owner_overdue = overdue
            self._nudged.set()

    async def hand_over(self, head: str) -> tuple[FleetMirror, Dispatcher | None]:
        """The copy, and a dispatcher if there is one that was built from the commit `head`."""
        await self._end()
        if self._mirror.head != head:
            await self._discard_dispatcher()
        dispatcher, self._dispatcher = self._dispatcher, None
        return self._mirror, dispatcher

    async def close(self) -> None:
        await self._end()
        await self._discard_dispatcher()

    async def _end(self) -> None:
        """The step in hand is finished, since a thread can't be cancelled."""
        self._ending = True
        self._nudged.set()
        await asyncio.shield(self._task)
        await self._graphs.drop()
        self._resize(0)

    async def _run(self) -> None:
        backoff = Backoff(first=_REFRESH_INTERVAL)
        while not self._ending:
            self._nudged.clear()
            try:
                await self._step()
                backoff.reset()
                pause = _REFRESH_INTERVAL
            except UNAVAILABLE:
                pause = backoff.next_delay()
            except Exception as error:
                # The owner meets the same fault, and deals with it.
                log.warning(
                    "standby_failed", extra={"fleet": self._keys.fleet, "reason": repr(error)}
                )
                self._mirror, pause = FleetMirror(self._redis, self._keys), _AFTER_A_FAILURE
            with suppress(TimeoutError):
                await asyncio.wait_for(self._nudged.wait(), pause)

    async def _step(self) -> None:
        if self._dispatcher and self._owner_overdue:
            return
        await self._discard_dispatcher()
        reloaded = await self._refresh()
        await asyncio.shield(warm_up(self._mirror.records.fleet.settings.policy))
        if not self._owner_overdue and await self._graphs.keep_up(self._mirror.records):
            # The owner may have made its last commits meanwhile.
            await self._refresh()
        if reloaded:
            log.info("standing_by", extra={"fleet": self._keys.fleet})
        if self._owner_overdue:
            wall = await last_commit_wall(self._redis, self._keys)
            graphs = await self._graphs.take(self._mirror.records)
            with memory.building():
                self._dispatcher = await asyncio.to_thread(self._build, wall, graphs)
                memory.grew(self._size)
            log.info("takeover_prepared", extra={"fleet": self._keys.fleet})

    async def _refresh(self) -> bool:
        """Says whether the copy was loaded afresh."""
        with memory.building():
            update = await self._mirror.refresh()
            self._resize(memory.size_of(self._mirror.records))
        if update.reloaded:
            # A failover may have undone an edit, and another may have taken its number.
            await self._graphs.drop()
        return update.reloaded

    def _build(self, wall: float, graphs: list[MissionNode]) -> Dispatcher:
        records = self._mirror.records
        # A dispatcher's specs are emptied when it is released.
        specs = {mission: tasks.copy() for mission, tasks in records.specs.items()}
        dispatcher = new_dispatcher(replace(records, specs=specs), graphs)
        # A policy's first turn builds its indexes. Any move that it makes joins the first commit.
        dispatcher.excuse_silence(wall)
        dispatcher.decide(wall, heard_until=-inf)
        return dispatcher

    async def _discard_dispatcher(self) -> None:
        dispatcher, self._dispatcher = self._dispatcher, None
        if dispatcher:
            if dispatcher.flush():
                # It shares the copy's records, and has changed some.
                self._mirror = FleetMirror(self._redis, self._keys)
            await memory.release(dispatcher)

    def _resize(self, size: int) -> None:
        memory.shrank(max(0, self._size - size))
        memory.grew(max(0, size - self._size))
        self._size = size
