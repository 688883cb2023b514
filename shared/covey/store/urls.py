"""Read a Redis URL. Every client, Celery's too, is made from what is found here."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from covey.errors import BadInput, Problem

_SCHEMES = "redis, rediss, unix, redis+sentinel, rediss+sentinel, redis+cluster or rediss+cluster"
_ENCODE = "In a password, percent-encode / ? and #"
_TLS_FILES = {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}
_TLS_CHOICES: dict[str, dict[str, object]] = {
    "ssl_cert_reqs": {choice: choice for choice in ("required", "optional", "none")},
    "ssl_check_hostname": {"true": True, "false": False},
}
_TLS_OPTIONS = {*_TLS_FILES, *_TLS_CHOICES}
_SENTINEL_OPTIONS = {"sentinel_username", "sentinel_password"}


class RedisUrl(NamedTuple):
    # "sentinel", "cluster", or empty for one server.
    topology: str
    addresses: list[tuple[str, int]]
    # The path of a Unix socket, in place of the addresses.
    socket: str | None
    # The name by which the sentinels know the master.
    master: str
    database: int
    # These three are arguments for redis-py. `tls` is empty if there is none.
    login: dict[str, Any]
    sentinel_login: dict[str, Any]
    tls: dict[str, Any]
    # How many replicas must have a write before it is acknowledged.
    min_replicas: int


def parse_url(url: str, place: str = "Redis URL") -> RedisUrl:
    try:
        return _parse(url)
    except ValueError as error:
        raise BadInput(Problem(place, str(error))) from None


def _parse(url: str) -> RedisUrl:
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
    allowed = {"username", "password", "min_replicas"}
    allowed |= set() if topology == "cluster" else {"db"}
    allowed |= _TLS_OPTIONS if transport == "rediss" else set()
    allowed |= _SENTINEL_OPTIONS if topology == "sentinel" else set()
    if unknown := given.keys() - allowed:
        raise ValueError(f"{parts.scheme}:// has no option {min(unknown)!r}")

    master, database = "", "" if transport == "unix" else parts.path.strip("/")
    if topology == "sentinel":
        master, _, database = database.partition("/")
        if not master:
            raise ValueError("name the master, as in redis+sentinel://host:26379/mymaster")
    if topology == "cluster" and database not in ("", "0"):
        raise ValueError("a cluster has no numbered databases")
    return RedisUrl(
        topology,
        addresses,
        socket=unquote(parts.path) if transport == "unix" else None,
        master=unquote(master),
        database=_number(given.get("db") or database, "the database"),
        login={name: given.get(name) for name in ("username", "password")},
        sentinel_login={name: given.get(f"sentinel_{name}") for name in ("username", "password")},
        tls=_tls(given) if transport == "rediss" else {},
        min_replicas=_number(given.get("min_replicas", ""), "min_replicas"),
    )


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


def _tls(given: dict[str, Any]) -> dict[str, Any]:
    """The checks are spelt out, since Celery makes none unless it is told to."""
    options = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    options |= {name: given[name] for name in _TLS_OPTIONS & given.keys()}
    if options["ssl_cert_reqs"] == "none":
        options["ssl_check_hostname"] = False
    return options


def _number(text: str, what: str) -> int:
    if text and not text.isdecimal():
        raise ValueError(f"{what} must be a number")
    return int(text or 0)
