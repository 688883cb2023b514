"""Finding and checking TCP ports."""

import errno
import os
import random
import socket

from covey.errors import BadInput

# Below the range that outgoing connections use, so none takes a port while its server restarts.
_QUIET_PORTS = range(15_000, 32_768)


def choose_port(host: str, wanted: int, preferred: int | None = None) -> int:
    """`wanted` if it can be had. For 0, `preferred` if that is free, and else any free one."""
    candidates = [wanted] if wanted else random.SystemRandom().sample(_QUIET_PORTS, 200)
    if preferred and not wanted:
        candidates.insert(0, preferred)
    for port in candidates:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            socket.create_server((host, port), family=family).close()
        except (OSError, UnicodeError, TypeError) as error:
            number = getattr(error, "errno", None)
            if number != errno.EADDRINUSE:
                known = number in errno.errorcode
                cause = os.strerror(number).lower() if number and known else "unknown host"
                raise BadInput(f"can't listen on {address(host, port)}: {cause}") from None
        else:
            return port
    raise BadInput(f"port {port} on {host} is in use; choose another, or 0 for any free one")


def reachable_host(host: str) -> str:
    """Where this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(host, host)


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
