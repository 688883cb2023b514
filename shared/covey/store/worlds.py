"""A world's networks, each stored once in chunks, and reading a world on its own.

A network lies apart from the records, so a change of zones or wind doesn't write it again.
"""

import asyncio
import secrets
import zlib
from collections.abc import Iterable, Sequence
from typing import Literal

import msgspec
from redis.exceptions import TryAgainError

from covey.model import NO_WORLD, Network, World
from covey.model.fleet import WORLD, FleetRecords
from covey.model.matrix import Matrix
from covey.model.world import digest, digest_of
from covey.store.connection import Client, run_at
from covey.store.keys import Keys
from covey.store.uploads import stage

# At most a megabyte.
_CELLS_PER_CHUNK = 131_072


class _Rows(msgspec.Struct, array_like=True):
    """Whole rows of seconds, compressed. The type is the smaller one that loses nothing."""

    type: Literal["<f4", "<f8"]
    packed: bytes


def encode_network(network: Network) -> list[bytes]:
    """First all but its seconds, as JSON, and then those."""
    chunks = [network.model_dump_json(exclude_unset=True, exclude={"seconds"}).encode()]
    array = network.seconds.array
    step = max(1, _CELLS_PER_CHUNK // len(array))
    for first in range(0, len(array), step):
        rows = array[first : first + step]
        kind: Literal["<f4", "<f8"] = "<f4" if (rows.astype("<f4") == rows).all() else "<f8"
        packed = zlib.compress(rows.astype(kind).tobytes(), level=1)
        chunks.append(msgspec.msgpack.encode(_Rows(kind, packed)))
    return chunks


def decode_network(chunks: Sequence[bytes]) -> Network:
    import numpy as np

    fields = msgspec.json.decode(chunks[0])
    size, filled = len(fields["places"]), 0
    cells = np.empty(size * size)
    for chunk in chunks[1:]:
        rows = msgspec.msgpack.decode(chunk, type=_Rows)
        values = np.frombuffer(zlib.decompress(rows.packed), rows.type)
        cells[filled : filled + len(values)] = values
        filled += len(values)
    return Network(**fields, seconds=Matrix(cells[:filled].reshape(size, size)))


async def upload_network(redis: Client, keys: Keys, digest: str, chunks: Sequence[bytes]) -> str:
    """Returns the name for `ChangeWorld.uploads`, which is never given out again."""
    name = f"{digest}-{secrets.token_hex(12)}"
    await stage(redis, keys.network(name), chunks)
    return name


async def download_networks(
    redis: Client, keys: Keys, uploads: Iterable[str]
) -> dict[str, Network]:
    """By upload, without those that are gone."""
    networks = {}
    for upload in uploads:
        key = keys.network(upload)
        count = await run_at(redis, key, "LLEN", key)
        chunks = [await run_at(redis, key, "LINDEX", key, index) for index in range(count)]
        if chunks and all(chunks):
            networks[upload] = await asyncio.to_thread(decode_network, chunks)
    return networks


async def read_world(
    redis: Client, keys: Keys, known: World = NO_WORLD, networks: bool = True
) -> World:
    """A fleet's world; `known` itself if that is the same. Only new networks are fetched."""
    records, table = FleetRecords(), keys.table(WORLD[0])
    records.put(WORLD, await run_at(redis, table, "HGET", table, WORLD[1]))
    uploads = list(records.network_uploads.values()) if networks else []
    have = {digest(network): network for network in known.networks.values()}
    found = {upload: have[digest_of(upload)] for upload in uploads if digest_of(upload) in have}
    found |= await download_networks(redis, keys, (each for each in uploads if each not in found))
    if any(upload not in found for upload in uploads):
        raise TryAgainError("the world has changed meanwhile")
    records.add_networks(found)
    return known if records.world == known else records.world
