"""One fleet as the planner sees it: its mirror, what follows from that, and the way to edit it."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from weakref import WeakValueDictionary

from covey.errors import Refused
from covey.model import Task
from covey.model.fleet import FleetRecords
from covey.model.messages import Control
from covey.model.records import MissionRecord
from covey.status.alerts import alerts
from covey.status.forecast import Forecast, forecast
from covey.status.outlook import Outlook, mission_outlook
from covey.status.viewing import Viewer
from covey.status.views import Alert, MissionStatus
from covey.store.control import send_control, timeout_for
from covey.store.errors import NoAllocator
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror
from covey.store.platform import allocator_is_alive
from covey_planner.estimates import Estimate, Version
from covey_planner.link import Link
from covey_planner.mailboxes import Mailboxes

# Long enough for an allocator that is restarting.
_AWAIT_ALLOCATOR = 2.0

# The id of the key that made the request in hand, for the journal.
calling_key: ContextVar[str | None] = ContextVar("calling_key", default=None)


class Fleet:
    def __init__(self, link: Link, keys: Keys) -> None:
        self.link, self.keys = link, keys
        self.mirror = FleetMirror(link.redis, keys)
        self.mailboxes = Mailboxes(link, keys)
        self.locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._forecast, self._alerts = Estimate[Forecast](), Estimate[list[Alert]]()
        self._outlooks: dict[str, tuple[object, Estimate[tuple[Outlook, dict[str, int]]]]] = {}

    def close(self) -> None:
        self.mailboxes.close()

    async def current(self) -> Viewer:
        """The fleet with every commit so far. Good until the next await."""
        await self.mirror.refresh()
        return Viewer(self.mirror.records, self.now)

    @property
    def now(self) -> float:
        return self.mirror.records.fleet.time_at(self.mirror.wall)

    def mission(self, id: str) -> MissionRecord:
        if record := self.mirror.records.missions.get(id):
            return record
        raise Refused("not_found", f"fleet {self.keys.fleet} has no mission {id!r}")

    def task(self, mission: str, id: str) -> Task:
        if spec := self.mirror.records.specs[self.mission(mission).id].get(id):
            return spec
        raise Refused("not_found", f"mission {mission!r} has no task {id!r}")

    def unfinished(self) -> list[str]:
        return [id for id, record in self.mirror.records.missions.items() if record.ended is None]

    def snapshot(self, missions: Iterable[str]) -> Viewer:
        """The devices and these missions, for a thread. A mirror never edits a record."""
        live = self.mirror.records
        kept = {id: self.mission(id) for id in missions}
        records = FleetRecords(
            live.fleet,
            live.advice,
            kept,
            specs={id: live.specs[id].copy() for id in kept},
            tasks={id: live.tasks[id].copy() for id in kept},
            trips={id: live.trips[id].copy() for id in kept},
            devices=live.devices.copy(),
            device_specs=live.device_specs.copy(),
            kinds=live.kinds,
            world=live.world,
        )
        return Viewer(records, self.now)

    async def forecast(self) -> Forecast:
        def prepare() -> Callable[[], Forecast]:
            return partial(forecast, self.snapshot(self.unfinished()).records, self.now)

        return (await self._forecast.get(self._version(), prepare)).value

    async def status(self, id: str) -> MissionStatus:
        """The cheap parts are as of the last refresh; the dear ones may be a little older."""
        record, version = self.mission(id), self._version()
        # The mission may end while this waits, and the answer must be of one moment.
        then = Viewer(FleetRecords(missions={id: record}), self.now)

        def prepare() -> Callable[[], tuple[Outlook, dict[str, int]]]:
            at = self.snapshot([id])
            return lambda: (mission_outlook(at.records, id, at.now), record.counts)

        known = await self._outlook_of(record).get(version, prepare, final=record.ended is not None)
        outlook, counts = known.value
        if (known.version.revision, counts) != (version.revision, record.counts):
            # Programs give up on a stuck mission, so that is never said from old news.
            outlook = replace(outlook, stuck=False)
        ahead = await self.forecast() if record.state == "running" else Forecast()
        return then.status(id, outlook, ahead)

    async def alerts(self) -> list[Alert]:
        await self.current()
        ahead = await self.forecast()

        def prepare() -> Callable[[], list[Alert]]:
            records = self.snapshot(self.unfinished()).records
            return partial(alerts, records, self.mirror.wall, ahead)

        return (await self._alerts.get(self._version(), prepare)).value

    async def send(self, message: Control, tasks: int = 0) -> None:
        """Returns once the change is committed and mirrored."""
        await self.require_allocator()
        message = message.model_copy(update={"by": calling_key.get()})
        # One edit can touch every task, and so can the one before it in the queue.
        await self.mirror.refresh()
        tasks += sum(map(len, self.mirror.records.specs.values()))
        await send_control(self.link.redis, self.keys, message, timeout_for(tasks))
        await self.mirror.refresh()

    async def require_allocator(self) -> None:
        """Without one, say so now rather than when the wait for a verdict runs out."""
        deadline = time.monotonic() + _AWAIT_ALLOCATOR
        while True:
            async with self.link.briefly() as redis:
                if await allocator_is_alive(redis):
                    return
            if time.monotonic() > deadline:
                raise NoAllocator("no allocator is running. Nothing was changed")
            await asyncio.sleep(0.1)

    def _version(self) -> Version:
        return Version(self.mirror.records.fleet.revision, self.mirror.head)

    def _outlook_of(self, record: MissionRecord) -> Estimate[tuple[Outlook, dict[str, int]]]:
        """An outlook from before a mission ended or was reopened is of no use."""
        edition = (record.started_wall, record.ended_wall)
        if self._outlooks.get(record.id, (None,))[0] != edition:
            kept = self.mirror.records.missions
            self._outlooks = {id: each for id, each in self._outlooks.items() if id in kept}
            self._outlooks[record.id] = edition, Estimate()
        return self._outlooks[record.id][1]
