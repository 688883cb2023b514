"""A world to and from JSON, a row at a time: 25 million Python numbers would take a gigabyte."""

from collections.abc import Iterator
from math import inf
from typing import Any

import msgspec

from covey.model.validation import decode_json
from covey.model.world import Network, World

_CELLS_AT_ONCE = 50_000
_SMALL_BYTES = 1024 * 1024


def decode_world(raw: bytes) -> Any:
    """As `decode_json`, but the rows of large networks are left for the model to decode."""
    if len(raw) <= _SMALL_BYTES:
        return decode_json(raw)
    try:
        keys = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        networks = msgspec.json.decode(keys.pop("networks"), type=dict[str, dict[str, msgspec.Raw]])
        rows = {
            name: msgspec.json.decode(network.pop("seconds"), type=list[msgspec.Raw])
            for name, network in networks.items()
        }
    except (msgspec.DecodeError, KeyError, RecursionError, UnicodeError):
        # The model says what is wrong, if anything is.
        return decode_json(raw)
    decoded = {name: _decoded(each) | {"seconds": rows[name]} for name, each in networks.items()}
    return _decoded(keys) | {"networks": decoded}


def encode_world(world: World) -> Iterator[bytes]:
    """Its JSON in pieces, with the keys that were given."""
    rest = world.model_dump_json(exclude_unset=True, exclude={"networks"}).encode()
    if "networks" not in world.model_fields_set:
        yield rest
        return
    yield rest[:-1] + (b',"networks":{' if rest != b"{}" else b'"networks":{')
    for number, (name, network) in enumerate(world.networks.items()):
        yield b"," * bool(number) + msgspec.json.encode(name) + b":"
        yield from _encode_network(network)
    yield b"}}"


def _encode_network(network: Network) -> Iterator[bytes]:
    rest = network.model_dump_json(exclude_unset=True, exclude={"seconds"}).encode()
    yield rest[:-1] + b',"seconds":['
    array = network.seconds.array
    step = max(1, _CELLS_AT_ONCE // len(array))
    for first in range(0, len(array), step):
        rows = array[first : first + step]
        whole = rows.max() < inf and (rows == rows.round()).all()
        # msgspec writes infinity as null.
        text = msgspec.json.encode((rows.astype(int) if whole else rows).tolist())
        yield b"," * bool(first) + text[1:-1].replace(b".0,", b",")
    yield b"]}"


def _decoded(values: dict[str, msgspec.Raw]) -> dict[str, Any]:
    return {key: decode_json(bytes(value)) for key, value in values.items()}
