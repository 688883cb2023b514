"""JSON, which may have comments and trailing commas, but no key twice."""

import json
import re
from collections import Counter
from typing import Any

import msgspec

from covey.errors import BadInput
from covey.formats.decoding.files import shown
from covey.model.validation import decode_json

# The first group is what must stay, although it may look like a comment or a trailing comma.
_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_COMMENT = re.compile(rb"(%s|/\*(?!.*?\*/).*)|//[^\r\n]*|/\*.*?\*/" % _STRING, re.S)
_TRAILING_COMMA = re.compile(rb"(%s|[\[{]\s*+,)|,(?=\s*+[\]}])" % _STRING, re.S)


def load_json(raw: bytes) -> Any:
    try:
        data = decode_json(raw)
    except BadInput:
        raw = _TRAILING_COMMA.sub(_blanked, _COMMENT.sub(_blanked, raw))
        data = decode_json(raw)
    # A key that lost to its twin takes its colon with it. Counting colons costs a small part of
    # what a look at every object would. An escaped colon upsets the count.
    if raw.count(b":") != msgspec.json.encode(data).count(b":") or b"\\u003" in raw:
        json.loads(raw, object_pairs_hook=_reject_twins, parse_int=str)
    return data


def _blanked(found: re.Match[bytes]) -> bytes:
    """As spaces, so that an error's line and column stay true."""
    return found[1] or re.sub(rb"[^\r\n]", b" ", found[0])


def _reject_twins(pairs: list[tuple[str, Any]]) -> None:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f"the object with id {shown(found['id'])}" if found.get("id") else "one object"
        raise BadInput(f"the key {shown(key)} appears twice in {owner}; remove one")
