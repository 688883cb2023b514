"""One simulated UAV. It takes part through the public client, as a real one would."""

import asyncio
import logging
from pathlib import Path

from covey import Assignment, AsyncDeviceClient, Device, Trip
from covey.model.settings import HEARTBEAT
from covey.rules.work import duration_of
from covey_uav.airframe import Airframe
from covey_uav.airspace import Airspace
from covey_uav.flight_log import FlightLog
from covey_uav.orders import Orders

log = logging.getLogger(__name__)

# Overdrawn by less than this many wall seconds, it is the messages' delay and not the plan.
_DELAY_ALLOWANCE = 0.25
_MOST_HEARTBEATS_A_SECOND = 200


def _heartbeat(orders: Orders) -> float:
    """A fleet learns speeds from positions, so UAVs that aren't as told keep a real one's beat."""
    if not orders.actual.speeds:
        return HEARTBEAT
    return max(HEARTBEAT / orders.speedup, len(orders.devices) / _MOST_HEARTBEATS_A_SECOND, 0.1)


class Uav:
    def __init__(
        self,
        spec: Device,
        orders: Orders,
        airspace: Airspace,
        url: str,
        key: str | None,
        logs: Path | None,
    ) -> None:
        self._orders, self._airspace = orders, airspace
        # The fleet is told `spec`, whatever the UAV is really like.
        self._spec = orders.actual.device(spec)
        self._clock = clock = airspace.clock
        self._airframe = airframe = Airframe(self._spec, orders.speedup)
        airspace.airframes[spec.id] = airframe
        if saved := airspace.saved.get(spec.id):
            airframe.restore(saved)
        self._log = FlightLog(logs, orders.fleet, spec.id) if logs else None
        self.client = AsyncDeviceClient(
            url,
            spec,
            key=key,
            fleet=orders.fleet,
            location=lambda: airframe.position(clock.now()),
            endurance_left=lambda: airframe.endurance_left(clock.now()),
            heartbeat=_heartbeat(orders),
        )
        # Or the fleet would see two clients with one id, and might stop the wrong one.
        self.client.mute_while(airspace.may_have_moved)

    async def fly(self) -> None:
        """Until the client is stopped, or the UAV drops out."""
        dropping = None
        if (after := self._orders.dropouts.get(self._spec.id)) is not None:
            after, zero = after / self._orders.speedup, self._airspace.zero
            if zero is not None and zero + after <= self._clock.now():
                return
            dropping = asyncio.create_task(self._drop_out(after))
        try:
            await self.client.run(
                self._work, travel=self._travel, recharge=self._recharge, whole_way=True
            )
        finally:
            if dropping:
                dropping.cancel()

    async def _travel(self, trip: Trip) -> None:
        airspace, airframe = self._airspace, self._airframe
        await airspace.world_sought.wait()
        await airspace.wait_until(0)
        if not self._clock.state.rate:
            # A command most likely means that the fleet's clock runs again.
            airspace.pace_doubted.set()
        now = self._clock.now()
        airspace.begin(now)
        destination = trip.task.id if isinstance(trip, Assignment) else ""
        slowness = self._orders.noise.travel_factor(self._spec.id, destination)
        airframe.set_out(trip.location, now, slowness, trip.via)
        await self._arrive()

    async def _arrive(self) -> float:
        self._changed()
        try:
            return await self._airspace.wait_until(self._airframe.arrival)
        except asyncio.CancelledError:
            self._airframe.halt(self._clock.now())
            self._changed()
            raise

    async def _work(self, assignment: Assignment) -> None:
        airspace, task = self._airspace, self._orders.actual.task(assignment.task)
        slowness = self._orders.noise.work_factor(task.id)
        seconds = duration_of(self._spec, task) * slowness
        began = await airspace.wait_until(0)
        self._note("began", assignment, began)
        try:
            ended = await airspace.wait_until(self._clock.now() + seconds / self._orders.speedup)
            if assignment.path:
                self._airframe.follow(assignment.path, self._clock.now(), slowness, task.speed)
                ended = await self._arrive()
        except asyncio.CancelledError:
            # In a worker that was frozen, work stopped when its clearance ran out.
            self._note("interrupted", assignment, min(self._clock.wall(), airspace.cleared_until))
            raise
        self._note("ended", assignment, ended)

    async def _recharge(self, _: Trip) -> None:
        now, speedup = self._clock.now(), self._orders.speedup
        left = self._airframe.endurance_left(now) or 0.0
        if left < -_DELAY_ALLOWANCE * speedup * max(1.0, self._clock.state.rate):
            log.warning("battery_overdrawn", extra={"device": self._spec.id, "seconds": -left})
        await self._airspace.wait_until(now + self._spec.recharge_time / speedup)
        self._airframe.refill()
        self._changed()

    async def _drop_out(self, after: float) -> None:
        await self._airspace.under_way.wait()
        assert self._airspace.zero is not None
        await self._airspace.wait_until(self._airspace.zero + after)
        log.info("uav_dropped_out", extra={"fleet": self._orders.fleet, "device": self._spec.id})
        self.client.stop(silently=True)

    def _note(self, event: str, assignment: Assignment, time: float) -> None:
        if self._log:
            self._log.write(event, assignment, time)

    def _changed(self) -> None:
        self._airspace.unsaved[self._spec.id] = self._airframe
