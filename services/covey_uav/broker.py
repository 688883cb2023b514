"""The connection to Celery's broker, from the same URLs as Covey's own client takes."""

from typing import Any
from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from covey.errors import BadInput, Problem
from covey.store.urls import RedisUrl, parse_url

_SOCKET_OPTIONS: dict[str, Any] = {"socket_timeout": 5.0, "socket_connect_timeout": 2.0}
_PLACE = "COVEY_BROKER_URL"


def connect_broker(broker_url: str) -> Any:
    url = _parse(broker_url)
    host, port = url.addresses[0]
    return redis.Redis(
        host,
        port,
        url.database,
        unix_socket_path=url.socket,
        ssl=bool(url.tls),
        protocol=2,
        decode_responses=True,
        retry=Retry(NoBackoff(), 0),
        **(url.login | url.tls | _SOCKET_OPTIONS),
    )


def celery_settings(broker_url: str) -> dict[str, Any]:
    """Celery reads a URL's options in its own way, so it gets a URL without them."""
    url = _parse(broker_url)
    user, password = (quote(url.login[part] or "", safe="") for part in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    if url.socket is not None:
        plain = f"redis+socket://{login}{quote(url.socket)}?virtual_host={url.database}"
    else:
        host, port = url.addresses[0]
        plain = f"redis://{login}{f'[{host}]' if ':' in host else host}:{port}/{url.database}"
    return {
        # Unlike `broker_url`, these two aren't overruled by a stray CELERY_BROKER_URL.
        "broker_read_url": plain,
        "broker_write_url": plain,
        "broker_use_ssl": url.tls or False,
        "broker_transport_options": _SOCKET_OPTIONS | {"socket_keepalive": True},
    }


def _parse(broker_url: str) -> RedisUrl:
    scheme = broker_url.partition("://")[0].lower()
    if scheme in ("redis", "rediss", "unix"):
        return parse_url(broker_url, _PLACE)
    cause = "must name a single Redis server, as in redis://127.0.0.1:6379"
    if (topology := scheme.partition("+")[2]) in ("sentinel", "cluster"):
        cause += f". Celery's broker can't be a {topology} URL"
    raise BadInput(Problem(_PLACE, cause))
