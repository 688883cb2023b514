"""Bring a world, or some of its keys, into a fleet."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from covey.model import NO_WORLD, World
from covey.model.messages import ChangeWorld
from covey.model.validation import parse, paused_collector
from covey.model.world import digest, digest_of, emptied
from covey.model.world_json import decode_world
from covey.store.worlds import encode_network, upload_network
from covey_planner.fleet import Fleet
from covey_planner.preparing import BYTE_ORDER_MARK

# For the time-out, a chunk of a network counts as this many tasks.
_TASKS_PER_CHUNK = 200


class PackedNetwork(NamedTuple):
    digest: str
    chunks: list[bytes]


class PackedWorld(NamedTuple):
    """The keys to replace. `networks` is none if those are to stay."""

    rest: World
    networks: Mapping[str, PackedNetwork] | None


@paused_collector()
def pack_body(whole: bool, body: bytes) -> PackedWorld:
    """With `whole`, the keys that aren't given are emptied. So is any that is null."""
    data = decode_world(body.removeprefix(BYTE_ORDER_MARK))
    if isinstance(data, dict):
        data = (dict(NO_WORLD) if whole else {}) | emptied(data)
    return _pack(parse(World, data))


async def change_world(fleet: Fleet, changes: World, edition: int | None = None) -> None:
    """Replace the keys that `changes` was given, unless the world is past this `edition`."""
    await send_world(fleet, await asyncio.to_thread(_pack, changes), edition)


async def send_world(fleet: Fleet, packed: PackedWorld, edition: int | None) -> None:
    await fleet.require_allocator()
    stored = (await fleet.current()).records.network_uploads.values()
    by_digest, new, size = {digest_of(upload): upload for upload in stored}, [], 0
    for network in (packed.networks or {}).values():
        if network.digest not in by_digest:
            by_digest[network.digest] = await upload_network(fleet.link.redis, fleet.keys, *network)
            new.append(by_digest[network.digest])
            size += _TASKS_PER_CHUNK * len(network.chunks)
    uploads = None
    if packed.networks is not None:
        uploads = {name: by_digest[network.digest] for name, network in packed.networks.items()}
    async with fleet.mirror.expecting_networks(new):
        await fleet.send(ChangeWorld(changes=packed.rest, uploads=uploads, edition=edition), size)


def _pack(world: World) -> PackedWorld:
    given = {key: getattr(world, key) for key in world.model_fields_set}
    if given.pop("networks", None) is None:
        return PackedWorld(world, None)
    networks = {
        name: PackedNetwork(digest(network), encode_network(network))
        for name, network in world.networks.items()
    }
    return PackedWorld(World.model_construct(**given), networks)
