"""A server's keys as JSON lines, a command each: unlike a snapshot, any server can load them."""

import json
from base64 import b64decode, b64encode
from pathlib import Path

SAMPLES = Path(__file__).parent


async def export(redis):
    """The commands that make every key that does not expire."""
    keys = []
    for key in sorted(await redis.keys("covey:*")):
        if await redis.ttl(key) >= 0:
            continue
        match await redis.type(key):
            case b"hash":
                commands = [["HSET", *row] for row in (await redis.hgetall(key)).items()]
            case b"list":
                commands = [["RPUSH", item] for item in await redis.lrange(key, 0, -1)]
            case b"set":
                commands = [["SADD", item] for item in await redis.smembers(key)]
            case b"string":
                commands = [["SET", await redis.get(key)]]
            case b"stream":
                entries = await redis.xrange(key)
                commands = [["XADD", id, *sum(fields.items(), ())] for id, fields in entries]
            case other:
                raise NotImplementedError(other)
        keys += [[name, *map(_text, (key, *arguments))] for name, *arguments in commands]
    return keys


async def restore(redis, path):
    async with redis.pipeline() as pipeline:
        for line in path.read_bytes().splitlines():
            words = json.loads(line)
            pipeline.execute_command(
                *(w if type(w) is str else b64decode(w["base64"]) for w in words)
            )
        await pipeline.execute()


def _text(value):
    try:
        return value.decode()
    except UnicodeDecodeError:
        return {"base64": b64encode(value).decode()}
