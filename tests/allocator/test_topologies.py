"""Sentinel, Cluster, and Debian's Redis over TLS."""

import asyncio
from collections import Counter
from contextlib import ExitStack

import pytest
from redis import ConnectionError as RedisConnectionError

from covey.store.connection import server_time
from tests.support.leases import fleet_owners
from tests.support.servers import Allocator, Server, cluster, sentinel_group
from tests.support.store_driver import Fleet, chain, eventually, fleet_at
from tests.support.tools import free_port, self_signed

pytestmark = pytest.mark.slow


async def test_a_mission_goes_on_through_a_sentinel_failover(tmp_path):
    with sentinel_group(tmp_path) as (url, master, replica), Allocator(url, tmp_path / "log"):
        async with fleet_at(url) as fleet:
            await fleet.configure(policy="priority")
            mission = await fleet.submit(chain(5))
            await fleet.arrive("uav")
            await fleet.work("uav", 2)
            third = await fleet.command("uav")
            head = master.call("HGET", fleet.keys.meta, "head")

            async def replicated():
                return replica.call("HGET", fleet.keys.meta, "head") == head

            await eventually(replicated)
            master.kill()
            await eventually(lambda: fleet.complete("uav", third))
            await fleet.work("uav", 2)
            records = await fleet.completion(mission)

        assert replica.call("ROLE")[0] == "master"
        assert [len(task.attempts) for task in records.tasks[mission].values()] == [1] * 5


async def test_three_allocators_even_out_thirty_fleets_on_a_cluster(tmp_path):
    with ExitStack() as stack:
        url, nodes = stack.enter_context(cluster(tmp_path))
        allocators = [stack.enter_context(Allocator(url, tmp_path / name)) for name in "ab"]
        async with fleet_at(url) as any_fleet:
            fleets = [Fleet(any_fleet.redis, f"fleet{number}") for number in range(30)]

            async def shared_as(*shares):
                async def reached():
                    owners = await fleet_owners(any_fleet.redis)
                    return tuple(Counter(owners.values()).values()) == shares

                await eventually(reached, f"shares of {shares}")

            async def each(action):
                return await asyncio.gather(*map(action, fleets))

            # Nothing is registered: the fleets have to be found on all three nodes.
            await each(lambda fleet: fleet.arrive("uav"))
            await shared_as(15, 15)
            await each(lambda fleet: fleet.configure(policy="priority"))
            await each(lambda fleet: fleet.submit(chain(6), id="m"))
            await each(lambda fleet: fleet.work("uav", 2))

            allocators.append(stack.enter_context(Allocator(url, tmp_path / "c")))
            await shared_as(10, 10, 10)
            await each(lambda fleet: fleet.work("uav", 2))

            allocators[0].kill()
            await each(lambda fleet: fleet.work("uav", 2))
            await shared_as(15, 15)
            for records in await each(lambda fleet: fleet.completion("m")):
                assert [len(task.attempts) for task in records.tasks["m"].values()] == [1] * 6

        assert all(node.call("KEYS", "covey:*:meta") for node in nodes)
        for allocator in allocators:
            assert '"level": "error"' not in allocator.log.read_text()


async def test_a_mission_runs_on_redis_7_over_tls(tmp_path):
    (certificate, key), port = self_signed(tmp_path), free_port()
    tls = [f"tls-port {port}", f'tls-cert-file "{certificate}"', f'tls-key-file "{key}"']
    untrusting = f"rediss://:s%2Fcret@127.0.0.1:{port}/3"
    url = f"{untrusting}?ssl_ca_certs={certificate}"
    with (
        Server(tmp_path, *tls, "tls-auth-clients no", debian=True, password="s/cret"),
        Allocator(url, tmp_path / "log") as allocator,
    ):
        async with fleet_at(untrusting) as fleet:
            with pytest.raises(RedisConnectionError, match="certificate"):
                await server_time(fleet.redis)
        async with fleet_at(url) as fleet:
            await fleet.configure(policy="priority")
            mission = await fleet.submit(chain(3))
            await fleet.arrive("uav")
            await fleet.work("uav", 3)
            await fleet.completion(mission)
        assert "cret" not in allocator.log.read_text()
