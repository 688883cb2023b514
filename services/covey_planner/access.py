"""Who is asking, and whether they may. A route lists one of the guards at the end."""

import re
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from covey.status.views import KeyView
from covey_planner.fleet import calling_key
from covey_planner.problems import HttpProblem
from covey_planner.state import planner_of

_BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="A key or a device token")
# A key that is limited to a fleet opens that fleet's routes, and no others but these. They hold
# nothing of any fleet, or keep to the caller's own.
_FOR_ANY_FLEET = re.compile(r"/v1/(fleets|plans|schema|keys(/[^/]+)?)|/dashboard/session")
_READING = ("operator", "reader")


def bearer_secret(request: Request) -> bytes:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not (given := secret.encode("latin-1").strip()):
        detail = "send a key, as the header 'Authorization: Bearer KEY'"
        raise HttpProblem(401, detail, {"WWW-Authenticate": "Bearer"})
    return given


async def identify(request: Request) -> KeyView:
    key = await planner_of(request).keyring.find(bearer_secret(request))
    if key is None:
        detail = "this key is unknown, or has been revoked"
    elif key.expires_at and key.expires_at <= datetime.now(UTC):
        detail = f"this key expired at {key.expires_at:%Y-%m-%d %H:%M:%S} UTC"
    else:
        return key
    raise HttpProblem(401, detail, {"WWW-Authenticate": 'Bearer error="invalid_token"'})


async def _caller(
    request: Request, _: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> KeyView:
    key = await identify(request)
    elsewhere = key.fleet not in (None, request.path_params.get("fleet"))
    if elsewhere and not _FOR_ANY_FLEET.fullmatch(request.scope["path"]):
        raise limited_to_its_fleet(key) if key.role in _READING else forbidden(key)
    calling_key.set(key.id)
    return key


Caller = Annotated[KeyView, Depends(_caller)]


def forbidden(caller: KeyView) -> HttpProblem:
    if caller.role == "join":
        return HttpProblem(403, f"this key can only be used to join fleet {caller.fleet}")
    if caller.role == "device":
        who = f"device {caller.device!r} in fleet {caller.fleet}"
        return HttpProblem(403, f"this token can only speak and read as {who}")
    return HttpProblem(403, "this key is read-only, and this needs an operator key")


def limited_to_its_fleet(caller: KeyView) -> HttpProblem:
    return HttpProblem(403, f"this key is limited to fleet {caller.fleet}")


def visible_fleets(caller: KeyView, fleets: list[str]) -> list[str]:
    return [fleet for fleet in fleets if caller.fleet in (None, fleet)]


def _is_own(caller: KeyView, request: Request) -> bool:
    path = request.path_params
    same_device = path.get("device", caller.device) == caller.device
    return caller.role == "device" and path["fleet"] == caller.fleet and same_device


async def _operator(caller: Caller) -> None:
    if caller.role != "operator":
        raise forbidden(caller)


async def _operator_of_all(caller: Caller) -> None:
    await _operator(caller)
    if caller.fleet:
        raise HttpProblem(403, "this needs an operator key that isn't limited to one fleet")


async def _reader(caller: Caller) -> None:
    if caller.role not in _READING:
        raise forbidden(caller)


async def _operator_or_join(caller: Caller) -> None:
    if caller.role not in ("operator", "join"):
        raise forbidden(caller)


async def _operator_or_device(caller: Caller, request: Request) -> None:
    if caller.role != "operator" and not _is_own(caller, request):
        raise forbidden(caller)


async def _reader_or_device(caller: Caller, request: Request) -> None:
    if caller.role not in _READING and not _is_own(caller, request):
        raise forbidden(caller)


OPERATOR = [Depends(_operator)]
OPERATOR_OF_ALL = [Depends(_operator_of_all)]
READER = [Depends(_reader)]
OPERATOR_OR_JOIN = [Depends(_operator_or_join)]
# A device is let in only where the path names its own fleet, and no other device.
OPERATOR_OR_DEVICE = [Depends(_operator_or_device)]
READER_OR_DEVICE = [Depends(_reader_or_device)]
