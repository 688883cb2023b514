"""A mission's tasks, stored in chunks. An upload expires unless a commit adopts it."""

import asyncio
import secrets
from collections.abc import Sequence
from functools import cache

from pydantic import TypeAdapter
from redis.exceptions import TryAgainError

from covey.model import Task
from covey.model.validation import paused_collector
from covey.store.connection import Client, run_at
from covey.store.keys import Keys
from covey.store.scripts import run_script

_ORPHAN_SECONDS = 900
_TASKS_PER_CHUNK = 1000
_BYTES_PER_CHUNK = 1024 * 1024


def encode_chunks(tasks: Sequence[Task]) -> list[bytes]:
    """JSON arrays of the tasks, in order. There is always at least one."""
    chunks: list[bytes] = []
    rows: list[bytes] = []
    size = 0
    for task in tasks:
        if len(rows) == _TASKS_PER_CHUNK or size > _BYTES_PER_CHUNK:
            chunks.append(b"[%s]" % b",".join(rows))
            rows, size = [], 0
        rows.append(task.__pydantic_serializer__.to_json(task, exclude_unset=True))
        size += len(rows[-1])
    return [*chunks, b"[%s]" % b",".join(rows)]


async def upload(
    redis: Client, keys: Keys, mission: str, chunks: Sequence[bytes], label: str = ""
) -> str:
    """Store the chunks, and return the name for `SubmitMission.upload` or `AddTasks.upload`.

    The name begins with `label`, which must hold no colon, and is never given out again.
    """
    name = f"{label}-{secrets.token_hex(12)}".removeprefix("-")
    await stage(redis, keys.upload(mission, name), chunks)
    return name


async def stage(redis: Client, key: str, chunks: Sequence[bytes]) -> None:
    """Store a list that expires unless a commit adopts it."""
    for count, chunk in enumerate(chunks, start=1):
        stored = await run_script(
            redis, "upload_chunk", [key], chunk, _ORPHAN_SECONDS, replicated=count == len(chunks)
        )
        if stored != count:
            raise TryAgainError("the server lost part of an upload")


async def download(redis: Client, keys: Keys, mission: str, name: str) -> list[Task] | None:
    """The tasks of an upload, or none if it is gone. Other coroutines run between chunks."""
    key = keys.upload(mission, name)
    length = await run_at(redis, key, "LLEN", key)
    tasks: list[Task] = []
    for first in range(0, length, 8):
        if not (chunks := await run_at(redis, key, "LRANGE", key, first, first + 7)):
            return None
        for chunk in chunks:
            tasks += await decode_chunk(chunk)
    return tasks if length else None


async def decode_chunk(chunk: bytes) -> list[Task]:
    await asyncio.sleep(0)
    with paused_collector():
        tasks = _chunk_adapter().validate_json(chunk)
    # A task's set of the fields that were given is a third of its size, and most sets are alike.
    shared: dict[frozenset[str], set[str]] = {}
    for task in tasks:
        given = shared.setdefault(frozenset(task.model_fields_set), task.model_fields_set)
        object.__setattr__(task, "__pydantic_fields_set__", given)
    return tasks


@cache
def _chunk_adapter() -> TypeAdapter[list[Task]]:
    return TypeAdapter(list[Task])
