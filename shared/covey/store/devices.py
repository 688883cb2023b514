"""The two streams of a device, for the device itself and for gateways."""

import time
from collections.abc import AsyncIterator, Sequence

import msgspec

from covey.backoff import Backoff
from covey.store.connection import LONGEST_BLOCK, UNAVAILABLE, Client
from covey.store.keys import Gateway, Keys
from covey.store.replication import write_replicated
from covey.store.retention import SHORTEST_HISTORY
from covey.store.scripts import run_script
from covey.store.streams import read_stream, stream_end


async def append_event(redis: Client, keys: Keys, event: bytes, via: Gateway | None = None) -> str:
    """Add one event, as JSON, and return its id in the stream."""
    fields = ("event", event, "via", via) if via else ("event", event)
    id: bytes = await write_replicated(redis, keys.events, "XADD", keys.events, "*", *fields)
    return id.decode()


async def append_events(
    redis: Client, keys: Keys, events: Sequence[bytes], via: Gateway | None = None
) -> list[str]:
    """Add several events in one round trip: all of them or none."""
    ids = await run_script(
        redis, "append_events", [keys.events], via or "", *events, replicated=True
    )
    return [id.decode() for id in ids]


async def read_commands(
    redis: Client, keys: Keys, device: str, after: str, count: int = 100, wait: float = 0.0
) -> list[tuple[str, bytes]]:
    """The id and the JSON of each command after the cursor."""
    entries = await read_stream(redis, keys.commands(device), after, count, wait)
    return [(entry.id, entry.fields.get(b"command", b"{}")) for entry in entries]


async def commands_end(redis: Client, keys: Keys, device: str) -> str:
    return await stream_end(redis, keys.commands(device))


async def watch_recipients(redis: Client, keys: Keys) -> AsyncIterator[set[str] | None]:
    """Yield the devices that got new commands, for ever, over one connection.

    `None` means that any device may have: it comes first, and again after an outage or a pause.
    """
    backoff, cursor, last_read = Backoff(), None, 0.0
    while True:
        try:
            if cursor is None:
                cursor, last_read = await stream_end(redis, keys.recipients), time.monotonic()
                yield None
            entries = await read_stream(redis, keys.recipients, cursor, 100, LONGEST_BLOCK)
        except UNAVAILABLE:
            cursor = None
            await backoff.wait()
            continue
        backoff.reset()
        if time.monotonic() - last_read > SHORTEST_HISTORY:
            cursor = None
            continue
        if len(entries) < 100:
            last_read = time.monotonic()
        if entries:
            cursor = entries[-1].id
            lists = (msgspec.json.decode(entry.fields[b"devices"]) for entry in entries)
            yield {device for devices in lists for device in devices}
