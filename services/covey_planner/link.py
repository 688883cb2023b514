"""The planner's connection to Redis, shared by any number of requests."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import inf

from redis import exceptions

from covey.store.connection import Client

_CONNECTIONS = 16
_PATIENCE = 5.0


class Link:
    def __init__(self, redis: Client) -> None:
        self.redis = redis
        self._slots = asyncio.Semaphore(_CONNECTIONS)
        self._timed_out = -inf

    @asynccontextmanager
    async def briefly(self) -> AsyncIterator[Client]:
        """For commands that don't block. A burst of requests queues for a few connections."""
        queued = time.monotonic()
        async with self._slots:
            # Behind a server that hangs, the queue would otherwise time out a few at a time.
            if self._timed_out > queued:
                raise exceptions.TimeoutError("Redis doesn't answer")
            try:
                async with asyncio.timeout(_PATIENCE):
                    yield self.redis
            except TimeoutError:
                self._timed_out = time.monotonic()
                raise exceptions.TimeoutError("Redis doesn't answer") from None
