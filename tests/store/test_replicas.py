"""With `min_replicas`, nothing is acknowledged, and no command is seen, before a replica has it."""

from contextlib import contextmanager

import pytest

from covey.errors import Refused
from covey.store import replication
from covey.store.batches import claim
from covey.store.commits import finish_commit
from covey.store.connection import connect
from covey.store.deletion import delete_fleet
from covey.store.devices import append_event, append_events, read_commands
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror, confirm_uploads
from covey.store.outages import NotReplicated
from covey.store.uploads import upload
from covey_planner.keyring import Keyring
from covey_planner.link import Link
from tests.store.writer import Writer
from tests.support.servers import Server, cluster
from tests.support.store_driver import Fleet, dump
from tests.support.tools import wait_for


@pytest.fixture(scope="module")
def replica(server, tmp_path_factory):
    server.call("CONFIG", "SET", "repl-diskless-sync-delay", 0)
    with Server(tmp_path_factory.mktemp("replica"), f"replicaof 127.0.0.1 {server.port}") as it:
        wait_for(lambda: server.call("INFO").get("slave0", {}).get("state") == "online")
        yield it


@pytest.fixture
async def waiting(server, redis, replica):
    async with connect(f"{server.url}?min_replicas=1") as client:
        yield client


@contextmanager
def stalled(*replicas):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replication, "_PATIENCE_MS", 20)
        for replica in replicas:
            replica.pause()
        try:
            yield
        finally:
            for replica in replicas:
                replica.resume()


async def test_no_kind_of_write_is_acknowledged_without_the_replica(waiting, replica, keys):
    keyring = Keyring(Link(waiting), "first")
    key = await keyring.create("reader", None, None, None, None)
    with stalled(replica):
        for write in (
            lambda: append_event(waiting, keys, b"{}"),
            lambda: append_events(waiting, keys, [b"{}"]),
            lambda: upload(waiting, keys, "m", [b"[]"]),
            lambda: Fleet(waiting, keys.fleet).configure(speedup=2),
            lambda: keyring.create("reader", None, None, None, None),
            lambda: keyring.revoke(key.id),
            lambda: keyring.revoke("one that an earlier try has revoked"),
            lambda: delete_fleet(waiting, keys),
        ):
            with pytest.raises(NotReplicated, match="0 of 1"):
                await write()
    with pytest.raises(Refused, match="no key"):
        await keyring.revoke("none")
    id = await append_event(waiting, keys, b"{}")
    assert replica.call("XRANGE", keys.events, id, id)


async def test_a_command_is_held_until_the_replica_has_its_commit(waiting, redis, replica, keys):
    writer = await Writer.claiming(waiting, keys)
    await writer.bring("m", "a")
    await Fleet(waiting, keys.fleet).arrive("uav")
    mirror = FleetMirror(waiting, keys)
    with stalled(replica):
        with pytest.raises(NotReplicated):
            await writer.step()
        position = await claim(waiting, keys, 2)
        with pytest.raises(NotReplicated):
            await finish_commit(waiting, keys, position)
        await mirror.refresh()
        assert mirror.records.tasks["m"]["a"].state == "assigned"
        assert await read_commands(redis, keys, "uav", "0") == []
        with pytest.raises(NotReplicated):
            await confirm_uploads(waiting, keys, mirror.records.missions["m"])
    held = await dump(redis, keys)
    await finish_commit(waiting, keys, position)
    [first] = await read_commands(redis, keys, "uav", "0")

    # A failover that loses only the release leads to the same entry, which the device has read.
    await redis.delete(keys.commands("uav"))
    for key, value in held.items():
        await redis.restore(key, 0, value, replace=True)
    await finish_commit(waiting, keys, position)
    assert await read_commands(redis, keys, "uav", "0") == [first]


@pytest.mark.slow
async def test_a_cluster_waits_for_the_replica_of_the_fleets_own_node(tmp_path):
    with cluster(tmp_path, replicas=1) as (url, nodes):
        async with connect(f"{url}?min_replicas=1") as redis:
            assert await Keyring(Link(redis), None)._stored(replicated=True) == {}
            for keys in map(Keys, "abc"):
                await Fleet(redis, keys.fleet).arrive("uav")
                await (await Writer.claiming(redis, keys)).bring("m", "a")
                assert await read_commands(redis, keys, "uav", "0")
                with stalled(*nodes[3:]), pytest.raises(NotReplicated):
                    await append_event(redis, keys, b"{}")
                await delete_fleet(redis, keys)
                assert await read_commands(redis, keys, "uav", "0") == []
