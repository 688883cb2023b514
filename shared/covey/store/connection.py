"""Connect to one server, to Sentinel or to a cluster, as the URL says."""

from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from covey.store.outages import UNAVAILABLE as UNAVAILABLE
from covey.store.outages import as_outage
from covey.store.urls import RedisUrl, parse_url

Client = Redis | RedisCluster

# No single command blocks for longer, so a longer silence means that the server is gone.
LONGEST_BLOCK = 5.0
_SOCKET_TIMEOUT = LONGEST_BLOCK + 5.0
_CONNECT_TIMEOUT = 2.0


def connect(url: str) -> Client:
    """A client that connects on first use, answers in bytes, and never repeats a command."""
    parsed = parse_url(url)
    client = _client(parsed)
    client.min_replicas = parsed.min_replicas
    return client


def min_replicas(redis: Client) -> int:
    return redis.min_replicas if isinstance(redis, _Server | _Cluster) else 0


async def server_time(redis: Client, key: str = "") -> float:
    """Unix time on the server; in a cluster, on the node that holds `key`."""
    seconds, microseconds = await run_at(redis, key, "TIME")
    return int(seconds) + int(microseconds) / 1e6


async def run_at(redis: Client, key: str, *command: Any) -> Any:
    """Run a command where `key` lives, which spares a cluster's client from asking about it."""
    if isinstance(redis, RedisCluster):
        await redis.initialize()
        return await redis.execute_command(*command, target_nodes=redis.get_node_from_key(key))
    return await redis.execute_command(*command)  # type: ignore[no-untyped-call]


class _Server(Redis):
    sentinels: Sentinel | None = None
    min_replicas = 0

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*args, **options)  # type: ignore[no-untyped-call]
        except exceptions.ResponseError as error:
            raise as_outage(error) from None

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        await super().aclose(close_connection_pool)
        if self.sentinels:
            await self.sentinels.aclose()


class _Cluster(RedisCluster):
    min_replicas = 0

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*args, **options)
        except exceptions.ResponseError as error:
            raise as_outage(error) from None


def _client(url: RedisUrl) -> _Server | _Cluster:
    options: dict[str, Any] = url.login | {
        "protocol": 2,
        "retry": Retry(NoBackoff(), 0),
        "socket_timeout": _SOCKET_TIMEOUT,
        "socket_connect_timeout": _CONNECT_TIMEOUT,
        "max_connections": 10_000,
        "driver_info": None,
    }
    if url.socket is not None:
        return _Server(unix_socket_path=url.socket, db=url.database, **options)
    tls: dict[str, Any] = url.tls | {"ssl": bool(url.tls)}
    if url.topology == "cluster":
        return _Cluster(
            startup_nodes=[ClusterNode(*address) for address in url.addresses],
            # A fleet needs only its own slot. The nodes in the URL are remembered for good.
            require_full_coverage=False,
            dynamic_startup_nodes=False,
            **(options | tls),
        )
    options |= tls | {"db": url.database}
    if not url.topology:
        return _Server(host=url.addresses[0][0], port=url.addresses[0][1], **options)
    asking = {"protocol": 2, "socket_timeout": 1.0, "socket_connect_timeout": 1.0}
    sentinels = Sentinel(url.addresses, sentinel_kwargs=url.sentinel_login | tls | asking)
    client = sentinels.master_for(url.master, _Server, **options)
    assert isinstance(client, _Server)
    client.sentinels = sentinels
    return client
