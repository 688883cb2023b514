"""Serves one fleet: load it, then read, dispatch and commit for as long as the lease is held."""

import asyncio
import logging
import time
from contextlib import nullcontext
from functools import partial
from math import inf
from typing import TypeVar

from covey.backoff import Backoff
from covey.dispatch.dispatcher import Dispatcher
from covey.model.fleet import FleetRecords
from covey.model.messages import ChangeWorld
from covey.store.batches import BATCH_SIZE, Batch, Position, await_messages, claim, read_batch
from covey.store.commits import Commit, finish_commit, write_commit
from covey.store.connection import UNAVAILABLE, Client, min_replicas
from covey.store.errors import Conflict, Superseded, UnknownFormat
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror
from covey.store.outages import cause_of
from covey_allocator import memory, metrics
from covey_allocator.applying import Applied, BatchApplier
from covey_allocator.controls import prepare_controls, tasks_brought
from covey_allocator.housekeeping import Housekeeper
from covey_allocator.keeper import LONGEST_GAP, LeaseKeeper
from covey_allocator.quarantine import Bug, Quarantine
from covey_allocator.standby import Standby, new_dispatcher
from covey_allocator.warming import warm_up

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_LONGEST_WAIT = 30.0
_SHORTEST_WAIT = 0.001
_MOST_LOGGED_PER_BATCH = 5


