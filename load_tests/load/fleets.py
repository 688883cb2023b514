"""One fleet under load: setting it up, auditing it, and clearing it away."""

import asyncio
from dataclasses import replace

from covey.client.http import fleet_path
from covey.model import Device, PolicyName
from covey.model.validation import parse
from covey.store.connection import Client
from covey.store.history import read_set_aside
from covey.store.keys import Keys
from covey_uav.launch import Flight, launch
from load_tests.load.audit import Ledger, result_faults
from load_tests.load.driver import Driver, wave
from load_tests.load.sampling import read_missions
from load_tests.load.swarm import Swarm
from load_tests.load.target import Target
from load_tests.load.workload import Json, Workload

# While workers fly a fleet, this share of it stays with the swarm, to be paced and timed.
PROBE_SHARE = 0.1

_SWARM, _FLOWN, _BLOCKED = "swarm", "flown", "blocked"
# The swarm sends no heartbeats while it waits for the next part of a run.
_DEVICE_TIMEOUT = 3600.0


class LoadedFleet:
    def __init__(self, target: Target, redis: Client, workload: Workload, workers: bool) -> None:
        self.client = target.new_fleet()
        self.keys, self.ledger = Keys(self.client.fleet), Ledger()
        self._target, self._redis, self._whole = target, redis, workload
        self.workload = workload
        self._flown: Workload | None = None
        if workers:
            self.workload, self._flown = _split(workload)
        self._missions: dict[str, list[Json]] = {_SWARM: self.workload.make_tasks()}
        devices = self.workload.make_devices(self._missions[_SWARM])
        self.driver = Driver(
            redis, self.keys, Swarm(devices, self.ledger, workload.churn, workload.seed)
        )
        self._flight: Flight | None = None

    @property
    def tasks_left(self) -> int:
        return self.workload.tasks - self.ledger.completions

    @property
    def running_out(self) -> bool:
        """From here on a device may wait for the graph, which says nothing about the allocator."""
        return self.tasks_left <= min(2 * self.workload.devices, self.workload.tasks // 2)

    async def prepare(self, policy: PolicyName | None, rate: float) -> None:
        """Bring in the devices and the missions, with the fleet's clock stopped."""
        settings: Json = {"policy": policy} if policy else {}
        speedup = self._whole.speedup_for(rate)
        await self.configure(
            **settings, speedup=speedup, device_timeout=_DEVICE_TIMEOUT, clock_stopped=True
        )
        if self.workload.zones:
            route, world = f"{fleet_path(self.client.fleet)}/world", self.workload.make_world()
            await asyncio.to_thread(self.client.request, "PUT", route, world)
        await wave([self.driver])
        if self._flown:
            self._missions[_FLOWN] = self._flown.make_tasks()
            devices = self._flown.make_devices(self._missions[_FLOWN])
            self._flight = await asyncio.to_thread(fly, self._target, self.keys, devices, speedup)
        if self.workload.blocked:
            self.ledger.forbid(_BLOCKED)
            mission = {"tasks": self.workload.make_blocked_tasks(), "priority": 1}
            await asyncio.to_thread(self.client.submit, mission, id=_BLOCKED)
        self.ledger.expect(_SWARM, self._missions[_SWARM])
        for id, tasks in self._missions.items():
            await asyncio.to_thread(self.client.submit, {"tasks": tasks}, id=id)

    async def start(self) -> None:
        await self.configure(clock_stopped=False)
        await self.driver.collect()

    async def configure(self, **settings: object) -> None:
        await asyncio.to_thread(self.client.configure, **settings)

    async def land(self) -> None:
        """The workers' part ends with the paced run."""
        if flight := self._flight:
            self._flight = None
            await self._cancel(_FLOWN)
            await asyncio.to_thread(flight.stop)

    async def audit(self) -> list[str]:
        ledger, finished = self.ledger, not self.tasks_left
        ledger.compare(_SWARM, await asyncio.to_thread(self.client.result, _SWARM), finished)
        if self._flown:
            flown = await asyncio.to_thread(self.client.result, _FLOWN)
            tasks = {task["id"]: task for task in self._missions[_FLOWN]}
            for text in result_faults(tasks, flown, finished=False):
                ledger.fault(text)
            if not flown.assignments:
                ledger.fault("the workers' devices completed no task")
        missions = {m.id: m for m in await read_missions(self._redis, self.keys)}
        if (counted := missions[_SWARM].counts.get("completed", 0)) != ledger.completions:
            ledger.fault(f"the mission counts {counted} completions, of {ledger.completions}")
        if finished and missions[_SWARM].state != "completed":
            ledger.fault(f"every task is done, but the mission is {missions[_SWARM].state}")
        for entry in await read_set_aside(self._redis, self.keys):
            ledger.fault(f"an event was set aside: {entry.reason}")
        return ledger.faults

    async def clear_away(self) -> None:
        """On a deployment, leave nothing but the fleet's settings, once retention has applied."""
        await self.land()
        if not self._target.stack:
            for mission in await read_missions(self._redis, self.keys):
                await self._cancel(mission.id)
            await self.driver.send(self.driver.swarm.farewells())
            await self.configure(retention=1, clock_stopped=False)
        self.client.close()

    async def _cancel(self, id: str) -> None:
        if any(
            m.id == id and not m.ended_wall for m in await read_missions(self._redis, self.keys)
        ):
            await asyncio.to_thread(self.client.cancel, id)


def fly(target: Target, keys: Keys, devices: list[Json], speedup: float) -> Flight:
    """Have the Celery workers fly these devices, and wait until they have arrived."""
    specs = [parse(Device, device) for device in devices]
    flight = launch(target.broker_url, specs, fleet=keys.fleet, speedup=speedup)
    try:
        flight.wait_until_airborne(timeout=60)
    except BaseException:
        flight.stop()
        raise
    return flight


def _split(whole: Workload) -> tuple[Workload, Workload]:
    devices, tasks = (max(1, round(PROBE_SHARE * n)) for n in (whole.devices, whole.tasks))
    return (
        replace(whole, devices=devices, tasks=tasks, prefix="probe."),
        replace(whole, devices=max(1, whole.devices - devices), tasks=max(1, whole.tasks - tasks)),
    )
