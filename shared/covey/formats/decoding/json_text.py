"""JSON, where a key that appears twice is an error."""

import json
from collections import Counter
from typing import Any

import msgspec

from covey.errors import BadInput
from covey.formats.decoding.files import shown
from covey.model.validation import decode_json


def load_json(raw: bytes) -> Any:
    data = decode_json(raw)
    # A key that lost to its twin takes its colon with it. Counting colons costs a small part of
    # what a look at every object would. An escaped colon upsets the count.
    if raw.count(b":") != msgspec.json.encode(data).count(b":") or b"\\u003" in raw:
        json.loads(raw, object_pairs_hook=_reject_twins, parse_int=str)
    return data


def _reject_twins(pairs: list[tuple[str, Any]]) -> None:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f"the object with id {shown(found['id'])}" if found.get("id") else "one object"
        raise BadInput(f"the key {shown(key)} appears twice in {owner}; remove one")
