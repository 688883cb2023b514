"""A listed vehicle, from its first heartbeat to its place in the fleet."""

import asyncio
import logging
import time
from pathlib import Path
from typing import NoReturn

from covey import AsyncDeviceClient
from covey.formats.exports.mission_items import PX4_SPEED_CAP
from covey.model import LatLon, Location, dump, to_location, to_place
from covey_mavlink.autopilots import PX4, Autopilot, identify
from covey_mavlink.flying import Flier
from covey_mavlink.links import Link
from covey_mavlink.memory import Memory
from covey_mavlink.telemetry import FRESH
from covey_mavlink.vehicle import Vehicle
from covey_mavlink.vehicle_file import Entry
from covey_mavlink.worlds import WorldReader

log = logging.getLogger(__name__)

_NEEDED = ("GLOBAL_POSITION_INT", "GPS_RAW_INT", "battery")
_ASK_EVERY = 1.0
_REPORT_EVERY = 1.0
_TEND_EVERY = 0.2
# One that is armed on the ground has by then taken off, or is not about to.
_SETTLING = 5.0


class Member:
    def __init__(
        self, entry: Entry, link: Link, url: str, key: str | None, fleet: str, folder: Path
    ) -> None:
        self.id, self._entry = entry.device.id, entry
        self._url, self._key, self._fleet = url, entry.settings.key or key, fleet
        self._vehicle = Vehicle(link, entry.settings.system)
        self._telemetry = self._vehicle.telemetry
        self._memory = Memory(folder, fleet, self.id)
        self._flier: Flier | None = None
        self._waiting_for = ""

    @property
    def state(self) -> str:
        if self._flier is None:
            return f"waiting: {self._waiting_for}"
        control = self._flier.control
        return f"grounded: {control.reason}" if control.reason else control.phase

    @property
    def is_airborne(self) -> bool:
        return self._telemetry.age("HEARTBEAT") < 3 * FRESH and self._telemetry.airborne

    async def run(self) -> None:
        """Until it is cancelled, or the fleet refuses the device."""
        asking = asyncio.create_task(self._keep_reports_coming())
        try:
            await self._serve(*await self._await_readiness())
        finally:
            asking.cancel()

    async def _serve(self, autopilot: Autopilot, base: Location) -> None:
        worlds = WorldReader(self._url, self._key, self._fleet)
        client = AsyncDeviceClient(
            self._url,
            dump(self._entry.device) | {"base": dump(base)},
            key=self._key,
            fleet=self._fleet,
            location=self._position,
            endurance_left=lambda: flier.endurance_left(),
            heartbeat=_REPORT_EVERY,
            results_file=self._memory.results_file,
        )
        self._flier = flier = Flier(
            *(self._vehicle, autopilot, self._entry, base, self._memory, worlds),
            ground=client.ground,
            is_grounded=lambda: client.grounded,
        )
        if autopilot is PX4 and self._entry.device.speed > PX4_SPEED_CAP:
            hint = f"by default PX4 flies at most {PX4_SPEED_CAP:g} m/s; check MPC_XY_VEL_MAX"
            log.warning("speed_above_cap", extra={"device": self.id, "hint": hint})
        if self._telemetry.airborne:
            await worlds.refresh()
        await flier.adopt()
        serving = asyncio.create_task(
            client.run(flier.work, travel=flier.travel, recharge=flier.recharge, whole_way=True)
        )
        tending = asyncio.create_task(_tend(flier))
        try:
            await client.arrived()
            log.info("vehicle_joined", extra={"device": self.id, "autopilot": autopilot.name})
            done, _ = await asyncio.wait([serving, tending], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            flier.closing = True
            tending.cancel()
            # Silently, so that it keeps its task over a quick restart.
            client.stop(silently=True)
            await asyncio.gather(serving, tending, return_exceptions=True)

    async def _await_readiness(self) -> tuple[Autopilot, Location]:
        telemetry, unsettled_since = self._telemetry, None
        while True:
            found = self._readiness()
            if isinstance(found, str):
                if found != self._waiting_for:
                    log.info("vehicle_waiting", extra={"device": self.id, "reason": found})
                self._waiting_for = found
            else:
                unsettled_since = unsettled_since or time.monotonic()
                settled = not telemetry.armed or (telemetry.airborne and telemetry.item is not None)
                if settled or time.monotonic() > unsettled_since + _SETTLING:
                    self._memory.notes.base = to_place(found[1])
                    self._memory.save()
                    return found
            await self._vehicle.news()

    def _readiness(self) -> tuple[Autopilot, Location] | str:
        telemetry, heartbeat = self._telemetry, self._telemetry.heartbeat
        if heartbeat is None:
            return "it has not been heard yet"
        found = identify(heartbeat.autopilot, heartbeat.type, self._entry.settings.autopilot)
        if isinstance(found, str):
            return found
        if missing := telemetry.lacks():
            twins = "; two vehicles seem to share its system id" if telemetry.has_twin else ""
            return f"it lacks {missing}{twins}"
        noted = to_location(self._memory.notes.base, "geo") if self._memory.notes.flying else None
        if telemetry.airborne:
            base = self._entry.device.base or noted or telemetry.home
        else:
            base = self._entry.device.base or telemetry.position
        return (found, base) if base else "it is in the air, and has not said where its home is"

    async def _keep_reports_coming(self) -> NoReturn:
        telemetry, asked = self._telemetry, 0
        while True:
            heard = telemetry.age("HEARTBEAT") < FRESH
            in_charge = self._flier is None or self._flier.control.reason is None
            needed = (*_NEEDED, "MISSION_CURRENT") if in_charge and self.is_airborne else _NEEDED
            stale = any(telemetry.age(kind) > FRESH for kind in needed)
            if heard and (stale or not asked):
                self._vehicle.ask_for_reports(by_streams=stale and asked > 0)
                asked += 1
            if heard and self._flier is None and telemetry.airborne and telemetry.home is None:
                self._vehicle.ask_for_home()
            await asyncio.sleep(_ASK_EVERY if heard else _TEND_EVERY)

    def _position(self) -> LatLon | None:
        fresh = self._telemetry.age("GLOBAL_POSITION_INT") < FRESH
        return self._telemetry.position if fresh else None


async def _tend(flier: Flier) -> NoReturn:
    while True:
        await flier.tend()
        await asyncio.sleep(_TEND_EVERY)
