"""Links that can be cut or slowed: the controlling end of `proxy.py`."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from covey_cli.stack.ports import choose_port
from covey_cli.stack.stack import LOOPBACK


class Link(NamedTuple):
    client: str
    server: str


class Network:
    def __init__(self) -> None:
        command = [sys.executable, "-P", str(Path(__file__).with_name("proxy.py"))]
        self._proxy = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )

    def front(self, server: str, port: int, client: str | None = None) -> int:
        """A new port that leads to a server's. A client of Redis is known by its user's name."""
        listen = choose_port(LOOPBACK, 0)
        self._order("front", listen=listen, port=port, server=server, client=client)
        return listen

    def impair(self, link: Link, requests: float, replies: float) -> None:
        """Delay each direction by so many seconds; if infinite, until the link is repaired."""
        self._order("impair", link=link, delays=(requests, replies))

    def repair(self, link: Link, reset: bool) -> None:
        """With `reset`, the link's connections break, and what they hold back is lost."""
        self._order("repair", link=link, reset=reset)

    def close(self) -> None:
        self._proxy.communicate()

    def _order(self, action: str, **arguments: Any) -> None:
        assert self._proxy.stdin and self._proxy.stdout
        self._proxy.stdin.write(json.dumps([action, arguments]).encode() + b"\n")
        self._proxy.stdin.flush()
        if not self._proxy.stdout.readline():
            raise ConnectionError("the proxy has stopped")
