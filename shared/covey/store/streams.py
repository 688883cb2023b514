"""Stream ids, and reading streams. A cursor is the id of the last entry read."""

import re
import reprlib
import time
from collections.abc import Mapping
from typing import NamedTuple

from covey.errors import BadInput, Problem
from covey.store.connection import LONGEST_BLOCK, Client, run_at

START = "0-0"


class Entry(NamedTuple):
    id: str
    fields: dict[bytes, bytes]


def order(id: str) -> tuple[int, int]:
    milliseconds, _, serial = id.partition("-")
    return int(milliseconds), int(serial or 0)


def stamp(id: str) -> float:
    """When an entry was added, as Unix time on the server."""
    return int(id.partition("-")[0]) / 1000


def check_cursor(cursor: str) -> str:
    if not re.fullmatch(r"[0-9]{1,19}(-[0-9]{1,19})?", cursor):
        raise BadInput(Problem("after", f"{reprlib.repr(cursor)} is not a cursor"))
    return cursor


async def read_streams(
    redis: Client, cursors: Mapping[str, str], count: int = 100, wait: float = 0.0
) -> dict[str, list[Entry]]:
    """New entries of some streams of one fleet, waiting up to `wait` seconds for the first.

    The server ends a wait up to 0.1 s late. Streams without news are left out.
    """
    deadline = time.monotonic() + wait
    while True:
        block = ("BLOCK", max(1, round(min(wait, LONGEST_BLOCK) * 1000))) if wait > 0 else ()
        command = ("XREAD", "COUNT", count, *block, "STREAMS", *cursors, *cursors.values())
        reply = await run_at(redis, next(iter(cursors)), *command)
        if reply or (wait := deadline - time.monotonic()) <= 0:
            return {
                key.decode(): [Entry(id.decode(), fields) for id, fields in entries]
                for key, entries in reply
            }


async def read_stream(
    redis: Client, key: str, after: str, count: int = 100, wait: float = 0.0
) -> list[Entry]:
    return (await read_streams(redis, {key: check_cursor(after)}, count, wait)).get(key, [])


async def stream_end(redis: Client, key: str) -> str:
    """The cursor from which only entries that are yet to come are read."""
    last = await run_at(redis, key, "XREVRANGE", key, "+", "-", "COUNT", 1)
    return str(last[0][0].decode()) if last else START
