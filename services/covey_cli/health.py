"""Health checks for containers, which have no curl: `python -m covey_cli.health api|probe|redis`.

`api` asks the planner whether it is ready, `probe` asks a service's metrics port the same, and
`redis` passes once the server takes the deployment's password and has loaded its data.
"""

import http.client
import os
import ssl
import sys
from contextlib import closing

_TIMEOUT = 5.0
_PORTS = {"api": "COVEY_PORT", "probe": "COVEY_METRICS_PORT"}


def redis_trouble(url: str) -> str | None:
    """Why the server can't be used just now; none if it can."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    from redis import RedisError

    from covey.errors import BadInput
    from covey.store.connection import UNAVAILABLE, connect, run_at

    async def ping() -> None:
        server = connect(url)
        try:
            await run_at(server, "covey", "PING")
        finally:
            await server.aclose()

    # In a thread of its own, in case this one has an event loop running.
    with ThreadPoolExecutor(1) as thread:
        error = thread.submit(asyncio.run, ping()).exception()
    if error and not isinstance(error, (RedisError, BadInput, *UNAVAILABLE)):
        raise error
    return (str(error) or type(error).__name__) if error else None


def answers(address: str, path: str, tls: bool = False) -> bool:
    server = http.client.HTTPConnection(address, timeout=_TIMEOUT)
    if tls:
        # Nothing secret is sent, and the certificate is for a name that this address lacks.
        unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
        server = http.client.HTTPSConnection(address, timeout=_TIMEOUT, context=unchecked)
    with closing(server):
        try:
            server.request("GET", path)
            return server.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False


def main() -> None:
    match sys.argv[1:]:
        case ["redis"]:
            from covey_cli.connection import setting

            url = setting("redis_url")
            if trouble := redis_trouble(url) if url else "there is no COVEY_REDIS_URL yet":
                sys.exit(f"Redis isn't ready: {trouble}")
        case [check] if check in _PORTS:
            port = os.environ.get(_PORTS[check]) or "8000"
            tls = check == "api" and bool(os.environ.get("COVEY_TLS_CERT"))
            if not answers(f"127.0.0.1:{port}", "/readyz", tls):
                sys.exit(f"the service on port {port} isn't ready")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
