"""Ids in paths. An id is any text, so an escaped slash must not count as a separator."""

import re
from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import Path
from starlette.convertors import Convertor, register_url_convertor
from starlette.types import ASGIApp, Receive, Scope, Send

from covey.limits import MAX_ID_CHARS
from covey.model.fields import ID_PATTERN

PathId = Annotated[str, Path(min_length=1, max_length=MAX_ID_CHARS, pattern=ID_PATTERN)]

FLEET = "/v1/fleets/{fleet:id}"
MISSION = FLEET + "/missions/{mission:id}"
TASK = MISSION + "/tasks/{task:ids}"
DEVICE = FLEET + "/devices/{device:ids}"

_STRUCTURAL = re.compile(r"[%/\n]")


class _Id(Convertor[str]):
    regex = "[^/]+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return quote(value, safe="")


class _IdWithSlashes(_Id):
    """Some proxies unescape slashes, and people leave them as they are."""

    regex = ".+"


register_url_convertor("id", _Id())
register_url_convertor("ids", _IdWithSlashes())


def segment(id: str) -> str:
    """An id as one segment of a URL's path."""
    return id.replace(".", "%2E") if id in (".", "..") else quote(id, safe="")


class KeepEscapedSlashes:
    """Routes see the path decoded but for %2F, %25 and %0A, which the convertors then decode."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and b"%" in (raw := scope.get("raw_path") or b""):
            parts = (unquote(part) for part in raw.split(b"/"))
            kept = (_STRUCTURAL.sub(lambda found: quote(found[0], safe=""), part) for part in parts)
            scope["path"] = "/".join(kept)
        await self._app(scope, receive, send)
