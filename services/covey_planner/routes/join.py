"""Joining a fleet: a join key is traded for a new device's id and token."""

import logging
import re
import secrets
import unicodedata

from fastapi import APIRouter, Request, Response
from pydantic import Field

from covey.model.fields import Frozen, Id
from covey.model.validation import parse
from covey.status.views import Joined
from covey_planner.access import OPERATOR_OR_JOIN, Caller, bearer_secret
from covey_planner.bodies import SMALL_BODY_BYTES, answer, decode_body, read_body
from covey_planner.openapi import takes
from covey_planner.paths import FLEET
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter(tags=["keys"])
log = logging.getLogger(__name__)

_LONGEST_STEM = 24


class JoinRequest(Frozen):
    name: Id | None = Field(None, description="The participant's; the new id begins with it")
    nonce: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9_-]{32,128}$",
        description="Random and secret. Sent again with a join key, it gets the same answer",
    )


@router.post(
    FLEET + "/join",
    status_code=201,
    dependencies=OPERATOR_OR_JOIN,
    response_model=Joined,
    openapi_extra=takes(JoinRequest, {"name": "volunteer"}, required=False),
)
async def join_fleet(
    request: Request, planner: ThePlanner, fleet: TheFleet, caller: Caller
) -> Response:
    """Make a new device id and its token. The device is present once it sends `device_arrived`."""
    body = await read_body(request, SMALL_BODY_BYTES)
    wanted = parse(JoinRequest, decode_body(body) if body.strip() else {})
    keyring, device = planner.keyring, new_device_id(wanted.name or "")
    if caller.role == "join":
        secret = bearer_secret(request)
        token = await keyring.join(caller, secret, wanted.name, device, wanted.nonce)
    else:
        name = fleet.keys.fleet
        token = await keyring.create("device", wanted.name, name, device, caller.expires_at)
    assert token.device
    log.info("key_created", extra={"id": token.id, "role": token.role, "by": caller.id})
    return answer(Joined(device=token.device, key=token.key), 201, {"Cache-Control": "no-store"})


def new_device_id(name: str) -> str:
    """The name's letters and digits, which are safe in any path, and an end that nobody chooses."""
    # Many scripts write their vowels as marks.
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else "-" for each in name)
    stem = re.sub("-+", "-", kept).strip("-")[:_LONGEST_STEM].rstrip("-")
    return f"{stem or 'phone'}-{secrets.token_hex(4)}"
