"""Every error leaves as an RFC 9457 problem document."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis.exceptions import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from covey.errors import BadInput, CoveyError, Problem, Refused
from covey.service import redact
from covey.status.views import Fault, ProblemDocument
from covey.store.connection import UNAVAILABLE
from covey.store.errors import NoAllocator
from covey.store.outages import cause_of
from covey_planner.processes import ProcessDied

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)
_RETRY = {"Retry-After": "1"}


class HttpProblem(HTTPException):
    """An error that only HTTP has a word for."""


def unavailable(detail: str) -> HttpProblem:
    return HttpProblem(503, detail, _RETRY)


def install(app: FastAPI) -> None:
    expected = (CoveyError, HTTPException, RequestValidationError, ClientDisconnect, RedisError)
    for kind in (*expected, *UNAVAILABLE, Exception):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case BadInput():
            return _document(422, str(error), error.problems)
        case RequestValidationError():
            faults = (Problem(str(e["loc"][1]), e["msg"]) for e in error.errors())
            return await _handle(request, BadInput(*faults))
        case Refused(kind="invalid"):
            return _document(422, error.reason, [Problem("", error.reason)])
        case Refused(kind="not_found"):
            return _document(404, error.reason)
        case ProcessDied():
            log.error("intake_died")
            return _document(503, str(error), headers=_RETRY)
        case NoAllocator():
            return _document(503, str(error), headers=_RETRY)
        case CoveyError():
            # A conflict, or stored data that this version can't open: asking again won't help.
            return _document(409, str(error))
        case HttpProblem():
            return _document(error.status_code, error.detail, headers=error.headers)
        case HTTPException():
            detail = f"there is no {request.method} {request.scope['path'][:200]}; see /docs"
            return _document(error.status_code, detail, headers=error.headers)
        case ClientDisconnect():
            return _document(400, "the connection closed before the whole body had come")
    if isinstance(error, UNAVAILABLE):
        detail = f"{cause_of(error)}; try again shortly. A change may or may not have been made"
        return _document(503, detail, headers=_RETRY)
    if isinstance(error, RedisError):
        log.error("redis_refused", extra={"error": str(error)})
        return _document(503, f"Redis refused a command: {redact(str(error))}", headers=_RETRY)
    return _document(500, "a fault in the planner; its log has the traceback")


def _document(
    status: int,
    detail: str,
    problems: Iterable[Problem] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        errors=[Fault(place=place, cause=cause) for place, cause in problems],
    )
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)
