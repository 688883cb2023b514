"""What the requests to one planner share."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, Path, Request

from covey.store.connection import connect
from covey.store.keys import FLEET_PATTERN, Keys
from covey_planner.fleet import Fleet
from covey_planner.keyring import Keyring
from covey_planner.link import Link
from covey_planner.metrics import Metrics
from covey_planner.preparing import Intake
from covey_planner.rates import EventRates
from covey_planner.settings import PlannerSettings

# Longer than any request waits.
_FORGET_FLEET_AFTER = 900.0
# The pattern is only shown here: `Keys` checks it, and says in words what is wrong.
_FleetName = Annotated[
    str, Path(examples=["default"], json_schema_extra={"pattern": FLEET_PATTERN})
]


class Planner:
    def __init__(self, settings: PlannerSettings) -> None:
        self.settings = settings
        self.link = Link(connect(settings.redis_url.get_secret_value()))
        first_key = settings.api_key.get_secret_value() if settings.api_key else None
        self.keyring = Keyring(self.link, first_key)
        self.intake = Intake(settings.max_tasks)
        self.rates = EventRates(settings.event_rate)
        self.metrics = Metrics()
        self.closing = False
        self._fleets: dict[str, tuple[Fleet, float]] = {}
        self._waits: set[asyncio.Timeout] = set()

    def fleet(self, name: str) -> Fleet:
        known = self._fleets.get(name)
        fleet = known[0] if known else Fleet(self.link, Keys(name))
        self._fleets[name] = fleet, time.monotonic()
        return fleet

    async def forget_idle_fleets(self) -> None:
        """Runs for ever."""
        while True:
            await asyncio.sleep(60)
            for name, (fleet, used) in list(self._fleets.items()):
                if time.monotonic() - used > _FORGET_FLEET_AFTER:
                    del self._fleets[name]
                    fleet.close()

    @asynccontextmanager
    async def waiting(self, seconds: float | None) -> AsyncIterator[None]:
        """Leaves its block quietly when the time is up, or when the planner shuts down."""
        try:
            async with asyncio.timeout(0 if self.closing else seconds) as timeout:
                self._waits.add(timeout)
                try:
                    yield
                finally:
                    self._waits.discard(timeout)
        except TimeoutError:
            if not timeout.expired():
                raise

    def end_waits(self) -> None:
        self.closing = True
        for timeout in self._waits:
            if not timeout.expired():
                timeout.reschedule(0)

    async def close(self) -> None:
        for fleet, _ in self._fleets.values():
            fleet.close()
        await self.link.redis.aclose()


def planner_of(request: Request) -> Planner:
    planner: Planner = request.app.state.planner
    return planner


async def _planner(request: Request) -> Planner:
    return planner_of(request)


async def _fleet(request: Request, fleet: _FleetName) -> Fleet:
    return planner_of(request).fleet(fleet)


ThePlanner = Annotated[Planner, Depends(_planner)]
TheFleet = Annotated[Fleet, Depends(_fleet)]
