"""Keeps a squadron's clock at the pace of its fleet's."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import httpx
from redis.exceptions import NoPermissionError, RedisError

from covey.client.http import client_options, decode, fleet_path
from covey.errors import CoveyError, Denied
from covey.model import FleetSettings
from covey.store.connection import UNAVAILABLE, connect
from covey.store.keys import Keys
from covey.store.mirror import read_fleet
from covey_uav.airspace import Airspace
from covey_uav.orders import Orders

log = logging.getLogger(__name__)

_POLL = 0.2
_NOT_NOW: tuple[type[Exception], ...] = (*UNAVAILABLE, RedisError, httpx.RequestError, CoveyError)

_Reader = Callable[[], Awaitable[FleetSettings | None]]


async def follow_fleet(airspace: Airspace, orders: Orders, url: str, key: str | None) -> None:
    """Until cancelled. While the settings can't be read, the pace stays as it is."""
    over_http = url.lower().startswith("http")
    source = _over_http(url, key, orders.fleet) if over_http else _over_redis(url, orders.fleet)
    async with source as read:
        while True:
            airspace.pace_doubted.clear()
            try:
                if settings := await read():
                    airspace.clock.keep_pace(settings, orders.speedup)
            except (Denied, NoPermissionError) as error:
                log.warning(
                    "speedup_unreadable", extra={"fleet": orders.fleet, "error": str(error)}
                )
                return
            except _NOT_NOW:
                # The devices' clients report an outage.
                pass
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL):
                    await airspace.pace_doubted.wait()


@asynccontextmanager
async def _over_redis(url: str, fleet: str) -> AsyncIterator[_Reader]:
    redis = connect(url)

    async def read() -> FleetSettings | None:
        record = await read_fleet(redis, Keys(fleet))
        return None if record.clock_wall is None else record.settings

    try:
        yield read
    finally:
        with suppress(*UNAVAILABLE):
            await redis.aclose()


@asynccontextmanager
async def _over_http(url: str, key: str | None, fleet: str) -> AsyncIterator[_Reader]:
    async def read() -> FleetSettings:
        view = decode(await http.get(fleet_path(fleet)))
        return FleetSettings(speedup=view["speedup"], clock_stopped=view["clock_stopped"])

    async with httpx.AsyncClient(**client_options(url, key)) as http:
        yield read
