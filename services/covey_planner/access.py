"""Who is asking, and whether they may. A route lists one of the guards at the end."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from covey.status.views import KeyView
from covey_planner.fleet import calling_key
from covey_planner.problems import HttpProblem
from covey_planner.state import planner_of

_BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="A key or a device token")


async def identify(request: Request) -> KeyView:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not (given := secret.encode("latin-1").strip()):
        detail = "send a key, as the header 'Authorization: Bearer KEY'"
        raise HttpProblem(401, detail, {"WWW-Authenticate": "Bearer"})
    if key := await planner_of(request).keyring.find(given):
        return key
    challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
    raise HttpProblem(401, "this key is unknown, or has been revoked", challenge)


async def _caller(
    request: Request, _: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> KeyView:
    caller = await identify(request)
    calling_key.set(caller.id)
    return caller


Caller = Annotated[KeyView, Depends(_caller)]


def forbidden(caller: KeyView) -> HttpProblem:
    if caller.role == "device":
        who = f"device {caller.device!r} in fleet {caller.fleet}"
        return HttpProblem(403, f"this token can only speak and read as {who}")
    return HttpProblem(403, "this key is read-only, and this needs an operator key")


def _is_own(caller: KeyView, request: Request) -> bool:
    path = request.path_params
    same_device = path.get("device", caller.device) == caller.device
    return caller.role == "device" and path["fleet"] == caller.fleet and same_device


async def _operator(caller: Caller) -> None:
    if caller.role != "operator":
        raise forbidden(caller)


async def _reader(caller: Caller) -> None:
    if caller.role == "device":
        raise forbidden(caller)


async def _operator_or_device(caller: Caller, request: Request) -> None:
    if caller.role != "operator" and not _is_own(caller, request):
        raise forbidden(caller)


async def _reader_or_device(caller: Caller, request: Request) -> None:
    if caller.role == "device" and not _is_own(caller, request):
        raise forbidden(caller)


OPERATOR = [Depends(_operator)]
READER = [Depends(_reader)]
# A device is let in only where the path names its own fleet, and no other device.
OPERATOR_OR_DEVICE = [Depends(_operator_or_device)]
READER_OR_DEVICE = [Depends(_reader_or_device)]
