"""Run the Lua scripts in the folder `lua`. A line `-- include NAME` stands for that file."""

import hashlib
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from redis.exceptions import NoScriptError

from covey.store.connection import Client, run_at
from covey.store.replication import write_replicated


async def run_script(
    redis: Client, name: str, keys: Sequence[str], *arguments: Any, replicated: bool = False
) -> Any:
    source, digest = _script(name)
    run = write_replicated if replicated else run_at
    try:
        return await run(redis, keys[0], "EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:
        return await run(redis, keys[0], "EVAL", source, len(keys), *keys, *arguments)


@cache
def _script(name: str) -> tuple[bytes, str]:
    text = (Path(__file__).parent / "lua" / f"{name}.lua").read_bytes()
    source = re.sub(rb"(?m)^-- include (\w+)", lambda line: _script(line[1].decode())[0], text)
    return source, hashlib.sha1(source, usedforsecurity=False).hexdigest()
