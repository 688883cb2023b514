"""Share the fleets out among the allocators.

One heartbeat keeps all of an allocator's leases alive. A lease only says who should serve a fleet:
what makes that safe is its fencing token, which every write to the fleet must show.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from redis.asyncio import RedisCluster

from covey.store import keys as names
from covey.store.connection import UNAVAILABLE, Client, run_at
from covey.store.keys import GATEWAYS, Gateway
from covey.store.scripts import run_script

LEASE_SECONDS = 2.0
# An allocator that has been silent for this long has missed two heartbeats.
_OVERDUE_MS = 600

_KEYS = [names.ALLOCATORS, names.LEASES, names.FLEETS, names.LEASE_EPOCH, names.STANDBYS]
_KEYS_PER_SCAN = 1000
_SCANS_PER_LOOK = 5


class Beat(NamedTuple):
    now: float
    # Since when each gateway has been listening; none if it isn't.
    gateways: dict[Gateway, float | None]
    # Changes whenever allocators, fleets or leases do.
    epoch: bytes
    # This allocator's fleets and their tokens; none if the epoch is the one that it knew.
    leases: dict[str, int] | None
    # It left some fleets for others to take.
    unowned: bool
    # The allocators whose leases may be about to run out.
    overdue: set[str]
    # The fleets for which this allocator stands by, and their owners; none as for `leases`.
    watched: dict[str, str] | None


async def beat(
    redis: Client,
    allocator: str,
    epoch: bytes = b"",
    *,
    declined: Collection[str] = (),
    large: Collection[str] = (),
    outbid: Mapping[str, int] | None = None,
    greedy: bool = False,
) -> Beat:
    """Stay alive, and take a fair share of the fleets: with `greedy`, all that have no owner.

    `declined` fleets are given up. `outbid` names tokens that the allocator's own must exceed.
    Those of its fleets that are `large` get a standby.
    """
    wishes = {
        "declined": dict.fromkeys(declined, True),
        "large": dict.fromkeys(large, True),
        "outbid": {fleet: str(fence) for fleet, fence in (outbid or {}).items()},
        "greedy": greedy,
    }
    keys = _KEYS + [names.gateway_key(via) for via in GATEWAYS]
    life = int(LEASE_SECONDS * 1000)
    now, since, epoch, held, unowned, overdue, duties = await run_script(
        redis, "lease_beat", keys, allocator, life, epoch, msgspec.json.encode(wishes), _OVERDUE_MS
    )
    gateways = {via: float(at) if at else None for via, at in zip(GATEWAYS, since, strict=True)}
    leases = None if held is None else {fleet.decode(): int(fence) for fleet, fence in held}
    watched = None if duties is None else {fleet.decode(): by.decode() for fleet, by in duties}
    late = {name.decode() for name in overdue}
    return Beat(now / 1000, gateways, epoch, leases, bool(unowned), late, watched)


async def resign(redis: Client, allocator: str) -> None:
    """Let the others take over at once."""
    await run_script(redis, "lease_resign", [names.ALLOCATORS, names.LEASE_EPOCH], allocator)


class FleetFinder:
    """Registers the fleets that came to be by nothing but an event, a few thousand keys a call."""

    def __init__(self, redis: Client) -> None:
        self._redis = redis
        self._cursors: dict[str, int] = {}

    async def look(self) -> None:
        if not isinstance(self._redis, RedisCluster):
            return await self._look_at("")
        await self._redis.initialize()
        for node in self._redis.get_primaries():
            with suppress(*UNAVAILABLE):
                await self._look_at(node.name, target_nodes=node)

    async def _look_at(self, node: str, **target: Any) -> None:
        redis: Any = self._redis
        for _ in range(_SCANS_PER_LOOK):
            cursor, keys = await redis.scan(
                self._cursors.get(node, 0), names.ANY_EVENTS, _KEYS_PER_SCAN, "stream", **target
            )
            self._cursors[node] = cursor[node] if isinstance(cursor, dict) else cursor
            found = (names.fleet_of_events(key.decode(errors="replace")) for key in keys)
            if fleets := [fleet for fleet in found if fleet]:
                await run_at(redis, names.FLEETS, "SADD", names.FLEETS, *fleets)
            if not self._cursors[node]:
                return
