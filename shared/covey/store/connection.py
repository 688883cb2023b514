"""Connect to one server, to Sentinel or to a cluster, as the URL says."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from redis import exceptions
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from covey.errors import BadInput, Problem

Client = Redis | RedisCluster

# The server can't be reached, or can't serve for now. A write that raised one of these may or may
# not have happened. A wrong password is among them too, as `AuthenticationError`.
UNAVAILABLE: tuple[type[Exception], ...] = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.OutOfMemoryError,
    exceptions.ClusterError,
    exceptions.TryAgainError,
    exceptions.RedisClusterException,
)

# No single command blocks for longer, so a longer silence means that the server is gone.
LONGEST_BLOCK = 5.0
_SOCKET_TIMEOUT = LONGEST_BLOCK + 5.0
_CONNECT_TIMEOUT = 2.0
# Replies that mean "not now", and for which redis-py has no class.
_NOT_NOW = ("BUSY ", "MISCONF ", "NOREPLICAS ", "UNBLOCKED ")
_SCHEMES = "redis, rediss, unix, redis+sentinel, rediss+sentinel, redis+cluster or rediss+cluster"
_ENCODE = "In a password, percent-encode / ? and #"
_TLS_FILES = {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}
_TLS_CHOICES: dict[str, dict[str, object]] = {
    "ssl_cert_reqs": {choice: choice for choice in ("required", "optional", "none")},
    "ssl_check_hostname": {"true": True, "false": False},
}
_TLS_OPTIONS = {*_TLS_FILES, *_TLS_CHOICES}
_SENTINEL_OPTIONS = {"sentinel_username", "sentinel_password"}


def connect(url: str) -> Client:
    """A client that connects on first use, answers in bytes, and never repeats a command."""
    try:
        return _client(url)
    except ValueError as error:
        raise BadInput(Problem("Redis URL", str(error))) from None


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


def _as_outage(error: exceptions.ResponseError) -> Exception:
    return exceptions.ConnectionError(str(error)) if str(error).startswith(_NOT_NOW) else error


class _Server(Redis):
    sentinels: Sentinel | None = None

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*args, **options)  # type: ignore[no-untyped-call]
        except exceptions.ResponseError as error:
            raise _as_outage(error) from None

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        await super().aclose(close_connection_pool)
        if self.sentinels:
            await self.sentinels.aclose()


class _Cluster(RedisCluster):
    async def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*args, **options)
        except exceptions.ResponseError as error:
            raise _as_outage(error) from None


def _client(url: str) -> Client:
    parts = _split(url)
    transport, _, topology = parts.scheme.partition("+")
    known = transport in ("redis", "rediss") and topology in ("", "sentinel", "cluster")
    if not known and parts.scheme != "unix":
        raise ValueError(f"the scheme must be {_SCHEMES}, as in redis://127.0.0.1:6379")
    if transport != "unix" and "@" in parts.path + parts.fragment:
        raise ValueError(f"there is an @ after the host. {_ENCODE}")
    credentials, _, hosts = parts.netloc.rpartition("@")
    addresses = [
        _address(host, 26379 if topology == "sentinel" else 6379) for host in hosts.split(",")
    ]
    if len(addresses) > 1 and not topology:
        raise ValueError("several hosts need the scheme redis+sentinel or redis+cluster")
    given = _given_options(credentials, parts.query)
    allowed = {"username", "password"} | (set() if topology == "cluster" else {"db"})
    allowed |= _TLS_OPTIONS if transport == "rediss" else set()
    allowed |= _SENTINEL_OPTIONS if topology == "sentinel" else set()
    if unknown := given.keys() - allowed:
        raise ValueError(f"{parts.scheme}:// has no option {min(unknown)!r}")
    database = given.pop("db", "")
    options: dict[str, Any] = given | {
        "protocol": 2,
        "retry": Retry(NoBackoff(), 0),
        "socket_timeout": _SOCKET_TIMEOUT,
        "socket_connect_timeout": _CONNECT_TIMEOUT,
        "max_connections": 10_000,
        "driver_info": None,
    }
    options |= _database(database)
    if transport == "unix":
        return _Server(unix_socket_path=unquote(parts.path), **options)
    options["ssl"] = transport == "rediss"
    path = parts.path.strip("/")
    if topology == "sentinel":
        return _behind_sentinels(addresses, path, options)
    if topology == "cluster":
        if path not in ("", "0"):
            raise ValueError("a cluster has no numbered databases")
        return _Cluster(
            startup_nodes=[ClusterNode(*address) for address in addresses],
            # A fleet needs only its own slot. The nodes in the URL are remembered for good.
            require_full_coverage=False,
            dynamic_startup_nodes=False,
            **options,
        )
    return _Server(host=addresses[0][0], port=addresses[0][1], **(_database(path) | options))


def _behind_sentinels(
    addresses: list[tuple[str, int]], path: str, options: dict[str, Any]
) -> Redis:
    name, _, database = path.partition("/")
    if not name:
        raise ValueError("name the master, as in redis+sentinel://host:26379/mymaster")
    asking = {
        **{option: value for option, value in options.items() if option.startswith("ssl")},
        **{
            option.removeprefix("sentinel_"): options.pop(option, None)
            for option in _SENTINEL_OPTIONS
        },
        "protocol": 2,
        "socket_timeout": 1.0,
        "socket_connect_timeout": 1.0,
    }
    sentinels = Sentinel(addresses, sentinel_kwargs=asking)
    client = sentinels.master_for(unquote(name), _Server, **(_database(database) | options))
    assert isinstance(client, _Server)
    client.sentinels = sentinels
    return client


def _split(url: str) -> SplitResult:
    scheme, slashes, rest = url.partition("://")
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    # The standard parser takes only one host, so it is spared them all.
    parts = urlsplit(f"{scheme}{slashes}host{rest.removeprefix(authority)}")
    return parts._replace(netloc=authority)


def _address(host: str, default_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{host}")
        return parts.hostname or "localhost", parts.port or default_port
    except ValueError:
        # The parser's own complaint may quote a password.
        raise ValueError(f"can't read the host and port. {_ENCODE}") from None


def _given_options(credentials: str, query: str) -> dict[str, Any]:
    given: dict[str, Any] = dict(parse_qsl(query))
    username, _, password = credentials.partition(":")
    given |= {"username": unquote(username)} if username else {}
    given |= {"password": unquote(password)} if password else {}
    for option in _TLS_FILES & given.keys():
        if not Path(given[option]).is_file():
            raise ValueError(f"{option}: there is no file {given[option]}")
    for option, choices in _TLS_CHOICES.items():
        if option in given:
            if given[option].lower() not in choices:
                raise ValueError(f"{option} must be one of {', '.join(choices)}")
            given[option] = choices[given[option].lower()]
    return given


def _database(path: str) -> dict[str, Any]:
    if path and not path.isdecimal():
        raise ValueError("the database must be a number")
    return {"db": int(path)} if path else {}
