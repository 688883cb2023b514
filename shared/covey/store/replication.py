"""Commands that return only once the URL's `min_replicas` have what they wrote or saw."""

from typing import Any

from redis.asyncio import RedisCluster
from redis.exceptions import AskError, TryAgainError

from covey.store.connection import Client, min_replicas, run_at
from covey.store.keys import probe_key
from covey.store.outages import NotReplicated, as_outage

_PATIENCE_MS = 2000


async def write_replicated(redis: Client, key: str, *command: Any) -> Any:
    """As `run_at`. Raises `NotReplicated` if a failover could still undo the write."""
    if not min_replicas(redis):
        return await run_at(redis, key, *command)
    return await _run_and_wait(redis, key, command)


async def read_replicated(redis: Client, key: str, *command: Any) -> Any:
    """For a read from which a sender is told that its earlier write has been made."""
    if not min_replicas(redis):
        return await run_at(redis, key, *command)
    # WAIT covers only what came before this connection's own last write.
    return await _run_and_wait(redis, key, command, _probe(key))


async def check_writable(redis: Client, key: str) -> None:
    """Raise what any write beside `key` would raise now."""
    await write_replicated(redis, key, *_probe(key))


def _probe(key: str) -> tuple[Any, ...]:
    return "SET", probe_key(key), "", "PX", 60_000


async def _run_and_wait(redis: Client, key: str, *commands: tuple[Any, ...]) -> Any:
    """All on one connection: after a failover, another might lead to another master."""
    wanted = min_replicas(redis)
    target, options = {}, {}
    if isinstance(redis, RedisCluster):
        await redis.initialize()
        target = {"target_nodes": redis.get_node_from_key(key)}
        options = {"allow_redirections": False}
    pipeline: Any = redis.pipeline(transaction=False)
    for command in (*commands, ("WAIT", wanted, _PATIENCE_MS)):
        pipeline.execute_command(*command, **target)
    replies = await pipeline.execute(raise_on_error=False, **options)
    error = next((as_outage(each) for each in replies if isinstance(each, Exception)), None)
    if error is None and replies[-1] >= wanted:
        return replies[0]
    if error is None:
        error = NotReplicated(f"{replies[-1]} of {wanted} replicas confirmed a write in time")
    elif isinstance(error, AskError):
        error = TryAgainError("the key has moved to another node")
    if isinstance(error, NotReplicated | TryAgainError):
        await _look_for_master(redis)
    raise error


async def _look_for_master(redis: Client) -> None:
    """A master without replicas may be one that has been replaced, and doesn't know it."""
    if isinstance(redis, RedisCluster):
        await redis.nodes_manager.initialize()
    else:
        await redis.connection_pool.disconnect(inuse_connections=False)
