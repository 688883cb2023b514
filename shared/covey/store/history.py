"""What happened in a fleet, what it set aside, and how far behind it is."""

from typing import NamedTuple

import msgspec

from covey.model.records import JournalEntry
from covey.store.connection import Client, run_at
from covey.store.keys import Keys
from covey.store.scripts import run_script
from covey.store.streams import START, order, read_stream, stamp, stream_end

_ENTRY = msgspec.json.Decoder(JournalEntry)
_MOST_COUNTED = 10_000


class JournalPage(NamedTuple):
    entries: list[tuple[str, JournalEntry]]
    # Where to read on from.
    cursor: str
    # Entries after the given cursor were trimmed before they could be read.
    missed: bool


class SetAside(NamedTuple):
    id: str
    # "events" or "control", and the id that the message had there.
    stream: str
    entry: str
    message: str
    reason: str


class Lag(NamedTuple):
    """The messages that no commit covers yet (counted up to a limit), and the oldest one's age."""

    entries: int
    seconds: float


async def read_journal(
    redis: Client, keys: Keys, after: str = START, count: int = 500, wait: float = 0.0
) -> JournalPage:
    """`START` reads from the oldest entry that is kept, and misses nothing by definition."""
    found = await read_stream(redis, keys.journal, after, count, wait)
    entries = [(entry.id, _ENTRY.decode(entry.fields[b"entry"])) for entry in found]
    # Asked afterwards, so that a trim just before the read is seen.
    trimmed = (
        await run_at(redis, keys.meta, "HGET", keys.meta, "journal_trimmed") or b"0"
    ).decode()
    missed = order(START) < order(after) < order(trimmed)
    return JournalPage(entries, entries[-1][0] if entries else trimmed if missed else after, missed)


async def journal_end(redis: Client, keys: Keys) -> str:
    return await stream_end(redis, keys.journal)


async def read_set_aside(
    redis: Client, keys: Keys, after: str = START, count: int = 100
) -> list[SetAside]:
    names = (b"stream", b"entry", b"message", b"reason")
    return [
        SetAside(entry.id, *(entry.fields[name].decode(errors="replace") for name in names))
        for entry in await read_stream(redis, keys.set_aside, after, count)
    ]


async def stream_lag(redis: Client, keys: Keys, most: int = _MOST_COUNTED) -> Lag:
    streams = [keys.meta, keys.events, keys.control]
    entries, now, *oldest = await run_script(redis, "stream_lag", streams, most)
    return Lag(entries, max([0.0, *(now / 1000 - stamp(id.decode()) for id in oldest)]))
