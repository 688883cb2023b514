"""Wakes the devices of one fleet that wait for a command, over one connection to Redis."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from covey.model import Space
from covey.model.fleet import FleetRecords
from covey.store.devices import watch_recipients
from covey.store.keys import Keys
from covey.store.mirror import read_fleet
from covey_planner.link import Link

_SETTINGS_LIFE = 0.25


class Mailboxes:
    def __init__(self, link: Link, keys: Keys) -> None:
        self._link, self._keys = link, keys
        self._bells: dict[str, set[asyncio.Event]] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._record, self._record_read = FleetRecords().fleet, -inf

    @contextmanager
    def bell(self, device: str) -> Iterator[asyncio.Event]:
        """Set whenever the device may have a new command. Take it first, then read the stream."""
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        bell, bells = asyncio.Event(), self._bells.setdefault(device, set())
        bells.add(bell)
        try:
            yield bell
        finally:
            bells.remove(bell)
            if not bells:
                del self._bells[device]

    async def device_timeout(self) -> float:
        if time.monotonic() - self._record_read > _SETTINGS_LIFE:
            await self._read_record()
        return self._record.settings.device_timeout

    async def space(self) -> Space | None:
        """The fleet's kind of location. It may be settled at any moment, and then stays."""
        if self._record.space is None or time.monotonic() - self._record_read > _SETTINGS_LIFE:
            await self._read_record()
        return self._record.space

    def close(self) -> None:
        if self._watcher:
            self._watcher.cancel()

    async def _read_record(self) -> None:
        """Read apart from the mirror, so that no device waits while a big fleet loads."""
        async with self._link.briefly() as redis:
            self._record = await read_fleet(redis, self._keys)
        self._record_read = time.monotonic()

    async def _watch(self) -> None:
        async for devices in watch_recipients(self._link.redis, self._keys):
            for device in self._bells if devices is None else devices:
                for bell in self._bells.get(device, ()):
                    bell.set()
