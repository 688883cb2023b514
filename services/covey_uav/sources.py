"""Where a squadron reads its fleet's settings and world: from Redis, or over HTTP."""

import asyncio
from contextlib import suppress
from typing import Protocol

import httpx

from covey.client.http import client_options, decode, fleet_path
from covey.model import FleetSettings, World
from covey.model.validation import parse
from covey.model.world import AIR, GROUND
from covey.store.connection import UNAVAILABLE, connect
from covey.store.keys import Keys
from covey.store.mirror import read_fleet
from covey.store.worlds import read_world
from covey_uav.orders import Orders


class Source(Protocol):
    async def settings(self) -> FleetSettings | None:
        """None until an allocator has served the fleet."""

    async def world(self, known: World) -> World:
        """`known` itself, if that hasn't changed."""

    async def close(self) -> None: ...


def source_at(url: str, key: str | None, orders: Orders) -> Source:
    return _Http(url, key, orders) if url.lower().startswith("http") else _Redis(url, orders)


def _needs_networks(orders: Orders) -> bool:
    return any(device.travel not in (AIR, GROUND) for device in orders.devices)


class _Redis:
    def __init__(self, url: str, orders: Orders) -> None:
        self._redis, self._keys = connect(url), Keys(orders.fleet)
        self._needs_networks, self._edition = _needs_networks(orders), -1

    async def settings(self) -> FleetSettings | None:
        record = await read_fleet(self._redis, self._keys)
        return None if record.clock_wall is None else record.settings

    async def world(self, known: World) -> World:
        edition = (await read_fleet(self._redis, self._keys)).world_edition
        if edition == self._edition:
            return known
        world = await read_world(self._redis, self._keys, known, self._needs_networks)
        self._edition = edition
        return world

    async def close(self) -> None:
        with suppress(*UNAVAILABLE):
            await self._redis.aclose()


class _Http:
    def __init__(self, url: str, key: str | None, orders: Orders) -> None:
        self._http = httpx.AsyncClient(**client_options(url, key))
        self._fleet, self._etag = fleet_path(orders.fleet), ""
        self._needs_networks = _needs_networks(orders)

    async def settings(self) -> FleetSettings:
        view = decode(await self._http.get(self._fleet))
        return FleetSettings(speedup=view["speedup"], clock_stopped=view["clock_stopped"])

    async def world(self, known: World) -> World:
        response = await self._http.get(
            f"{self._fleet}/world",
            params={"networks": self._needs_networks},
            headers={"If-None-Match": self._etag} if self._etag else {},
        )
        if response.status_code == httpx.codes.NOT_MODIFIED:
            return known
        world = await asyncio.to_thread(lambda: parse(World, decode(response)))
        self._etag = response.headers.get("ETag", "")
        return world

    async def close(self) -> None:
        await self._http.aclose()
