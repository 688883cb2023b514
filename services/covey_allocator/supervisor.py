"""Runs a `FleetRunner` for each lease, and the standbys, and looks for new fleets."""

import asyncio
import logging

from covey.model import DEFAULT_POLICY
from covey.store.connection import UNAVAILABLE, Client
from covey.store.keys import Keys, is_fleet_name
from covey.store.leases import Beat, FleetFinder
from covey_allocator import metrics
from covey_allocator.keeper import LeaseKeeper
from covey_allocator.runner import FleetRunner
from covey_allocator.standby import Standby
from covey_allocator.warming import warm_up

log = logging.getLogger(__name__)

_LOOK_INTERVAL = 0.5


class Supervisor:
    def __init__(self, redis: Client, url: str) -> None:
        self.redis = redis
        self.loop = asyncio.get_running_loop()
        self.keeper = LeaseKeeper(
            url, lambda beat: self.loop.call_soon_threadsafe(self._on_beat, beat)
        )
        self.runners: dict[str, FleetRunner] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self.standbys: dict[str, Standby] = {}
        # The owner of each fleet that has a standby here.
        self._owners: dict[str, str] = {}
        self._closing: set[asyncio.Task[None]] = set()
        self._stopping = False

    async def run_until(self, stopping: asyncio.Event) -> None:
        self.keeper.start()
        looking = asyncio.create_task(self._look_for_fleets())
        await stopping.wait()
        tasks = [looking, *self._tasks.values()]
        looking.cancel()
        self._follow({})
        self._stopping = True
        await asyncio.wait(tasks, timeout=1.0)
        await asyncio.to_thread(self.keeper.stop)

    def troubles(self) -> list[str]:
        """Why the allocator isn't ready. Any thread may ask."""
        if not self.keeper.connected:
            return [self.keeper.outage or "Redis is unavailable"]
        runners = dict(self.runners).items()
        return [f"fleet {fleet}: {runner.trouble}" for fleet, runner in runners if runner.trouble]

    def _on_beat(self, beat: Beat) -> None:
        if self._stopping:
            return
        if beat.leases is not None:
            self._follow(beat.leases)
        if beat.watched is not None:
            self._stand_by(beat.watched)
        for fleet, standby in self.standbys.items():
            standby.note_owner(overdue=self._owners[fleet] in beat.overdue)

    def _stand_by(self, owners: dict[str, str]) -> None:
        self._owners = owners
        for fleet in self.standbys.keys() - owners.keys():
            closing = asyncio.create_task(self.standbys.pop(fleet).close())
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)
        for fleet in filter(is_fleet_name, owners.keys() - self.standbys.keys()):
            self.standbys[fleet] = Standby(self.redis, Keys(fleet))

    def _follow(self, leases: dict[str, int]) -> None:
        for fleet, runner in list(self.runners.items()):
            if leases.get(fleet) != runner.fence:
                self.runners.pop(fleet).counters.remove()
                self._tasks.pop(fleet).cancel()
                _note_lease("lost", fleet, runner.fence)
        for fleet, fence in leases.items():
            if fleet not in self.runners and is_fleet_name(fleet):
                self.runners[fleet] = FleetRunner(
                    self.redis, Keys(fleet), fence, self.keeper, self.standbys.pop(fleet, None)
                )
                self._tasks[fleet] = asyncio.create_task(self.runners[fleet].run())
                _note_lease("won", fleet, fence)

    async def _look_for_fleets(self) -> None:
        finder, complaint = FleetFinder(self.redis), None
        while True:
            self.keeper.note_turn()
            runners = self.runners.items()
            self.keeper.large = frozenset(fleet for fleet, runner in runners if runner.large)
            try:
                await finder.look()
            except UNAVAILABLE:
                pass
            except Exception as error:
                if complaint != (complaint := str(error)):
                    log.exception("discovery_failed")
            await asyncio.sleep(_LOOK_INTERVAL)
            if not self.runners:
                # A standby has the time now, and won't when it takes over.
                warm_up(DEFAULT_POLICY)


def _note_lease(change: str, fleet: str, fence: int) -> None:
    metrics.LEASE_CHANGES.labels(change).inc()
    log.info(f"lease_{change}", extra={"fleet": fleet, "fence": fence})
