"""Health checks for containers, which have no curl: `python -m covey_cli.health api|probe|redis`.

`api` asks the planner whether it is ready, `probe` asks a service's metrics port the same, and
`redis` passes once the server takes the deployment's password and has loaded its data.
"""

import http.client
import os
import sys
from contextlib import closing

_TIMEOUT = 5.0
_PORTS = {"api": "COVEY_PORT", "probe": "COVEY_METRICS_PORT"}


def ping_redis(url: str) -> None:
    import redis

    with redis.Redis.from_url(url, socket_connect_timeout=_TIMEOUT) as server:
        server.ping()


def answers(address: str, path: str) -> bool:
    with closing(http.client.HTTPConnection(address, timeout=_TIMEOUT)) as server:
        try:
            server.request("GET", path)
            return server.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False


def main() -> None:
    match sys.argv[1:]:
        case ["redis"]:
            import redis

            from covey_cli.connection import setting

            try:
                ping_redis(setting("redis_url") or sys.exit("there is no COVEY_REDIS_URL yet"))
            except (redis.RedisError, ValueError) as error:
                sys.exit(f"Redis isn't ready: {error}")
        case [check] if check in _PORTS:
            port = os.environ.get(_PORTS[check]) or "8000"
            if not answers(f"127.0.0.1:{port}", "/readyz"):
                sys.exit(f"the service on port {port} isn't ready")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
