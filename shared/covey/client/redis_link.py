"""A device's link straight to Redis. All links of a fleet on one event loop share a hub."""

import asyncio
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, cast

from redis import exceptions

from covey.backoff import Backoff
from covey.client.batcher import Batcher
from covey.client.link import Listener, Outage, end_task
from covey.errors import BadInput, Denied, Unreachable
from covey.model import FleetSettings, Space
from covey.store.connection import LONGEST_BLOCK, UNAVAILABLE, connect, run_at, server_time
from covey.store.devices import append_event, append_events, watch_recipients
from covey.store.keys import Keys
from covey.store.streams import START, read_streams

# A blocking read costs in proportion to the streams that it names. Past this many devices, it is
# cheaper to follow the fleet's list of who got a command.
_FEW = 32
_COMMANDS_PER_READ = 100
_STREAMS_PER_READ = 500
_SETTINGS_POLL = 0.5
_NOT_NOW: tuple[type[Exception], ...] = (*UNAVAILABLE, exceptions.ResponseError, OSError)

_hubs: dict[tuple[asyncio.AbstractEventLoop, str, str], "_Hub"] = {}


class RedisLink:
    def __init__(self, url: str, fleet: str, device: str) -> None:
        self._url, self._keys, self._device = url, Keys(fleet), device
        self._hub: _Hub | None = None

    async def open(self, listener: Listener) -> float | None:
        if self._hub is None:
            self._name = (asyncio.get_running_loop(), self._url, self._keys.fleet)
            if self._name not in _hubs:
                _hubs[self._name] = _Hub(self._url, self._keys)
            _hubs[self._name].admit(self._device)
            self._hub = _hubs[self._name]
        return await self._hub.subscribe(self._device, listener)

    async def send(self, events: Sequence[bytes]) -> None:
        assert self._hub
        await self._hub.writes.submit(events)

    async def close(self) -> None:
        hub, self._hub = self._hub, None
        if hub and not hub.release(self._device):
            del _hubs[self._name]
            await hub.close()


@dataclass(slots=True)
class _Reader:
    listener: Listener
    cursor: str


