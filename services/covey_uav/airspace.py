"""What the UAVs of one squadron share: a clock, a world, leave to fly, and their states."""

import asyncio
from math import inf

from covey.model import World
from covey.model.world import NO_WORLD
from covey.travel.atlas import Atlas
from covey_uav.airframe import Airframe, SavedAirframe
from covey_uav.clock import Clock, Moment


class Airspace:
    def __init__(self) -> None:
        self.clock = Clock()
        # Set to have the fleet's pace looked up at once.
        self.pace_doubted = asyncio.Event()
        self.world, self._atlas = NO_WORLD, Atlas(NO_WORLD)
        # Set after the first try to read the fleet's world, however that went.
        self.world_sought = asyncio.Event()
        self.airframes: dict[str, Airframe] = {}
        self.saved: dict[str, SavedAirframe] = {}
        self.unsaved: dict[str, Airframe] = {}
        # When the first command came, which is when drop-out times count from.
        self.zero: float | None = None
        self.under_way = asyncio.Event()
        self.cleared_until = inf
        self._cleared = asyncio.Event()

    def begin(self, zero: float) -> None:
        if self.zero is None:
            self.zero = zero
            self.under_way.set()

    def change_world(self, world: World) -> None:
        """A new wind or network takes effect at once, also on the ways being flown."""
        self.world, self._atlas, now = world, Atlas(world, self._atlas), self.clock.now()
        for id, airframe in self.airframes.items():
            if airframe.enter(self._atlas, now):
                self.unsaved[id] = airframe
        self.clock.ring()

    def clear_until(self, wall: float) -> None:
        """Past this wall time another worker may have the squadron, so every UAV waits."""
        self.cleared_until = wall
        self._cleared.set()
        self._cleared.clear()

    def may_have_moved(self) -> bool:
        return self.clock.wall() >= self.cleared_until

    async def wait_until(self, moment: Moment) -> float:
        """Never returns before this moment on the clock, nor while not cleared to fly.

        Returns the wall time at which it was cleared: a process can be frozen before a second look.
        """
        await self.clock.sleep_until(moment)
        while (wall := self.clock.wall()) >= self.cleared_until:
            await self._cleared.wait()
        return wall
