"""Keeps a squadron in its fleet's world, and its clock at the fleet's pace."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

import httpx
from redis.exceptions import NoPermissionError, RedisError

from covey.errors import CoveyError, Denied
from covey.store.connection import UNAVAILABLE
from covey_uav.airspace import Airspace
from covey_uav.orders import Orders
from covey_uav.sources import source_at

log = logging.getLogger(__name__)

_POLL = 0.2
_NOT_NOW: tuple[type[Exception], ...] = (*UNAVAILABLE, RedisError, httpx.RequestError, CoveyError)


async def follow_fleet(airspace: Airspace, orders: Orders, url: str, key: str | None) -> None:
    """Until cancelled. What can't be read stays as it is."""
    source = source_at(url, key, orders)

    async def keep_world() -> None:
        if (world := await source.world(airspace.world)) is not airspace.world:
            airspace.change_world(world)

    async def keep_pace() -> None:
        if settings := await source.settings():
            airspace.clock.keep_pace(settings, orders.speedup)

    # The world comes first, so that a clock that starts finds the UAVs in the right wind.
    looks = {"world": keep_world, "speedup": keep_pace}
    try:
        while looks:
            airspace.pace_doubted.clear()
            for name, look in list(looks.items()):
                if not await _is_allowed(look, name, orders.fleet):
                    del looks[name]
            airspace.world_sought.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL):
                    await airspace.pace_doubted.wait()
    finally:
        airspace.world_sought.set()
        await source.close()


async def _is_allowed(look: Callable[[], Awaitable[None]], name: str, fleet: str) -> bool:
    """Takes the look, and says whether the credential allows another."""
    try:
        await look()
    except (Denied, NoPermissionError) as error:
        log.warning(f"{name}_unreadable", extra={"fleet": fleet, "error": str(error)})
        return False
    except _NOT_NOW:
        # The devices' clients report an outage.
        pass
    return True
