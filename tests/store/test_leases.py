"""How allocators share the fleets out."""

from collections import Counter

from covey.store import keys as names
from covey.store.devices import append_event
from covey.store.keys import Keys
from covey.store.leases import FleetFinder, beat, resign
from covey.store.platform import list_fleets, live_allocators
from tests.support.leases import fleet_owners


async def register(redis, count):
    await redis.sadd(names.FLEETS, *(f"f{number}" for number in range(count)))


async def shares(redis, allocators):
    for allocator in allocators * 2:
        await beat(redis, allocator)
    return sorted(Counter((await fleet_owners(redis)).values()).values())


async def test_fleets_are_evened_out_with_no_needless_move(redis):
    await register(redis, 7)
    assert await shares(redis, "a") == [7]
    assert await shares(redis, "abc") == [2, 2, 3]
    before = await fleet_owners(redis)
    await register(redis, 9)
    assert await shares(redis, "abc") == [3, 3, 3]
    assert before.items() <= (await fleet_owners(redis)).items()
    await resign(redis, "b")
    assert await shares(redis, "ac") == [4, 5]


async def test_a_standby_takes_a_fleet_only_when_its_lease_has_run_out(redis):
    await register(redis, 1)
    first = await beat(redis, "owner")
    assert 1.9 < await redis.zscore(names.ALLOCATORS, "owner") / 1000 - first.now < 2.1
    standby = await beat(redis, "standby")
    assert standby.leases == {}
    assert (await beat(redis, "standby", standby.epoch)).leases is None

    await redis.zadd(names.ALLOCATORS, {"owner": first.now * 1000})
    assert (await beat(redis, "standby", standby.epoch)).leases["f0"] > first.leases["f0"]
    assert (await beat(redis, "owner", first.epoch)).leases == {}


async def test_an_outage_of_the_server_moves_no_lease(redis):
    await register(redis, 2)
    await shares(redis, "ab")
    before = await fleet_owners(redis)
    await redis.zadd(names.ALLOCATORS, {"a": 1, "b": 1})
    assert await live_allocators(redis) == []
    await beat(redis, "a")
    assert await fleet_owners(redis) == before


async def test_a_declined_fleet_ends_up_with_an_allocator_that_can_serve_it(redis):
    await register(redis, 2)
    await shares(redis, ["old", "new"])
    [fleet] = (await beat(redis, "old")).leases
    assert (await beat(redis, "old", declined=[fleet])).leases == {}
    assert (await beat(redis, "new")).unowned
    assert len((await beat(redis, "new", greedy=True)).leases) == 2
    assert fleet not in (await beat(redis, "old", declined=[fleet])).leases


async def test_only_the_owner_can_outbid_a_token_from_a_clock_that_ran_ahead(redis):
    await register(redis, 1)
    ahead = (await beat(redis, "owner")).leases["f0"] + 10**12
    assert (await beat(redis, "other", outbid={"f0": ahead})).leases == {}
    assert (await beat(redis, "owner", outbid={"f0": ahead})).leases == {"f0": ahead + 1}


async def test_fleets_are_found_among_many_keys_and_look_alikes(redis):
    await redis.mset({f"other:{number}": "" for number in range(8000)})
    await append_event(redis, Keys("real"), b"")
    for key in (
        Keys("real").commands("x}:events"),
        "covey:{not a name}:events",
        b"covey:{\xff}:events",
    ):
        await redis.xadd(key, {"event": ""})
    finder = FleetFinder(redis)
    for _ in range(2):
        await finder.look()
    assert await list_fleets(redis) == ["real"]


async def test_a_large_fleet_has_one_standby_which_alone_takes_it_over(redis):
    await register(redis, 1)
    await beat(redis, "owner")
    await shares(redis, "ab")
    assert (await beat(redis, "a")).watched == {}
    now = (await beat(redis, "owner", large=["f0"])).now
    watched = {name: (await beat(redis, name)).watched for name in "ab"}
    other, standby = sorted(watched, key=lambda name: len(watched[name]))
    assert (watched[other], watched[standby]) == ({}, {"f0": "owner"})

    await redis.zadd(names.ALLOCATORS, {"owner": (now + 1.3) * 1000})
    assert "owner" in (await beat(redis, standby)).overdue
    await resign(redis, "owner")
    assert (await beat(redis, other)).leases == {}
    assert [*(await beat(redis, standby, large=["f0"])).leases] == ["f0"]
    assert (await beat(redis, other)).watched == {"f0": standby}
    await beat(redis, standby)
    assert (await beat(redis, other)).watched == {}
