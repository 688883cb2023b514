"""Request bodies, read only once the key is accepted and only up to a limit, and answers."""

import asyncio
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

from covey.model.validation import decode_json
from covey_planner.preparing import BYTE_ORDER_MARK
from covey_planner.problems import HttpProblem

SMALL_BODY_BYTES = 64 * 1024


async def read_body(request: Request, limit: int) -> bytearray:
    too_large = HttpProblem(413, f"the body of this request has at most {limit} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HttpProblem(415, "send the body as it is, without a Content-Encoding")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return body


async def read_json(request: Request, limit: int = SMALL_BODY_BYTES) -> Any:
    return decode_body(await read_body(request, limit))


def decode_body(body: bytes | bytearray) -> Any:
    return decode_json(bytes(body).removeprefix(BYTE_ORDER_MARK))


def answer(
    content: BaseModel | bytes, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    # Without the unset fields, a task or a device reads back just as it was given.
    body = content if isinstance(content, bytes) else content.model_dump_json(exclude_unset=True)
    return Response(body, status, headers, "application/json")


async def answer_from_thread(build: Callable[[], BaseModel]) -> Response:
    """For an answer that grows with a mission. `build` must work on a snapshot."""
    return await asyncio.to_thread(lambda: answer(build()))
