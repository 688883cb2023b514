"""Sending a vehicle off, moving it on, and stopping it.

In the air, all of this is done with the mission alone. Such orders can't take the vehicle from a
pilot, even if they cross with the news that one has taken over.
"""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress

from pymavlink.dialects.v20 import common as mavlink

from covey.formats.exports.mission_items import PHOTOS_BY_DISTANCE, Item, home_item
from covey.model import LatLon
from covey.travel.geometry import point_of
from covey_mavlink.autopilots import Autopilot
from covey_mavlink.control import Control
from covey_mavlink.memory import Memory
from covey_mavlink.sorties import Planner, Sortie
from covey_mavlink.telemetry import FRESH
from covey_mavlink.transfers import MISSION, clear_mission, set_current, upload
from covey_mavlink.vehicle import Declined, Vehicle
from covey_mavlink.vehicle_file import Entry

log = logging.getLogger(__name__)

_LIFT_OFF = 30.0
_COMING_TO_REST = 60.0
# Both autopilots disarm by themselves within this many seconds on the ground.
_DISARMING = 12.0


class Manoeuvres:
    def __init__(
        self, vehicle: Vehicle, autopilot: Autopilot, control: Control, entry: Entry, memory: Memory
    ) -> None:
        self._vehicle, self._autopilot, self._control = vehicle, autopilot, control
        self._telemetry, self._entry, self._memory = vehicle.telemetry, entry, memory
        # It is known to be at a gate.
        self.waiting = False
        # Its camera may have been left taking photos.
        self._filming = bool(memory.notes.sortie and memory.notes.sortie.films)

    @property
    def here(self) -> LatLon:
        assert self._telemetry.position
        return self._telemetry.position

    @property
    def progress(self) -> int:
        """How many items of its mission it has behind it."""
        return (self._telemetry.item or 0) - self._autopilot.first_item

    async def launch(self, sortie: Sortie) -> None:
        vehicle, telemetry, control = self._vehicle, self._telemetry, self._control
        mission_mode, arming_mode = self._autopilot.mission_mode, self._autopilot.arming_mode
        # One that stands armed on its mission sets off with the upload.
        is_armed = telemetry.armed and self._on_mission()
        control.expect("arming" if is_armed else "preparing", telemetry.mode)
        await self._load(sortie.items)
        if self._entry.settings.arm:
            await self._set_mode(arming_mode, is_fresh=False)
            self._note(sortie)
            control.expect("arming", arming_mode)
            arm = mavlink.MAV_CMD_COMPONENT_ARM_DISARM
            await vehicle.command("arming", arm, 1, done=lambda: telemetry.armed, is_fresh=True)
        else:
            self._note(sortie)
            await self._await_arming()
        control.expect("flying", telemetry.mode, mission_mode)
        if arming_mode == mission_mode:
            await self._set_mode(mission_mode, is_fresh=True)
        else:
            start = mavlink.MAV_CMD_MISSION_START
            await vehicle.command("the start", start, done=self._on_mission, is_fresh=True)
        control.expect("flying", mission_mode)
        since = time.monotonic()
        if not await vehicle.until(lambda: telemetry.airborne, _LIFT_OFF):
            raise Declined(f"it has armed, but does not take off{vehicle.words(since)}")
        log.info("taken_off", extra={"device": self._entry.device.id})

    async def redirect(self, sortie: Sortie, planner: Planner) -> None:
        """It hovers, and is left at the new mission's first gate."""
        if self._on_mission() and not self._autopilot.uploads_at_once and self.progress != 0:
            # ArduCopter would set off for whichever item overwrites the one that it is on.
            await self._load(planner.halt(self.here))
        await self._load(sortie.items)
        self._note(sortie)
        if not self._on_mission():
            if not self._telemetry.is_still:
                raise self._control.let_go("it moves, but not on the bridge's orders")
            # Its pilot has handed it over, and an operator has released it.
            await self._set_mode(self._autopilot.mission_mode, is_fresh=False)
        self.waiting = True

    async def open_gate(self, gate: int) -> None:
        self.waiting = False
        if self.progress <= gate:
            await set_current(self._vehicle, self._autopilot.first_item + gate + 1, onwards=True)

    async def reach_gate(self, sortie: Sortie, gate: int) -> None:
        telemetry, place = self._telemetry, sortie.items[gate].place
        holds = sum(item.hold for item in sortie.items[max(self.progress, 0) : gate])
        last_astir = time.monotonic()

        def reached() -> bool:
            nonlocal last_astir
            there = telemetry.is_near(place)
            # A report that was overtaken on its way must not complete a task.
            beyond = self.progress > gate and (there or telemetry.is_near(sortie.end))
            # Where progress is reported only once, and that was lost, its rest tells as much.
            if not telemetry.hovers_at(place) or telemetry.age("MISSION_CURRENT") < FRESH:
                last_astir = time.monotonic()
            rested = time.monotonic() - last_astir > holds + 2 * FRESH
            return (there and self.progress == gate) or beyond or rested

        await self._vehicle.until(reached)
        self.waiting = self.progress <= gate
        self._filming &= gate != sortie.last

    def expect_landing(self, sortie: Sortie) -> None:
        self._control.expect("landing", self._autopilot.mission_mode, at=sortie.end)

    async def come_down(self) -> None:
        await self._vehicle.until(lambda: not self._telemetry.airborne)
        # The bridge never disarms a vehicle: if it were wrong about the landing, that would fall.
        if await self._vehicle.until(lambda: self._control.phase == "parked", _DISARMING):
            with suppress(Declined):
                await self._clear()

    async def stop(self, planner: Planner) -> None:
        """Returns once it hovers on the spot, or stands with no mission to fly."""
        await self._halt(planner)
        if self._filming:
            await self._vehicle.tell(PHOTOS_BY_DISTANCE, 0)
            self._filming = False

    async def _halt(self, planner: Planner) -> None:
        telemetry, control, sortie = self._telemetry, self._control, self._memory.notes.sortie
        if control.phase == "landing":
            if sortie is None or self.progress >= sortie.last or not telemetry.airborne:
                await self.come_down()
                return
            control.expect("flying", self._autopilot.mission_mode)
        if control.phase != "parked" and not telemetry.airborne:
            await self._call_off_launch()
        if not telemetry.airborne or not self._on_mission():
            return
        control.expect("flying", self._autopilot.mission_mode)
        if not self.waiting:
            await self._load(planner.halt(spot := self.here))
            if planner.travel.zones_on([point_of(self.here), point_of(spot)]):
                # It has turned a corner meanwhile, and the straight way back isn't free.
                await self._load(planner.halt(spot := self.here))
            if not await self._vehicle.until(lambda: telemetry.hovers_at(spot), _COMING_TO_REST):
                raise Declined("it was told to stop, but does not")
            self.waiting = True

    async def _call_off_launch(self) -> None:
        telemetry = self._telemetry
        # A command may still be on its way.
        for _ in range(2):
            await self._vehicle.next_heartbeat()
        if telemetry.armed and self._on_mission():
            self._control.expect("flying", telemetry.mode)
            await self._vehicle.until(lambda: telemetry.airborne, _LIFT_OFF)
        if not telemetry.airborne:
            self._control.expect("landing", at=self.here)
            await self._clear()

    async def _clear(self) -> None:
        """Or it might fly its old mission when somebody arms it."""
        self._control.item_count = 0
        await clear_mission(self._vehicle)

    async def _await_arming(self) -> None:
        """The pilot gives the word, by arming it in a mode in which it flies itself."""
        telemetry, autopilot = self._telemetry, self._autopilot
        ready = (autopilot.mission_mode, *autopilot.hover_modes)
        await self._vehicle.command(
            f"the mode {autopilot.mode_name(autopilot.arming_mode)}",
            mavlink.MAV_CMD_DO_SET_MODE,
            *autopilot.mode_params(autopilot.arming_mode),
            done=lambda: telemetry.armed or telemetry.mode == autopilot.arming_mode,
        )
        self._control.expect("arming", *ready)
        hint = f"it takes off when you arm it in {autopilot.mode_name(autopilot.arming_mode)}"
        log.warning("waiting_to_be_armed", extra={"device": self._entry.device.id, "hint": hint})
        await self._vehicle.until(lambda: telemetry.armed and telemetry.mode in ready)

    async def _set_mode(self, mode: int, is_fresh: bool) -> None:
        control, telemetry = self._control, self._telemetry
        control.expect(control.phase, telemetry.mode, mode)
        await self._vehicle.command(
            f"the mode {self._autopilot.mode_name(mode)}",
            mavlink.MAV_CMD_DO_SET_MODE,
            *self._autopilot.mode_params(mode),
            done=lambda: telemetry.mode == mode,
            is_fresh=is_fresh,
        )
        control.expect(control.phase, mode)

    async def _load(self, items: Sequence[Item]) -> None:
        """An upload alone would leave ArduCopter on its old item, and may leave PX4 on its own."""
        first, control = self._autopilot.first_item, self._control
        self._memory.notes.sortie, control.item_count = None, 0
        self._memory.save()
        homes = [home_item(self.here)] * first
        await upload(self._vehicle, MISSION, [*homes, *items], self._autopilot.any_heading)
        await set_current(self._vehicle, first)
        if self._telemetry.item_count == len(items):
            control.item_count = len(items)

    def _note(self, sortie: Sortie) -> None:
        """Before anything moves, so that a restart finds it."""
        notes, self._filming = self._memory.notes, sortie.films
        notes.sortie, notes.rest, notes.flying = sortie, None, True
        self._memory.save()

    def _on_mission(self) -> bool:
        return self._telemetry.mode == self._autopilot.mission_mode