class _Hub:
    """A few connections for any number of devices: writes are batched, and reads multiplexed."""

    def __init__(self, url: str, keys: Keys) -> None:
        self._redis, self._keys = connect(url), keys
        self._members: set[str] = set()
        self._readers: dict[str, _Reader] = {}
        self._device_timeout: float | None = None
        self._space: Space | None = None
        self._settings_tried = asyncio.Event()
        self._outage = Outage()
        self.writes = Batcher(self._write)
        self._ends = Batcher(self._find_ends)
        self._reading: asyncio.Task[None] | None = None
        self._following_recipients = False
        self._polling = asyncio.create_task(self._poll_settings())

    def admit(self, device: str) -> None:
        if device in self._members:
            raise BadInput(f"device {device!r} is already running in this fleet")
        self._members.add(device)

    def release(self, device: str) -> int:
        """Returns the number of devices that are left."""
        self._members.remove(device)
        self._readers.pop(self._keys.commands(device), None)
        return len(self._members)

    async def subscribe(self, device: str, listener: Listener) -> float | None:
        stream = self._keys.commands(device)
        cursor, now = await self._ends.submit(stream)
        await self._settings_tried.wait()
        self._readers[stream] = _Reader(listener, cursor)
        if self._device_timeout:
            listener.on_device_timeout(self._device_timeout)
        if self._space:
            listener.on_space(self._space)
        if not self._following_recipients or not self._reading or self._reading.done():
            # The read that is blocking doesn't name the new stream.
            if self._reading:
                self._reading.cancel()
            self._reading = asyncio.create_task(self._read())
        return now

    async def close(self) -> None:
        self.writes.close()
        self._ends.close()
        await asyncio.gather(end_task(self._reading), end_task(self._polling))
        with suppress(*UNAVAILABLE):
            await self._redis.aclose()

    async def _write(self, batches: list[Sequence[bytes]]) -> list[None]:
        events = [event for batch in batches for event in batch]
        with self._translated_errors():
            if len(self._members) > 1 and len(events) > 1:
                await append_events(self._redis, self._keys, events)
            else:
                # A lone device needs no more rights than the bare commands.
                for event in events:
                    await append_event(self._redis, self._keys, event)
        return [None] * len(batches)

    async def _find_ends(self, streams: list[str]) -> list[tuple[str, float | None]]:
        now = None
        with self._translated_errors():
            with suppress(exceptions.NoPermissionError):
                now = await server_time(self._redis, self._keys.events)
            pipeline: Any = self._redis.pipeline(transaction=False)
            for stream in streams:
                pipeline.xrevrange(stream, count=1)
            lasts = await pipeline.execute()
        return [(last[0][0].decode() if last else START, now) for last in lasts]

    async def _read(self) -> None:
        backoff, me = Backoff(), asyncio.current_task()
        while self._readers and self._reading is me:
            try:
                with self._translated_errors():
                    if len(self._readers) > _FEW:
                        await self._follow_recipients()
                    else:
                        await self._deliver(self._readers, LONGEST_BLOCK)
                backoff = Backoff()
            except Unreachable:
                await backoff.wait()
            except Exception as error:
                for reader in list(self._readers.values()):
                    reader.listener.on_refusal(error)
                return

    async def _follow_recipients(self) -> None:
        self._following_recipients, first = True, True
        try:
            async with aclosing(cast(Any, watch_recipients(self._redis, self._keys))) as news:
                async for devices in news:
                    # The watcher rides out an outage by itself, and this is the only sign of one.
                    if devices is None and not first:
                        self._reconnected()
                    first = False
                    streams = list(
                        self._readers if devices is None else map(self._keys.commands, devices)
                    )
                    while streams:
                        unfinished = await self._deliver(streams[:_STREAMS_PER_READ], 0)
                        streams = streams[_STREAMS_PER_READ:] + unfinished
        finally:
            self._following_recipients = False

    async def _deliver(self, streams: Iterable[str], wait: float) -> list[str]:
        """Returns the streams that may hold more."""
        readers = self._readers
        cursors = {stream: readers[stream].cursor for stream in streams if stream in readers}
        if not cursors:
            return []
        news = await read_streams(self._redis, cursors, _COMMANDS_PER_READ, wait)
        for stream, entries in news.items():
            # Unless another read, or another client for the device, has come in between.
            if (reader := readers.get(stream)) and reader.cursor == cursors[stream]:
                reader.cursor = entries[-1].id
                for entry in entries:
                    reader.listener.on_command(entry.fields.get(b"command", b""))
        return [stream for stream, entries in news.items() if len(entries) == _COMMANDS_PER_READ]

    async def _poll_settings(self) -> None:
        """Without the right to read them, devices keep to their cautious heartbeat."""
        table = self._keys.table("fleet")
        while True:
            with suppress(Unreachable, Denied), self._translated_errors():
                try:
                    record = await run_at(self._redis, table, "HGET", table, "fleet")
                except exceptions.NoPermissionError:
                    return
                finally:
                    self._settings_tried.set()
                self._learn(json.loads(record) if record else {})
            await asyncio.sleep(_SETTINGS_POLL)

    def _learn(self, fleet: dict[str, Any]) -> None:
        timeout = fleet.get("settings", {}).get("device_timeout", FleetSettings().device_timeout)
        if timeout != self._device_timeout:
            self._device_timeout = timeout
            for reader in self._readers.values():
                reader.listener.on_device_timeout(timeout)
        if (space := fleet.get("space")) and space != self._space:
            self._space = space
            for reader in self._readers.values():
                reader.listener.on_space(space)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.AuthenticationError, exceptions.NoPermissionError) as error:
            raise Denied(f"Redis refused access: {error}") from None
        except _NOT_NOW as error:
            unreachable = Unreachable(f"can't use Redis: {str(error).rstrip('.')}")
            self._outage.begin(unreachable)
            raise unreachable from None
        if self._outage.end():
            self._reconnected()

    def _reconnected(self) -> None:
        for reader in self._readers.values():
            reader.listener.on_reconnect()
