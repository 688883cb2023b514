"""Streams are trimmed, but never ahead of what is unread."""

import json
import time

from covey.store import retention
from covey.store.history import read_journal
from covey.store.retention import trim_commands, trim_streams
from tests.store.writer import Writer

TOMORROW = time.time() + 86_400


async def ids(redis, key):
    return [id.decode() for id, _ in await redis.xrange(key)]


async def fill(redis, key, field, *values):
    for number, value in enumerate(values, start=1):
        await redis.xadd(key, {field: json.dumps(value)}, f"{number}000-0")


async def test_events_go_only_once_they_are_committed_and_old(redis, keys):
    await fill(redis, keys.events, "event", 1, 2, 3, 4)
    await redis.xadd(keys.control, {"control": ""}, "9000-0")
    writer = await Writer.claiming(redis, keys)
    await writer.write(await writer.read(3))

    await trim_streams(redis, keys, 0, TOMORROW, retention=60)
    assert await redis.xlen(keys.events) == 4, "an earlier owner trims nothing"
    await trim_streams(redis, keys, 1, 62, retention=60)
    assert await ids(redis, keys.events) == ["2000-0", "3000-0", "4000-0"]
    await trim_streams(redis, keys, 1, TOMORROW, retention=60)
    assert await ids(redis, keys.events) == ["3000-0", "4000-0"]
    assert [await redis.xlen(key) for key in (keys.control, keys.changes)] == [1, 0]


async def test_a_reader_of_the_journal_learns_whether_it_missed_entries(redis, keys, monkeypatch):
    await fill(redis, keys.journal, "entry", *({"type": "x", "at": n} for n in range(6)))
    await Writer.claiming(redis, keys)

    async def missed(*cursors):
        return [(await read_journal(redis, keys, cursor)).missed for cursor in cursors]

    await trim_streams(redis, keys, 1, 62.5, retention=60)
    assert await missed("0-0", "1000-0", "2000-0") == [False, True, False]
    monkeypatch.setattr(retention, "MOST_JOURNAL_ENTRIES", 2)
    await trim_streams(redis, keys, 1, 62.5, retention=60)
    assert await ids(redis, keys.journal) == ["5000-0", "6000-0"]
    assert await missed("3000-0", "4000-0") == [True, False]

    await trim_streams(redis, keys, 1, TOMORROW, retention=60)
    assert await read_journal(redis, keys, "5000-0") == ([], "6000-0", True)


async def test_commands_go_only_once_the_device_has_answered_a_later_one(redis, keys):
    sent = [("assign", "a-1"), ("assign", "a-11"), ("cancel", "a-11"), ("cancel", "its own")]
    stream = keys.commands("uav")
    await fill(redis, stream, "command", *({"type": t, "assignment": a} for t, a in sent))
    await redis.set(keys.commands("spoilt"), "text")
    await Writer.claiming(redis, keys)

    async def left(answered, now=TOMORROW, fence=1):
        await trim_commands(redis, keys, fence, now, 60, {"spoilt": "a", "uav": answered})
        return await redis.xlen(stream)

    assert await left("a-1") == await left("made up") == await left("its own") == 4
    assert await left("a-11", now=30) == await left("a-11", fence=0) == 4
    assert await left("a-11") == 3
