"""A commit that is too large for one script is still atomic and fenced."""

from collections import Counter
from itertools import pairwise

import pytest

from covey.model.messages import ChangeMission
from covey.store import commits, writes
from covey.store.batches import claim
from covey.store.commits import finish_commit
from covey.store.errors import Conflict
from covey.store.history import read_journal
from covey.store.mirror import FleetMirror
from tests.store.writer import Writer

MOST = 20
TASKS = [f"t{number}" for number in range(100)]
CANCEL = ChangeMission(mission="m", action="cancel")


class Crash(Exception):
    pass


@pytest.fixture
async def writer(redis, keys, monkeypatch):
    for module in (commits, writes):
        monkeypatch.setattr(module, "MOST_WRITES", MOST)
    writer = await Writer.claiming(redis, keys)
    await writer.bring("m", TASKS)
    return writer


@pytest.fixture
def before_each_script(monkeypatch):
    """Takes a coroutine function, which is given the name of the script that is about to run."""
    run_script = commits.run_script

    def install(hook):
        async def hooked(redis, name, *arguments, **options):
            await hook(name)
            return await run_script(redis, name, *arguments, **options)

        monkeypatch.setattr(commits, "run_script", hooked)

    return install


async def states(mirror):
    await mirror.refresh()
    records = mirror.records
    return records.missions["m"].state, Counter(task.state for task in records.tasks["m"].values())


async def written(redis, keys):
    return await redis.hlen(keys.table("tasks:m")) + await redis.xlen(keys.journal)


async def test_no_script_writes_much_and_readers_see_all_or_nothing(
    writer, redis, keys, before_each_script
):
    follower, sizes, seen = FleetMirror(redis, keys), [], []

    async def look(_):
        sizes.append(await written(redis, keys))
        seen.append((await states(follower), await states(FleetMirror(redis, keys))))

    before_each_script(look)
    await writer.step(CANCEL)
    await look("")
    nothing, everything = ("running", {}), ("cancelled", {"cancelled": len(TASKS)})
    assert seen == [(nothing, nothing)] + [(everything, everything)] * (len(seen) - 1)
    assert max(after - before for before, after in pairwise(sizes)) <= MOST
    assert await redis.hlen(keys.table("tasks:m")) == len(TASKS)
    assert [await redis.ttl(key) > 0 for key in await redis.keys(keys.parts("*"))] == [True]


@pytest.mark.parametrize("scripts", [0, 1, 3])
async def test_the_next_writer_finishes_what_was_committed(
    writer, redis, keys, before_each_script, scripts
):
    left = iter(range(scripts, -100, -1))

    async def crash(_):
        if next(left) == 0:
            raise Crash

    before_each_script(crash)
    with pytest.raises(Crash):
        await writer.step(CANCEL)
    await finish_commit(redis, keys, await claim(redis, keys, 2))

    committed = scripts > 0
    assert await redis.hlen(keys.table("tasks:m")) == committed * len(TASKS)
    told = Counter(entry.type for _, entry in (await read_journal(redis, keys)).entries)
    assert told["mission_cancelled"] == committed
    assert [await redis.ttl(key) > 0 for key in await redis.keys(keys.parts("*"))] == [True]


async def test_a_writer_that_was_superseded_writes_no_further_part(
    writer, redis, keys, before_each_script
):
    async def supersede(name):
        if name == "write_part":
            await claim(redis, keys, 2)

    before_each_script(supersede)
    with pytest.raises(Conflict):
        await writer.step(CANCEL)
    assert await redis.hlen(keys.table("tasks:m")) == 0


async def test_parts_that_a_failover_lost_are_not_committed(
    writer, redis, keys, before_each_script
):
    async def lose_one(_):
        await redis.rpop(*await redis.keys(keys.parts("*")))

    before_each_script(lose_one)
    with pytest.raises(Conflict, match="lost parts"):
        await writer.step(CANCEL)
    assert await states(FleetMirror(redis, keys)) == ("running", {})


def test_a_few_large_records_are_split_too(keys):
    commit = commits.Commit(keys)
    commit.add_records((("tasks:m", id), b"x" * (writes.MOST_BYTES // 3)) for id in "abcde")
    assert [len(writes.decode_part(part).tables[0][1]) // 2 for _, part in commit.pack().parts] == [
        2,
        2,
        1,
    ]
