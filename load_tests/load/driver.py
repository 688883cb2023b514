"""Carries a swarm's events to a fleet's stream, and its commands back, and times them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import msgspec

from covey.errors import CoveyError
from covey.store.connection import Client, run_at
from covey.store.devices import append_events
from covey.store.keys import Keys
from covey.store.streams import START, order, read_stream, read_streams
from load_tests.load.swarm import Sent, Swarm

PATIENCE = 120.0
_POLL = 0.004
_STREAMS_AT_ONCE = 500
_COMMANDS_AT_ONCE = 1000


class Stalled(CoveyError):
    """Something didn't happen in any time that is worth measuring."""


@dataclass
class Paced:
    events: int = 0
    # For each completion: when it was due, and how much later the device had its next job.
    latencies: list[tuple[float, float]] = field(default_factory=list)
    # Completions that no job had followed by the end. They count with the time until then.
    unanswered: int = 0


class Driver:
    def __init__(self, redis: Client, keys: Keys, swarm: Swarm) -> None:
        self.redis, self.keys, self.swarm = redis, keys, swarm
        self._last_sent = self._recipients_read = START
        self._cursors: dict[str, str] = {}
        self._completed_at: dict[str, float] = {}
        self._paced = Paced()

    async def pace(self, rate: float, seconds: float, enough: Callable[[], bool]) -> Paced:
        """Send at a fixed rate: heartbeats, if no device has anything else to say.

        An event's latency counts from when it was due, so a stall of the server, or of this
        process, shows in every event that it holds up.
        """
        self._paced = paced = Paced()
        most, began, sending = int(rate * seconds), time.perf_counter(), True

        async def listen() -> None:
            while sending:
                await self.collect(wait=0.1)

        listening = asyncio.create_task(listen())
        try:
            while paced.events < most and not enough() and not listening.done():
                await asyncio.sleep(max(0.0, began + paced.events / rate - time.perf_counter()))
                due = min(most, int((time.perf_counter() - began) * rate) + 1)
                await self.send([self._next(began + n / rate) for n in range(paced.events, due)])
                paced.events = max(due, paced.events)
            await self.committed()
        finally:
            sending = False
            await listening
        await self.collect()
        ended, paced.unanswered = time.perf_counter(), len(self._completed_at)
        paced.latencies += [(due, ended - due) for due in self._completed_at.values()]
        self._completed_at.clear()
        return paced

    def take(self, most: int | None = None) -> list[Sent]:
        """What the devices can say without another command."""
        return list(islice(iter(self.swarm.next_event, None), most))

    async def send(self, events: Sequence[Sent]) -> None:
        if events:
            ids = await append_events(self.redis, self.keys, [event.json for event in events])
            self._last_sent = ids[-1]

    async def committed(self) -> None:
        """Wait until a commit covers all that was sent."""

        async def covered() -> bool:
            position = await run_at(self.redis, self.keys.meta, "HGET", self.keys.meta, "events")
            return order(position.decode() if position else START) >= order(self._last_sent)

        await eventually(covered, f"the events of fleet {self.keys.fleet} to be committed")

    async def collect(self, wait: float = 0.0) -> None:
        """Hand the swarm its new commands. Like a gateway, it reads only the streams with news."""
        while True:
            notices = await read_stream(
                self.redis, self.keys.recipients, self._recipients_read, _COMMANDS_AT_ONCE, wait
            )
            named = (id for each in notices for id in msgspec.json.decode(each.fields[b"devices"]))
            devices = iter(dict.fromkeys(id for id in named if id in self.swarm.devices))
            while some := list(islice(devices, _STREAMS_AT_ONCE)):
                await self._read_commands(some)
            if notices:
                self._recipients_read = notices[-1].id
            if len(notices) < _COMMANDS_AT_ONCE:
                return

    async def _read_commands(self, devices: list[str]) -> None:
        owners = {self.keys.commands(id): id for id in devices}
        cursors = {key: self._cursors.get(id, START) for key, id in owners.items()}
        streams = await read_streams(self.redis, cursors, _COMMANDS_AT_ONCE)
        now = time.perf_counter()
        for key, entries in streams.items():
            id = owners[key]
            self._cursors[id] = entries[-1].id
            for entry in entries:
                if self.swarm.receive(id, entry.fields[b"command"]) and id in self._completed_at:
                    due = self._completed_at.pop(id)
                    self._paced.latencies.append((due, now - due))

    def _next(self, due: float) -> Sent:
        event = self.swarm.next_event() or self.swarm.heartbeat()
        if event.type == "task_completed":
            self._completed_at[event.device] = due
        return event


async def wave(drivers: Sequence[Driver], heartbeats: bool = False) -> tuple[int, float]:
    """Put a backlog into each stream at once. Returns its size, and how long it took to clear.

    This process rests meanwhile, so the time is that of the consumer and the server alone.
    """
    backlogs = [d.swarm.heartbeats() if heartbeats else d.take() for d in drivers]
    began = 0.0
    for driver, events in zip(drivers, backlogs, strict=True):
        await driver.send(events)
        began = began or time.perf_counter()
    for driver in drivers:
        await driver.committed()
    seconds = time.perf_counter() - began
    size = sum(map(len, backlogs))
    for driver in drivers:
        await driver.collect(wait=0.0 if size else 0.05)
    return size, seconds


async def eventually(condition: Callable[[], Awaitable[bool]], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not await condition():
        if time.monotonic() > deadline:
            raise Stalled(f"waited {PATIENCE:g} s for {what}")
        await asyncio.sleep(_POLL)