class FleetRunner:
    def __init__(
        self, redis: Client, keys: Keys, fence: int, keeper: LeaseKeeper, standby: Standby | None
    ) -> None:
        self.keys, self.fence = keys, fence
        self.counters = metrics.FleetCounters(keys.fleet)
        # Why the fleet isn't being served, if it isn't.
        self.trouble: str | None = "loading"
        self.records: FleetRecords | None = None
        self._redis, self._keeper, self._standby = redis, keeper, standby
        # As it was loaded, which still counts while it is loaded again.
        self._size = 0
        self._quarantine, self._housekeeper = Quarantine(), Housekeeper(redis, keys, fence)
        self._backoff = Backoff(longest=1.0)
        self._dispatcher: Dispatcher | None = None
        # None whenever the dispatcher may be ahead of the store.
        self._position: Position | None = None
        self._was_away, self._last_read = True, 0.0
        # How far the server's clock is ahead of the monotonic one.
        self._clock_lead = inf
        self._waiter: asyncio.Task[None] | None = None

    @property
    def large(self) -> bool:
        """Loading it takes long enough to be worth a standby."""
        return (memory.size_of(self.records) if self.records else self._size) > memory.BIG

    async def run(self) -> None:
        housekeeping = asyncio.create_task(self._housekeeper.run())
        try:
            while True:
                await self._serve()
                self._was_away = True
                self._stop_waiting()
        finally:
            housekeeping.cancel()
            self._stop_waiting()
            await self._unload()
            if self._standby:
                await self._standby.close()

    async def _serve(self) -> None:
        """Serve until something goes wrong, and deal with that."""
        try:
            if self._position is None:
                await self._load()
            while True:
                await self._advance()
        except UNAVAILABLE as error:
            self._report(logging.WARNING, "fleet_interrupted", f"{cause_of(error)} ({error})")
            await self._backoff.wait()
        except Conflict as error:
            self._report(logging.WARNING, "commit_conflict", str(error))
            self._position = None
            await self._backoff.wait()
        except Superseded as error:
            self._report(logging.INFO, "fleet_superseded", str(error))
            self._keeper.outbid(self.keys.fleet, error.fence)
            await asyncio.sleep(1.0)
        except UnknownFormat as error:
            self._report(logging.ERROR, "format_refused", str(error))
            self._keeper.decline(self.keys.fleet)
            self._position = None
            await asyncio.sleep(1.0)
        except Bug as bug:
            await self._recover(bug)
        except Exception as error:
            self._report(logging.ERROR, "fleet_failed", repr(error), exc_info=True)
            self._position = None
            await asyncio.sleep(5 * self._backoff.next_delay())

    async def _recover(self, bug: Bug) -> None:
        self.counters.bugs.inc()
        self.trouble = f"recovering from a bug: {bug.__cause__!r}"
        remedy = self._quarantine.failed(bug)
        details = {"fleet": self.keys.fleet, "remedy": remedy}
        log.error("dispatch_failed", extra=details, exc_info=bug.__cause__)
        if remedy is None:
            await asyncio.sleep(5 * self._backoff.next_delay())

    async def _load(self) -> None:
        await self._unload()
        begun = time.monotonic()
        position = await claim(self._redis, self.keys, self.fence)
        await finish_commit(self._redis, self.keys, position)
        mirror, dispatcher, source = FleetMirror(self._redis, self.keys), None, "redis"
        if self._standby:
            mirror, dispatcher = await self._standby.hand_over(position.head)
            self._standby, source = None, "prepared standby" if dispatcher else "standby"
        if dispatcher is None:
            with memory.building():
                await mirror.refresh()
                if mirror.head != position.head:
                    raise Conflict("a commit landed while the fleet was being loaded")
                size = memory.size_of(mirror.records)
                build = partial(new_dispatcher, mirror.records)
                dispatcher = await asyncio.to_thread(build) if size > memory.BIG else build()
                memory.grew(size)
        self._dispatcher, self._position, self.records = dispatcher, position, dispatcher.records
        self._size = memory.size_of(dispatcher.records)
        seconds = time.monotonic() - begun
        metrics.LOAD.observe(seconds)
        details = {"fleet": self.keys.fleet, "seconds": round(seconds, 3), "from": source}
        log.info("fleet_loaded", extra=details)

    async def _unload(self) -> None:
        dispatcher, self._dispatcher, self.records = self._dispatcher, None, None
        if dispatcher:
            await memory.release(dispatcher)

    async def _advance(self) -> None:
        dispatcher, position = self._dispatcher, self._position
        assert dispatcher and position
        batch = await self._read(position)
        outcome = await self._dispatch(dispatcher, position, batch)
        while len(batch.messages) == BATCH_SIZE:
            # With a backlog, the next batch is dispatched while the server writes this one.
            ahead = position.past(batch)
            following = await self._read(ahead)
            written, dispatched = await asyncio.gather(
                self._commit(position, batch, outcome),
                self._dispatch(dispatcher, ahead, following, in_thread=True),
                return_exceptions=True,
            )
            position = _result(written)
            self._account(dispatcher, batch, outcome)
            batch, outcome = following, _result(dispatched)
        self._position = position = await self._commit(position, batch, outcome)
        self._account(dispatcher, batch, outcome)
        settings = dispatcher.records.fleet.settings
        if settings.clock_stopped:
            # Now, rather than in the first decision after the clock has started.
            await asyncio.shield(warm_up(settings.policy))
        if not batch.full:
            due = dispatcher.next_wakeup() - batch.now - (time.monotonic() - self._last_read)
            await self._wait(position, self._quarantine.undecided_for or due)

    async def _read(self, position: Position) -> Batch:
        asked = time.monotonic()
        batch = await read_batch(self._redis, self.keys, position, self._quarantine.batch_size)
        self._last_read = time.monotonic()
        self._was_away |= self._last_read - asked > LONGEST_GAP
        # The monotonic clock stands still while a machine is suspended, but the server's doesn't.
        lead, self._clock_lead = self._clock_lead, batch.now - self._last_read
        self._was_away |= self._clock_lead - lead > LONGEST_GAP
        return batch

    async def _dispatch(
        self, dispatcher: Dispatcher, position: Position, batch: Batch, in_thread: bool = False
    ) -> Applied:
        edits = any(message.stream == "control" for message in batch.messages)
        with memory.building() if edits else nullcontext():
            controls = await prepare_controls(self._redis, self.keys, dispatcher.records, batch)
            brought = tasks_brought(controls)
            if controls or self._was_away:
                # One edit can touch every task, and other fleets shouldn't wait for that.
                in_thread |= brought + memory.size_of(dispatcher.records) > memory.BIG
                # Nor for the first ways that are found in a world.
                changes_world = any(isinstance(each, ChangeWorld) for each in controls.values())
                in_thread |= changes_world or bool(dispatcher.records.world)
            excuses = self._keeper.excuses(batch.now)
            if self._was_away:
                excuses[None], self._was_away = batch.now, False
            commit = Commit(self.keys, hold=min_replicas(self._redis) > 0)
            applier = BatchApplier(commit, dispatcher, self._quarantine)
            take = partial(applier.apply, batch, controls, excuses, not_before=position.wall)
            self._position, begun = None, time.perf_counter()
            outcome = await asyncio.to_thread(take) if in_thread else take()
            metrics.DECISION.observe(time.perf_counter() - begun)
            memory.grew(brought)
        return outcome

    async def _commit(self, position: Position, batch: Batch, outcome: Applied) -> Position:
        if outcome.commit is None:
            return position
        with metrics.COMMIT.time():
            return await write_commit(self._redis, position, batch, outcome.commit)

    def _account(self, dispatcher: Dispatcher, batch: Batch, outcome: Applied) -> None:
        self._backoff.reset()
        self._quarantine.passed(batch)
        self.trouble = "a bug keeps it from deciding" if self._quarantine.undecided_for else None
        logged = len(outcome.commit.tables) if outcome.commit else 0
        retention = dispatcher.records.fleet.settings.retention
        self._housekeeper.note(retention, logged, outcome.answered)
        memory.shrank(outcome.forgotten_tasks)
        self.counters.messages.inc(len(batch.messages))
        if outcome.retries:
            self.counters.retries.inc(outcome.retries)
        if outcome.set_aside:
            self.counters.set_aside.inc(len(outcome.set_aside))
        for message, reason in outcome.set_aside[:_MOST_LOGGED_PER_BATCH]:
            details = {"fleet": self.keys.fleet, "entry": message.id, "reason": reason[:500]}
            log.warning("message_set_aside", extra=details)

    async def _wait(self, position: Position, seconds: float) -> None:
        """The server times a blocking read only to 0.1 s, so the read runs beside our own timer."""
        if self._waiter and self._waiter.done():
            self._stop_waiting()
        if self._waiter is None:
            waiting = await_messages(self._redis, self.keys, position, _LONGEST_WAIT)
            self._waiter = asyncio.create_task(waiting)
        timeout = None if seconds == inf else min(max(seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
        await asyncio.wait([self._waiter], timeout=timeout)
        if self._waiter.done():
            self._waiter.result()

    def _stop_waiting(self) -> None:
        waiter, self._waiter = self._waiter, None
        if waiter and not waiter.cancel() and not waiter.cancelled():
            self._was_away |= waiter.exception() is not None

    def _report(self, level: int, action: str, trouble: str, exc_info: bool = False) -> None:
        if trouble != self.trouble:
            details = {"fleet": self.keys.fleet, "reason": trouble}
            log.log(level, action, extra=details, exc_info=exc_info)
        self.trouble = trouble


def _result(outcome: Value | BaseException) -> Value:
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome
