"""Requests that are repeated while the platform is away."""

import json as jsonlib
import time
from collections.abc import Iterator, Mapping
from typing import Any

import httpx

from covey.backoff import Backoff
from covey.client.bodies import encode, server_sent_events
from covey.client.http import client_options, decode, no_answer
from covey.errors import Unreachable

Json = dict[str, Any]

# Reading, planning and storing the largest mission takes a while.
_ANSWER_TIMEOUT = 300.0
_JOURNAL_TIMEOUT = 30.0
_CONNECT_TIMEOUT = 5.0


class Patience:
    """Counts from the first failure."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._backoff = seconds, Backoff()
        self._deadline: float | None = None

    @property
    def tried(self) -> bool:
        """Whether a try has failed, which may have taken effect all the same."""
        return self._deadline is not None

    def pause_or_raise(self, error: Unreachable) -> None:
        self._deadline = self._deadline or time.monotonic() + self._seconds
        if (left := self._deadline - time.monotonic()) <= 0:
            raise error from None
        time.sleep(min(self._backoff.next_delay(), left))


class Requests:
    def __init__(self, url: str, key: str | None) -> None:
        timeout = httpx.Timeout(_ANSWER_TIMEOUT, connect=_CONNECT_TIMEOUT)
        self._http = httpx.Client(**client_options(url, key), timeout=timeout)

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        patience: Patience,
        method: str,
        path: str,
        json: Any = None,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        raw: bool = False,
    ) -> Any:
        body = None if json is None else encode(json)
        headers = {**(headers or {}), **({"Content-Type": "application/json"} if body else {})}
        while True:
            try:
                response = self._http.request(
                    method, path, content=body, params=given(params or {}), headers=headers
                )
                return response.content if raw and response.is_success else decode(response)
            except httpx.RequestError as error:
                patience.pause_or_raise(no_answer(self._http.base_url, error))
            except Unreachable as error:
                patience.pause_or_raise(error)

    def journal(
        self, path: str, cursor: str | None, params: Json, seconds: float
    ) -> Iterator[Json]:
        """Resumes after each break of up to so many seconds."""
        patience = Patience(seconds)
        while True:
            try:
                with self._http.stream(
                    "GET",
                    path,
                    params=given(params | {"after": cursor}),
                    timeout=_JOURNAL_TIMEOUT,
                ) as response:
                    if not response.is_success:
                        response.read()
                        decode(response)
                    patience = Patience(seconds)
                    for message in server_sent_events(response.iter_bytes()):
                        cursor = message.get("id", cursor)
                        if message.get("event") == "trimmed":
                            yield {"type": "trimmed", "cursor": cursor}
                        elif "event" not in message and "data" in message:
                            yield jsonlib.loads(message["data"]) | {"cursor": cursor}
                if not params["follow"]:
                    return
                patience.pause_or_raise(Unreachable("the platform ended the journal's stream"))
            except httpx.RequestError as error:
                patience.pause_or_raise(no_answer(self._http.base_url, error))
            except Unreachable as error:
                patience.pause_or_raise(error)


def given(values: Mapping[str, Any]) -> Json:
    return {name: value for name, value in values.items() if value is not None}
