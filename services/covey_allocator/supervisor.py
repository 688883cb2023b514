"""Runs one `FleetRunner` for each lease, and looks for new fleets."""

import asyncio
import logging

from covey.model import DEFAULT_POLICY
from covey.store.connection import UNAVAILABLE, Client
from covey.store.keys import Keys, is_fleet_name
from covey.store.leases import FleetFinder
from covey_allocator import metrics
from covey_allocator.keeper import LeaseKeeper
from covey_allocator.runner import FleetRunner
from covey_allocator.warming import warm_up

log = logging.getLogger(__name__)

_LOOK_INTERVAL = 0.5


class Supervisor:
    def __init__(self, redis: Client, url: str) -> None:
        self.redis = redis
        self.loop = asyncio.get_running_loop()
        self.keeper = LeaseKeeper(
            url, lambda held: self.loop.call_soon_threadsafe(self._follow, held)
        )
        self.runners: dict[str, FleetRunner] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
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
            return ["Redis is unavailable"]
        runners = dict(self.runners).items()
        return [f"fleet {fleet}: {runner.trouble}" for fleet, runner in runners if runner.trouble]

    def _follow(self, leases: dict[str, int]) -> None:
        if self._stopping:
            return
        for fleet, runner in list(self.runners.items()):
            if leases.get(fleet) != runner.fence:
                self.runners.pop(fleet).counters.remove()
                self._tasks.pop(fleet).cancel()
                _note_lease("lost", fleet, runner.fence)
        for fleet, fence in leases.items():
            if fleet not in self.runners and is_fleet_name(fleet):
                self.runners[fleet] = FleetRunner(self.redis, Keys(fleet), fence, self.keeper)
                self._tasks[fleet] = asyncio.create_task(self.runners[fleet].run())
                _note_lease("won", fleet, fence)

    async def _look_for_fleets(self) -> None:
        finder, complaint = FleetFinder(self.redis), None
        while True:
            self.keeper.note_turn()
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
