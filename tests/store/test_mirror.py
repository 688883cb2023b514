"""A mirror always shows what some commit left."""

import asyncio

import pytest

from covey.model.messages import AddTasks, ChangeMission, ChangeSettings
from covey.store import mirror as module
from covey.store.errors import Damaged
from covey.store.mirror import FleetMirror
from tests.store.writer import Writer
from tests.support.store_driver import Fleet


@pytest.fixture
async def writer(redis, keys):
    writer = await Writer.claiming(redis, keys)
    await writer.step(ChangeSettings(changes={"policy": "priority"}))
    await writer.bring("m", "ab", open=True)
    return writer


async def test_it_reports_exactly_what_changed(writer, redis, keys):
    seen = []
    mirror = FleetMirror(redis, keys, seen.append)
    assert (await mirror.refresh()).reloaded
    await Fleet(redis, keys.fleet).arrive("uav")
    await writer.step()
    await writer.bring("m", "c", AddTasks)

    update = await mirror.wait(30)
    tables = {"fleet": "fleet", "devices": "uav", "device_specs": "uav", "missions": "m"}
    assert update == (False, {*tables.items(), ("tasks:m", "a")})
    assert mirror.records == writer.dispatcher.records
    assert await mirror.refresh() == (False, set())
    assert seen[1:] == [update]


async def test_it_reloads_after_falling_behind_the_trimming(writer, redis, keys):
    mirror = FleetMirror(redis, keys)
    for kept in (0, 1):
        await mirror.refresh()
        await writer.bring(f"first{kept}", "x")
        await writer.bring(f"second{kept}", "y")
        await redis.xtrim(keys.changes, maxlen=kept, approximate=False)
        assert (await mirror.refresh()).reloaded
        assert mirror.records == writer.dispatcher.records


@pytest.mark.parametrize("moment", range(1, 6))
async def test_commits_at_any_moment_of_a_load_leave_it_whole(
    writer, redis, keys, monkeypatch, moment
):
    await Fleet(redis, keys.fleet).arrive("uav")
    await writer.bring("other", "xy")
    reads = 0

    def interrupted(read):
        async def interrupted_read(*arguments):
            nonlocal reads
            if (reads := reads + 1) == moment:
                await writer.step(ChangeMission(mission="m", action="cancel"))
                await writer.step(ChangeSettings(changes={"retention": 1e-6}))
                assert "m" not in writer.dispatcher.records.missions
                await writer.bring("m", "pq")
            return await read(*arguments)

        return interrupted_read

    monkeypatch.setattr(module, "run_at", interrupted(module.run_at))
    monkeypatch.setattr(module, "run_script", interrupted(module.run_script))
    mirror = FleetMirror(redis, keys)
    await mirror.refresh()
    assert list(mirror.records.specs["m"]) == ["p", "q"]
    assert mirror.records == writer.dispatcher.records


async def test_each_of_many_readers_sees_the_commit_before_its_call(writer, redis, keys):
    mirror = FleetMirror(redis, keys)

    async def sees(mission):
        await mirror.refresh()
        return mission in mirror.records.missions

    readers = []
    for number in range(10):
        await writer.bring(f"m{number}", "a")
        readers += [asyncio.create_task(sees(f"m{number}")) for _ in range(3)]
    assert all(await asyncio.gather(*readers))


async def test_tasks_that_somebody_deleted_are_reported(writer, redis, keys):
    await redis.delete(*await redis.keys(f"{keys.prefix}upload:*"))
    with pytest.raises(Damaged, match="mission m"):
        await FleetMirror(redis, keys).refresh()


async def test_an_expected_upload_is_not_fetched_within_a_refresh(writer, redis, keys, monkeypatch):
    mirror = FleetMirror(redis, keys)
    await mirror.refresh()
    await writer.bring("big", "xy")
    async with mirror.expecting("big", writer.dispatcher.records.missions["big"].uploads[0]):
        monkeypatch.delattr(module, "decode_chunk")
        await mirror.refresh()
    assert mirror.records == writer.dispatcher.records


async def test_tables_and_uploads_too_big_for_one_read_are_loaded(writer, redis, keys):
    await writer.bring("big", [f"t{number}" for number in range(2500)])
    await writer.step(ChangeMission(mission="big", action="cancel"))
    mirror = FleetMirror(redis, keys)
    await mirror.refresh()
    assert mirror.records == writer.dispatcher.records
    assert list(mirror.records.specs["big"]) == list(writer.dispatcher.records.specs["big"])
