"""A TCP proxy between ports of the loopback address, which holds data back when it is told to.

It runs as a script, takes the orders of `network.py` on standard input, and ends when that closes.
As with TCP over a broken link, nothing goes missing from the middle of a connection's data.
"""

import asyncio
import json
import re
import sys
import time
from collections import defaultdict
from contextlib import suppress

import uvloop

_LOOPBACK = "127.0.0.1"
_REQUESTS, _REPLIES = 0, 1
_LOGIN = re.compile(rb"\*3\r\n\$4\r\nAUTH\r\n\$\d+\r\n([\w-]+)\r\n", re.IGNORECASE)
_PING = b"*1\r\n$4\r\nPING\r\n"
_POLL = 0.01

_Chunks = asyncio.Queue[tuple[float, bytes]]


class _Link:
    def __init__(self) -> None:
        self.delays = [0.0, 0.0]
        self.connections: set[asyncio.Task[None]] = set()


class _Proxy:
    def __init__(self) -> None:
        self._links: dict[tuple[str, ...], _Link] = defaultdict(_Link)
        self._servers: list[asyncio.Server] = []

    async def front(self, listen: int, port: int, server: str, client: str | None) -> None:
        async def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with suppress(OSError, asyncio.CancelledError):
                first = await reader.read(65_536)
                link = self._links[client or _redis_user(first), server]
                connection = asyncio.create_task(_connect(link, first, reader, writer, port))
                link.connections.add(connection)
                connection.add_done_callback(link.connections.discard)
                await connection
            writer.close()

        self._servers.append(await asyncio.start_server(accept, _LOOPBACK, listen, backlog=1024))

    async def impair(self, link: list[str], delays: list[float]) -> None:
        self._links[tuple(link)].delays = delays

    async def repair(self, link: list[str], reset: bool) -> None:
        found = self._links[tuple(link)]
        for connection in found.connections if reset else ():
            connection.cancel()
        found.delays = [0.0, 0.0]


def _redis_user(first: bytes) -> str:
    if login := _LOGIN.match(first):
        return login[1].decode()
    # Only a replica pings before it logs in.
    return "replica" if first == _PING else "default"


async def _connect(
    link: _Link, first: bytes, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, port: int
) -> None:
    from_server, to_server = await asyncio.open_connection(_LOOPBACK, port)
    requests, replies = _Chunks(), _Chunks()
    requests.put_nowait((time.monotonic(), first))
    receiving = [_receive(reader, requests), _receive(from_server, replies)]
    sending = [_send(link, _REQUESTS, requests, to_server), _send(link, _REPLIES, replies, writer)]
    tasks = [asyncio.create_task(each) for each in sending + receiving]
    try:
        await asyncio.wait(tasks[: len(sending)], return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        to_server.close()


async def _receive(reader: asyncio.StreamReader, chunks: _Chunks) -> None:
    """The connection's end is an empty chunk, which is held back like any other."""
    with suppress(OSError):
        while data := await reader.read(65_536):
            chunks.put_nowait((time.monotonic(), data))
    chunks.put_nowait((time.monotonic(), b""))


async def _send(link: _Link, direction: int, chunks: _Chunks, to: asyncio.StreamWriter) -> None:
    while True:
        received, data = await chunks.get()
        while time.monotonic() < received + link.delays[direction]:
            await asyncio.sleep(_POLL)
        if not data or to.is_closing():
            return
        to.write(data)


async def _obey() -> None:
    proxy = _Proxy()
    while line := await asyncio.to_thread(sys.stdin.readline):
        action, arguments = json.loads(line)
        await getattr(proxy, action)(**arguments)
        print("done", flush=True)


if __name__ == "__main__":
    uvloop.run(_obey())
