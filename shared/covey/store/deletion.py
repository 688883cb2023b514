"""Delete a fleet while the allocators run."""

from typing import Any

from redis.asyncio import RedisCluster

from covey.model.fleet import FLEET_TABLES
from covey.store import keys as names
from covey.store.connection import Client, run_at
from covey.store.keys import Keys
from covey.store.scripts import run_script

_FENCE_KEPT_SECONDS = 300
_KEYS_PER_SCAN = 1000


async def fleet_exists(redis: Client, keys: Keys) -> bool:
    """One whose deletion was broken off still does."""
    listed = await run_at(redis, names.FLEETS, "SISMEMBER", names.FLEETS, keys.fleet)
    return bool(listed or await run_at(redis, keys.meta, "HEXISTS", keys.meta, "deleting"))


async def delete_fleet(redis: Client, keys: Keys) -> None:
    """If this is cut short, the fleet is empty but can't be served until it is deleted again."""
    streams = [keys.events, keys.control, keys.changes, keys.journal]
    tables = map(keys.table, FLEET_TABLES)
    await run_script(redis, "begin_deletion", [keys.meta, *streams, *tables], replicated=True)
    await _unlink_the_rest(redis, keys)
    # Late, since an allocator that has just come across its events would list it again.
    platform = [names.FLEETS, names.LEASES, names.STANDBYS, names.LEASE_EPOCH]
    await run_script(redis, "unregister_fleet", platform, keys.fleet, replicated=True)
    await run_script(redis, "end_deletion", [keys.meta], _FENCE_KEPT_SECONDS, replicated=True)


async def _unlink_the_rest(redis: Client, keys: Keys) -> None:
    cursor: Any = 0
    while True:
        scan = "SCAN", cursor, "MATCH", f"{keys.prefix}*", "COUNT", _KEYS_PER_SCAN
        cursor, found = await run_at(redis, keys.meta, *scan)
        if isinstance(redis, RedisCluster):
            (cursor,) = cursor.values()
        if doomed := [key for key in found if key != keys.meta.encode()]:
            await run_at(redis, keys.meta, "UNLINK", *doomed)
        if not cursor:
            return
