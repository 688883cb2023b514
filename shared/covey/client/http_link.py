"""A device's link through the HTTP gateway: it posts events, and long-polls for commands."""

import asyncio
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from covey.backoff import Backoff
from covey.client.http import client_options, decode, fleet_path, no_answer, segment
from covey.client.link import Listener, Outage, end_task
from covey.errors import CoveyError, Refused, Unreachable

# Below the idle limits that proxies and mobile networks commonly have.
_POLL_WAIT = 25
_TIMEOUT = 10.0
# A local clock is finer than an HTTP date, and is believed if it is this close to one.
_CLOCK_TOLERANCE = 3.0


class HttpLink:
    def __init__(self, url: str, fleet: str, device: str, key: str | None) -> None:
        self._options = client_options(url, key)
        self._events = f"{fleet_path(fleet)}/events"
        self._commands = f"{fleet_path(fleet)}/devices/{segment(device)}/commands"
        self._outage = Outage()
        self._http: httpx.AsyncClient | None = None
        self._polling: asyncio.Task[None] | None = None
        self._device_timeout = None

    async def open(self, listener: Listener) -> float | None:
        self._listener = listener
        # One each: httpx's pool takes time in proportion to its size for every request.
        self._http = self._http or httpx.AsyncClient(**self._options, timeout=_TIMEOUT)
        end, headers = await self._request("GET", self._commands, params={"after": "now"})
        self._polling = asyncio.create_task(self._poll(end["next"]))
        return end.get("time") or _coarse_time(headers)

    async def send(self, events: Sequence[bytes]) -> None:
        body, headers = b"[%s]" % b",".join(events), {"Content-Type": "application/json"}
        await self._request("POST", self._events, content=body, headers=headers)

    async def close(self) -> None:
        await end_task(self._polling)
        if self._http:
            await self._http.aclose()

    async def _poll(self, cursor: str) -> None:
        backoff = Backoff()
        while True:
            # After a break, ask without waiting, to learn at once that it is over.
            params = {"after": cursor, "wait": 0 if self._outage.ongoing else _POLL_WAIT}
            try:
                page, _ = await self._request(
                    "GET", self._commands, params=params, timeout=_POLL_WAIT + _TIMEOUT
                )
                cursor, backoff = page["next"], Backoff()
                for command in page["items"]:
                    self._listener.on_command(json.dumps(command).encode())
            except Unreachable:
                await backoff.wait()
            except Exception as error:
                self._listener.on_refusal(error)
                return

    async def _request(self, method: str, path: str, **options: Any) -> tuple[Any, httpx.Headers]:
        assert self._http
        try:
            try:
                response = await self._http.request(method, path, **options)
                body = decode(response)
            except httpx.RequestError as error:
                raise no_answer(self._http.base_url, error) from None
            except CoveyError as error:
                # Once the URL has worked, an odd answer is a proxy's or a captive portal's.
                if type(error) in (CoveyError, Refused) and self._polling:
                    raise Unreachable(str(error)) from None
                raise
        except Unreachable as error:
            self._outage.begin(error)
            raise
        if self._outage.end():
            self._listener.on_reconnect()
        if (timeout := body.get("device_timeout")) and timeout != self._device_timeout:
            self._device_timeout = timeout
            self._listener.on_device_timeout(timeout)
        return body, response.headers


def _coarse_time(headers: httpx.Headers) -> float | None:
    """For a platform that is too old to tell its time."""
    with suppress(KeyError, ValueError):
        date = parsedate_to_datetime(headers["date"]).timestamp()
        return date if abs(date - time.time()) > _CLOCK_TOLERANCE else None
    return None
