"""Many UAVs on one event loop."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from covey import Device, Noise
from covey.client.link import end_task
from covey.model.validation import parse
from covey.simulation.actual import Actual
from covey_uav.airspace import Airspace
from covey_uav.orders import Orders
from covey_uav.pacing import follow_fleet
from covey_uav.uav import Uav


class Squadron:
    def __init__(
        self,
        orders: Orders,
        airspace: Airspace,
        url: str,
        key: str | None = None,
        logs: Path | None = None,
    ) -> None:
        self._uavs = [Uav(spec, orders, airspace, url, key, logs) for spec in orders.devices]
        self._airspace, self._follow_fleet = (
            airspace,
            partial(follow_fleet, airspace, orders, url, key),
        )
        self._landing = asyncio.Event()

    async def fly(self, on_airborne: Callable[[], object]) -> None:
        """Until `land` or cancellation. If one UAV's client fails, all land and this raises."""
        pacing = asyncio.create_task(self._follow_fleet())
        flights = [asyncio.create_task(uav.fly()) for uav in self._uavs]
        for flight in flights:
            flight.add_done_callback(self._land_on_failure)
        roll_call = asyncio.create_task(self._roll_call(flights, on_airborne))
        try:
            await self._landing.wait()
        finally:
            roll_call.cancel()
            self.land()
            outcomes = await asyncio.gather(*flights, return_exceptions=True)
            await end_task(pacing)
        for outcome in outcomes:
            # The fleet refuses UAVs whose squadron another worker has taken, which is no failure.
            if isinstance(outcome, Exception) and not self._airspace.may_have_moved():
                raise outcome

    def land(self, silently: bool = False) -> None:
        """`silently` when the UAVs will fly on elsewhere, so that they keep their tasks."""
        if not self._landing.is_set():
            self._landing.set()
            for uav in self._uavs:
                uav.client.stop(silently=silently)

    def _land_on_failure(self, flight: asyncio.Task[None]) -> None:
        if not flight.cancelled() and flight.exception():
            self.land(silently=self._airspace.may_have_moved())

    async def _roll_call(
        self, flights: list[asyncio.Task[None]], on_airborne: Callable[[], object]
    ) -> None:
        for uav, flight in zip(self._uavs, flights, strict=True):
            # One that has dropped out never arrives.
            arrival = asyncio.create_task(uav.client.arrived())
            try:
                await asyncio.wait([arrival, flight], return_when=asyncio.FIRST_COMPLETED)
            finally:
                # A refusal ends the flight too, and is reported from there.
                if not arrival.cancel() and not arrival.cancelled() and arrival.exception():
                    self.land(silently=self._airspace.may_have_moved())
        if not self._landing.is_set():
            on_airborne()


async def fly(
    url: str,
    devices: Iterable[Device],
    *,
    fleet: str = "default",
    key: str | None = None,
    speedup: float = 1.0,
    noise: Noise | None = None,
    dropouts: Mapping[str, float] | None = None,
    on_airborne: Callable[[], object] = lambda: None,
    logs: Path | None = None,
    actual: Actual | None = None,
) -> None:
    """Fly devices in this process, with no worker, until cancelled. Then they leave the fleet."""
    fields = {"fleet": fleet, "devices": tuple(devices), "speedup": speedup}
    world = {"noise": noise or Noise(), "actual": actual or Actual()}
    orders = parse(Orders, fields | world | {"dropouts": dict(dropouts or {})})
    await Squadron(orders, Airspace(), url, key, logs).fly(on_airborne)
