"""Trims one fleet's streams, beside its dispatching."""

import asyncio
import logging
import time
from collections import deque

from covey.store import retention
from covey.store.connection import UNAVAILABLE, Client, server_time
from covey.store.keys import Keys

log = logging.getLogger(__name__)

_INTERVAL = 2.0


class Housekeeper:
    def __init__(self, redis: Client, keys: Keys, fence: int) -> None:
        self._redis, self._keys, self._fence = redis, keys, fence
        # The fleet's setting; none until it is known.
        self._retention: float | None = None
        self._answered: dict[str, str] = {}
        # The bytes added to the log of commits since the last round, and before each earlier one.
        self._logged = 0
        self._rounds: deque[tuple[float, int]] = deque()
        self._streams_trimmed = self._commands_trimmed = time.monotonic()

    def note(self, retention: float, logged: int, answered: dict[str, str]) -> None:
        self._retention = retention
        self._logged += logged
        self._answered |= answered

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_INTERVAL)
            try:
                if self._retention is not None:
                    await self._tidy(self._retention)
            except UNAVAILABLE:
                pass
            except Exception:
                log.exception("trimming_failed", extra={"fleet": self._keys.fleet})

    async def _tidy(self, kept: float) -> None:
        redis, keys, fence = self._redis, self._keys, self._fence
        begun, period = time.monotonic(), retention.history(kept) / 5
        if not self._logged and begun - self._streams_trimmed < period:
            return
        self._streams_trimmed = begun
        now = await server_time(redis, keys.meta)
        await retention.trim_streams(redis, keys, fence, now, kept, self._changes_from(now))
        if begun - self._commands_trimmed >= period:
            self._commands_trimmed, answered, self._answered = begun, self._answered, {}
            await retention.trim_commands(redis, keys, fence, now, kept, answered)

    def _changes_from(self, now: float) -> float:
        """From when on the log of commits is within its size limit."""
        rounds = self._rounds
        rounds.append((now, self._logged))
        self._logged, cut = 0, 0.0
        while rounds[0][0] < now - retention.LONGEST_HISTORY:
            rounds.popleft()
        size = sum(logged for _, logged in rounds)
        while (
            size > retention.MOST_CHANGE_BYTES and rounds[0][0] < now - retention.SHORTEST_HISTORY
        ):
            cut, logged = rounds.popleft()
            size -= logged
        return cut
