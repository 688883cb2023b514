"""Run the Lua scripts in the folder `lua`."""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from redis.exceptions import NoScriptError

from covey.store.connection import Client, run_at


async def run_script(redis: Client, name: str, keys: Sequence[str], *arguments: Any) -> Any:
    source, digest = _script(name)
    try:
        return await run_at(redis, keys[0], "EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:
        return await run_at(redis, keys[0], "EVAL", source, len(keys), *keys, *arguments)


@cache
def _script(name: str) -> tuple[bytes, str]:
    source = (Path(__file__).parent / "lua" / f"{name}.lua").read_bytes()
    return source, hashlib.sha1(source, usedforsecurity=False).hexdigest()
