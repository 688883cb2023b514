"""A commit is written whole, by the one writer that is entitled to, or not at all."""

import asyncio

import pytest
from redis import ResponseError

from covey.model.messages import ChangeSettings
from covey.store.batches import claim
from covey.store.commits import Commit
from covey.store.connection import UNAVAILABLE
from covey.store.control import send_control
from covey.store.devices import append_event
from covey.store.errors import Conflict, NoAllocator, Superseded, UnknownFormat
from covey.store.history import stream_lag
from covey.store.streams import read_stream
from tests.store.writer import Writer
from tests.support.store_driver import dump


@pytest.fixture
async def writer(redis, keys):
    await append_event(redis, keys, b"first")
    return await Writer.claiming(redis, keys, fence=5)


async def assert_writes_nothing(writer, batch, error, match, commit=None):
    commit = Commit(writer.keys) if commit is None else commit
    commit.add_records([(("devices", "uav"), b"{}")])
    commit.add_command("uav", b"{}")
    before = await dump(writer.redis, writer.keys)
    with pytest.raises(error, match=match):
        await writer.write(batch, commit)
    assert await dump(writer.redis, writer.keys) == before


async def test_a_later_claim_shuts_the_earlier_writer_out(writer, redis, keys):
    batch = await writer.read()
    await claim(redis, keys, 6)
    await assert_writes_nothing(writer, batch, Conflict, "fence")
    with pytest.raises(Conflict):
        await writer.read()
    with pytest.raises(Superseded):
        await claim(redis, keys, 5)


async def test_a_commit_whose_reply_was_lost_is_not_written_twice(writer):
    batch, before = await writer.read(), writer.position
    await writer.write(batch)
    writer.position = before
    await assert_writes_nothing(writer, batch, Conflict, "last commit")


async def test_events_that_a_failover_lost_are_not_committed(writer, redis, keys):
    batch = await writer.read()
    await redis.xdel(keys.events, batch.messages[-1].id)
    await assert_writes_nothing(writer, batch, Conflict, "lost events")


async def test_an_upload_that_expired_is_not_adopted(writer, keys):
    commit = Commit(keys)
    commit.adopt_upload("m", "gone")
    await assert_writes_nothing(writer, await writer.read(), Conflict, "expired", commit)


async def test_a_key_of_the_wrong_type_is_found_before_the_first_write(writer, redis, keys):
    await redis.set(keys.table("devices"), "text")
    await assert_writes_nothing(writer, await writer.read(), ResponseError, "must be a hash")


@pytest.mark.parametrize("setting", ["maxmemory", "min-replicas-to-write"])
async def test_a_server_that_takes_no_writes_counts_as_unavailable(writer, redis, setting):
    batch = await writer.read()
    await redis.config_set(setting, 1)
    try:
        await assert_writes_nothing(writer, batch, UNAVAILABLE, None)
    finally:
        await redis.config_set(setting, 0)


async def test_a_message_withdrawn_while_it_was_applied_is_not_committed(writer, redis, keys):
    sending = asyncio.create_task(send_control(redis, keys, ChangeSettings(changes={}), 0.3))
    await read_stream(redis, keys.control, "0", wait=30)
    batch, commit = await writer.read(), Commit(keys)
    commit.add_verdict(batch.messages[-1], "accepted")
    with pytest.raises(NoAllocator):
        await sending
    await assert_writes_nothing(writer, batch, Conflict, "withdrawn", commit)


async def test_a_later_format_cannot_be_claimed(writer, redis, keys):
    await redis.hset(keys.meta, "format", 99)
    with pytest.raises(UnknownFormat):
        await claim(redis, keys, 6)
    assert await redis.hmget(keys.meta, "format", "fence") == [b"99", b"5"]


async def test_both_streams_are_read_in_the_order_of_their_stamps(redis, keys):
    for id in ("1000-0", "3000-0", "3000-1", "3000-2", "5000-0"):
        await redis.xadd(keys.events, {"event": ""}, id)
    for id in ("2000-0", "3000-0", "4000-0"):
        await redis.xadd(keys.control, {"control": ""}, id)
    writer, read, heard = await Writer.claiming(redis, keys), [], []
    assert (await stream_lag(redis, keys)).entries == 8
    for _ in range(3):
        batch = await writer.read(3)
        read += [f"{message.stream[0]}{message.wall:g}" for message in batch.messages]
        heard.append(batch.heard_until)
        await writer.write(batch)

    assert read == ["e1", "c2", "e3", "e3", "e3", "c3", "c4", "e5"]
    assert heard == [3, 3, batch.now]
    assert (await stream_lag(redis, keys)).entries == 0
