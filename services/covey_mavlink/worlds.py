"""The fleet's zones, wind and docks, for fences and for checking each way."""

import asyncio
import logging
from urllib.parse import urlsplit

import httpx
from redis import RedisError

from covey.client.http import client_options, decode, fleet_path
from covey.errors import CoveyError
from covey.model import NO_WORLD, World
from covey.model.validation import parse
from covey.store.connection import UNAVAILABLE, connect
from covey.store.keys import Keys
from covey.store.worlds import read_world

log = logging.getLogger(__name__)

_TIMEOUT = 3.0
_FAILURES: tuple[type[Exception], ...] = (CoveyError, httpx.HTTPError, RedisError, *UNAVAILABLE)


class WorldReader:
    def __init__(self, url: str, key: str | None, fleet: str) -> None:
        self.world = NO_WORLD
        self._url, self._key, self._fleet = url, key, fleet

    async def refresh(self) -> World:
        """The last one that was read, if the platform doesn't answer."""
        over_http = urlsplit(self._url).scheme in ("http", "https")
        try:
            async with asyncio.timeout(_TIMEOUT):
                world = await (self._ask_planner() if over_http else self._ask_redis())
        except _FAILURES as error:
            log.warning("world_unread", extra={"error": str(error) or type(error).__name__})
        else:
            # What has been worked out about a world is kept for as long as its object is.
            self.world = self.world if world == self.world else world
        return self.world

    async def _ask_planner(self) -> World:
        async with httpx.AsyncClient(**client_options(self._url, self._key)) as http:
            answer = await http.get(f"{fleet_path(self._fleet)}/world?networks=false")
        return parse(World, decode(answer))

    async def _ask_redis(self) -> World:
        redis = connect(self._url)
        try:
            return await read_world(redis, Keys(self._fleet), self.world, networks=False)
        finally:
            await redis.aclose()
