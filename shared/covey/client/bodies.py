"""The bodies that the requester's client sends, and the stream that it reads."""

import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from covey.errors import BadInput

if TYPE_CHECKING:
    from covey.model import Mission

_OF_A_SCENARIO = {"devices", "world"}


def mission_body(mission: "Mission | Mapping[str, Any]") -> dict[str, Any]:
    """Without what only a scenario has."""
    if isinstance(mission, BaseModel):
        return mission.model_dump(mode="json", exclude_unset=True, exclude=_OF_A_SCENARIO)
    if not isinstance(mission, Mapping):
        raise BadInput(f"a mission must be a Mission or a dict, not a {type(mission).__name__}")
    return {name: value for name, value in mission.items() if name not in _OF_A_SCENARIO}


def encode(body: Any) -> bytes:
    """Bytes are taken to be JSON already."""
    if isinstance(body, bytes):
        return body

    def plain(value: Any) -> Any:
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json", exclude_unset=True)
        if isinstance(value, datetime):
            return value.isoformat()
        raise TypeError(f"a {type(value).__name__} is not a JSON value")

    try:
        return json.dumps(body, default=plain, separators=(",", ":")).encode()
    except (TypeError, ValueError) as error:
        raise BadInput(str(error)) from None


def server_sent_events(chunks: Iterable[bytes]) -> Iterator[dict[str, str]]:
    """Split as bytes: as text, a line would also end at the Unicode separators in a task's id."""
    rest, message = b"", dict[str, str]()
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        for line in lines:
            name, _, value = line.decode().removesuffix("\r").partition(":")
            if name:
                message[name] = value.removeprefix(" ")
            elif message and not value:
                yield message
                message = {}
