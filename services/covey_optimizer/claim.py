"""Keeps two optimizers from searching for one fleet at once. If they do, it only wastes work."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from covey.store.connection import UNAVAILABLE, Client, run_at
from covey.store.keys import Keys

_LIFE_MS = 3000
_RENEWAL = 0.5


@asynccontextmanager
async def claim(redis: Client, keys: Keys) -> AsyncIterator[bool]:
    """Yields false if another optimizer has the fleet."""
    key = keys.optimizer
    if not await run_at(redis, key, "SET", key, 1, "NX", "PX", _LIFE_MS):
        yield False
        return

    async def renew() -> None:
        while True:
            await asyncio.sleep(_RENEWAL)
            with suppress(*UNAVAILABLE):
                await run_at(redis, key, "PEXPIRE", key, _LIFE_MS)

    renewing = asyncio.create_task(renew())
    try:
        yield True
    finally:
        renewing.cancel()
        with suppress(*UNAVAILABLE):
            await run_at(redis, key, "DEL", key)
