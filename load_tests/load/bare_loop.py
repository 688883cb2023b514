"""The first reference: the allocator's own reader, validation and commit, with no decisions.

For each event it stores one record and one journal entry, and it answers an arrival or a
completion with a ready-made assignment. Like the allocator, it works on the next batch of a
backlog while the server writes the last. Run as a program, it serves the fleets that are named.
"""

import asyncio
import os
import sys
from collections.abc import Iterator
from itertools import count

from covey.model.fields import Origin
from covey.model.fleet import Changes, FleetRecords
from covey.model.messages import DeviceArrived, TaskCompleted, sender
from covey.model.records import JournalEntry
from covey.model.validation import parse_event
from covey.store.batches import Batch, Position, await_messages, claim, read_batch
from covey.store.commits import Commit, Packed, write_commit
from covey.store.connection import Client, connect
from covey.store.keys import Keys
from covey_allocator.memory import tune_collector

_ASSIGN = (
    b'{"type":"assign","assignment":"0123456789ab-%d","mission":"bare","task":{"id":"t12345",'
    b'"duration":600.0,"after":["t1234","t2345"],"location":{"lat":39.301234,"lon":-76.601234},'
    b'"requires":["rgb"]},"hold":false,"inputs":{"t1234":null,"t2345":null}}'
)
_NO_RECORDS = FleetRecords()


def bare_keys(fleet: str) -> Keys:
    """A fleet's keys under another prefix, so that no allocator takes it for one of its own."""
    keys = Keys(fleet)
    for name, key in vars(keys).items():
        if key.startswith("covey:"):
            setattr(keys, name, f"bare-{key}")
    return keys


async def _serve(redis: Client, keys: Keys) -> None:
    position, serials = await claim(redis, keys, fence=1), count()
    while True:
        await await_messages(redis, keys, position, 30.0)
        position = await _clear_backlog(redis, keys, position, serials)


async def _clear_backlog(
    redis: Client, keys: Keys, position: Position, serials: Iterator[int]
) -> Position:
    batch = await read_batch(redis, keys, position)
    commit = _pack(keys, batch, serials)
    while batch.full:
        following = await read_batch(redis, keys, position.past(batch))
        position, commit = await asyncio.gather(
            write_commit(redis, position, batch, commit),
            asyncio.to_thread(_pack, keys, following, serials),
        )
        batch = following
    return await write_commit(redis, position, batch, commit) if batch.messages else position


def _pack(keys: Keys, batch: Batch, serials: Iterator[int]) -> Packed:
    commit, changes, latest = Commit(keys), Changes(), {}
    for message in batch.messages:
        raw = message.fields[b"event"]
        event = parse_event(raw, Origin(message.wall))
        device = sender(event)
        latest["devices", device] = raw
        changes.journal.append(JournalEntry(event.type, message.wall, device=device))
        if type(event) in (TaskCompleted, DeviceArrived):
            commit.add_command(device, _ASSIGN % next(serials))
    commit.add_records(latest.items())
    commit.add_changes(_NO_RECORDS, changes)
    return commit.pack()


async def _serve_all(fleets: list[str]) -> None:
    redis = connect(os.environ["COVEY_REDIS_URL"])
    await asyncio.gather(*(_serve(redis, bare_keys(fleet)) for fleet in fleets))


if __name__ == "__main__":
    import uvloop

    tune_collector()
    uvloop.run(_serve_all(sys.argv[1:]))
