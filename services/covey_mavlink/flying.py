"""One vehicle as a device: what the client's `travel`, `work` and `recharge` come to."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from math import inf

from covey import Assignment, Cancelled, Trip
from covey.errors import BadInput
from covey.model import Location
from covey.travel.geometry import point_of
from covey_mavlink.autopilots import Autopilot
from covey_mavlink.control import Control, HandsOff
from covey_mavlink.fences import Fence
from covey_mavlink.manoeuvres import Manoeuvres
from covey_mavlink.memory import Memory
from covey_mavlink.sorties import Planner, Sortie
from covey_mavlink.transfers import Rejected
from covey_mavlink.vehicle import Declined, Vehicle
from covey_mavlink.vehicle_file import Entry
from covey_mavlink.worlds import WorldReader

log = logging.getLogger(__name__)


class Flier:
    """`ground` tells the fleet that it takes no orders, and `is_grounded` whether that holds."""

    def __init__(
        self,
        vehicle: Vehicle,
        autopilot: Autopilot,
        entry: Entry,
        base: Location,
        memory: Memory,
        worlds: WorldReader,
        ground: Callable[[str], None],
        is_grounded: Callable[[], bool],
    ) -> None:
        self._vehicle, self._autopilot, self._entry, self._base = vehicle, autopilot, entry, base
        self._telemetry, self._memory, self._worlds = vehicle.telemetry, memory, worlds
        self._ground, self._is_grounded = ground, is_grounded
        self.control = Control(self._telemetry, autopilot, entry.settings.arm, self._let_go)
        vehicle.watch, vehicle.check = self.control.watch, self.control.check
        self._moves = Manoeuvres(vehicle, autopilot, self.control, entry, memory)
        self._fence = Fence(vehicle, entry, memory)
        self._turn = asyncio.Lock()
        # The bridge is shutting down, and leaves the vehicle to its mission.
        self.closing = False

    async def adopt(self) -> None:
        """At the bridge's start. A flight is its own only if its notes say so."""
        notes, control, telemetry = self._memory.notes, self.control, self._telemetry
        sortie, was_flying = notes.sortie, notes.flying
        if notes.grounded:
            control.reason = None
            control.let_go(notes.grounded)
            return
        control.take(*([self._autopilot.mission_mode] if was_flying else []))
        if not telemetry.airborne:
            as_told = sortie and sortie.lands and telemetry.is_near(sortie.end)
            if was_flying and not as_told and self._entry.settings.arm:
                control.let_go("it came down while the bridge was away")
            return
        control.item_count = len(sortie.items) if sortie else 0
        control.watch()
        if sortie and sortie.lands and self._moves.progress > 0:
            self._moves.expect_landing(sortie)
            return
        # The fleet may have called its task off meanwhile, so it stops before it is heard from.
        if sortie and telemetry.item is not None:
            notes.rest = sortie.after(self._moves.progress)
        await self._on_its_own(lambda: self._moves.stop(self._planner()))

    async def tend(self) -> None:
        """What no order of the fleet's brings about. Call it often."""
        self.control.watch()
        notes = self._memory.notes
        self._take_back()
        if self.control.reason is None and self.control.phase == "parked" and notes.flying:
            notes.flying, notes.sortie, notes.rest = False, None, None
            self._save()
        elif home := self._last_chance_home():
            self._ground("its battery ran low with no order to turn back, so it was sent home")
            await self._on_its_own(lambda: self._go(Trip("", home), self._planner()))

    async def travel(self, trip: Trip) -> None:
        async with self._commanding(trip):
            await self._worlds.refresh()
            await self._go(trip, self._planner())

    async def work(self, assignment: Assignment) -> None:
        async with self._commanding(assignment):
            sortie = self._sortie_of(assignment)
            if sortie is None:
                # It can be done anywhere, and so on the ground.
                await self._vehicle.until(lambda: False, assignment.task.duration)
                return
            await self._moves.open_gate(sortie.gate)
            await self._moves.reach_gate(sortie, sortie.last)

    async def recharge(self, trip: Trip) -> None:
        telemetry, enough = self._telemetry, self._entry.settings.charged
        async with self._commanding(trip):
            if telemetry.airborne:
                raise Declined("it was sent to recharge where the bridge knows of no base or dock")
            levels = {"device": self._entry.device.id, "battery": telemetry.battery}
            log.info("waiting_for_charge", extra=levels | {"charged": enough})
            await self._vehicle.until(
                lambda: not telemetry.lacks() and (telemetry.battery or 0) >= enough
            )

    def endurance_left(self) -> float | None:
        level, endurance = self._telemetry.battery, self._entry.device.endurance
        return None if level is None or endurance is None else endurance * level / 100

    async def _go(self, trip: Trip, planner: Planner) -> None:
        moves, telemetry = self._moves, self._telemetry
        sortie = self._sortie_of(trip) if self.control.phase == "landing" else None
        if sortie is None:
            await moves.stop(planner)
            if not telemetry.airborne and not self._needs_a_flight(trip, planner):
                return
            sortie = await self._send_off(trip, planner)
        if sortie.lands:
            await moves.come_down()
        elif sortie.gate:
            await moves.reach_gate(sortie, sortie.gate)

    async def _send_off(self, trip: Trip, planner: Planner) -> Sortie:
        moves, airborne, rest = self._moves, self._telemetry.airborne, self._memory.notes.rest
        if not airborne and (missing := self._telemetry.lacks()):
            raise Declined(f"it can't take off without {missing}")
        if airborne and rest and rest.assignment == trip.id:
            sortie = planner.resumed(rest, moves.here)
        else:
            sortie = planner.sortie(trip, moves.here, airborne)
        await self._fence.renew(planner, moves.here)
        await (moves.redirect(sortie, planner) if airborne else moves.launch(sortie))
        if sortie.lands:
            moves.expect_landing(sortie)
        if airborne and sortie.gate:
            await moves.open_gate(0)
        return sortie

    def _needs_a_flight(self, trip: Trip, planner: Planner) -> bool:
        """For one on the ground, which is in no zone's way."""
        if isinstance(trip, Assignment):
            return trip.location is not None
        return planner.lands_at(trip.location) and not self._telemetry.is_near(trip.location)

    @asynccontextmanager
    async def _commanding(self, trip: Trip) -> AsyncIterator[None]:
        """One thing at a time. If that is cut short, the vehicle stops before the fleet hears."""
        async with self._turn:
            self._take_back()
            try:
                async with self._handling_failures(trip):
                    self.control.check()
                    yield
            except asyncio.CancelledError:
                if not self.closing:
                    await self._try_to_stop()
                raise

    @asynccontextmanager
    async def _handling_failures(self, trip: Trip) -> AsyncIterator[None]:
        try:
            yield
        except HandsOff:
            raise Cancelled from None
        except Exception as error:
            await self._try_to_stop(f"{error}; and then ")
            # Another task may well go better. With anything else, a person must look.
            if isinstance(trip, Assignment) and isinstance(error, Rejected | BadInput):
                raise
            if not isinstance(error, Declined | BadInput):
                log.exception("flight_failed", extra={"device": self._entry.device.id})
            self.control.let_go(str(error))
            raise Cancelled from None

    async def _on_its_own(self, action: Callable[[], Awaitable[None]]) -> None:
        with suppress(Cancelled):
            async with self._commanding(Trip("", None)):
                await action()

    async def _try_to_stop(self, prefix: str = "") -> None:
        try:
            await self._moves.stop(self._planner())
        except (HandsOff, Declined, OSError) as error:
            self.control.let_go(f"{prefix}it could not be stopped: {error}")

    def _take_back(self) -> None:
        """After an operator's release. In the air, its pilot must have handed it over too."""
        if self.control.reason is None or self._is_grounded():
            return
        notes = self._memory.notes
        notes.grounded, notes.sortie, notes.rest, notes.flying = None, None, None, False
        self._moves.waiting = False
        self.control.take(*self._autopilot.hover_modes)
        if self.control.reason is None:
            notes.flying = self._telemetry.airborne
            self._save()
            log.info("vehicle_released", extra={"device": self._entry.device.id})

    def _last_chance_home(self) -> Location | None:
        """The fleet turns it home before this, unless the platform is out of reach."""
        left, planner = self.endurance_left(), self._planner()
        if self.control.reason or self.control.phase != "flying" or left is None:
            return None
        here = point_of(self._moves.here)
        seconds = [planner.travel.time(here, point_of(each)) for each in planner.landing_places]
        needed = min(seconds) + self._entry.device.reserve / 3
        if not (self._telemetry.airborne and left < needed < inf):
            return None
        return planner.landing_places[seconds.index(min(seconds))]

    def _let_go(self, reason: str) -> None:
        log.warning("vehicle_grounded", extra={"device": self._entry.device.id, "reason": reason})
        self._memory.notes.grounded = reason
        self._save()
        self._ground(reason)

    def _save(self) -> None:
        """A full disk must not keep the bridge from letting go."""
        try:
            self._memory.save()
        except OSError as error:
            log.error("notes_unsaved", extra={"device": self._entry.device.id, "error": str(error)})

    def _sortie_of(self, trip: Trip) -> Sortie | None:
        sortie = self._memory.notes.sortie
        return sortie if sortie and sortie.assignment == trip.id else None

    def _planner(self) -> Planner:
        return Planner(self._entry, self._base, self._worlds.world)
