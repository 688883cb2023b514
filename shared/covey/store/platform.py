"""What the fleets share: the list of them, and which allocators and gateways are alive."""

import asyncio
from collections.abc import Callable

from covey.store import keys as names
from covey.store.connection import UNAVAILABLE, Client, run_at, server_time
from covey.store.keys import FLEETS, Gateway, Keys, gateway_key
from covey.store.replication import check_writable
from covey.store.scripts import run_script

_GATEWAY_BEAT = 0.5
_GATEWAY_LIFE_MS = 2000


async def register_fleet(redis: Client, keys: Keys) -> None:
    """Have an allocator take the fleet at once, rather than when it comes across its events."""
    await run_at(redis, FLEETS, "SADD", FLEETS, keys.fleet)


async def list_fleets(redis: Client) -> list[str]:
    return sorted(name.decode() for name in await run_at(redis, FLEETS, "SMEMBERS", FLEETS))


async def live_allocators(redis: Client) -> list[str]:
    key = names.ALLOCATORS
    now = await server_time(redis, key)
    alive = await run_at(redis, key, "ZRANGEBYSCORE", key, int(now * 1000), "+inf")
    return sorted(name.decode() for name in alive)


async def allocator_is_alive(redis: Client) -> bool:
    """A server that refuses writes makes every allocator seem dead, so that is raised instead."""
    if await live_allocators(redis):
        return True
    await check_writable(redis, names.ALLOCATORS)
    return False


async def keep_gateway_alive(
    redis: Client, via: Gateway, listening: Callable[[], bool] = lambda: True
) -> None:
    """Run this for as long as a gateway does. While none runs, its devices don't time out."""
    unbroken = False
    while True:
        try:
            if up := listening():
                key = gateway_key(via)
                await run_script(redis, "gateway_beat", [key], _GATEWAY_LIFE_MS, int(unbroken))
            unbroken = up
        except UNAVAILABLE:
            unbroken = False
        await asyncio.sleep(_GATEWAY_BEAT)


async def announce_optimizer(redis: Client) -> None:
    """Repeat this for as long as an optimizer could advise at once."""
    await run_at(redis, names.OPTIMIZER, "SET", names.OPTIMIZER, 1, "PX", _GATEWAY_LIFE_MS)


async def optimizer_is_ready(redis: Client) -> bool:
    return bool(await run_at(redis, names.OPTIMIZER, "EXISTS", names.OPTIMIZER))
