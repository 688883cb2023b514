"""Make, list and revoke keys and device tokens."""

import logging
from typing import Self

from fastapi import APIRouter, Request, Response
from pydantic import model_validator

from covey.model.fields import Frozen, Id
from covey.model.validation import parse
from covey.status.views import KeyView, NewKey, Page, Role
from covey.store.keys import DEFAULT_FLEET, Keys
from covey_planner.access import OPERATOR, Caller
from covey_planner.bodies import answer, read_json
from covey_planner.openapi import takes
from covey_planner.paging import TheWindow
from covey_planner.paths import PathId
from covey_planner.state import ThePlanner

router = APIRouter(tags=["keys"], dependencies=OPERATOR)
log = logging.getLogger(__name__)


class KeyRequest(Frozen):
    role: Role
    name: Id | None = None
    fleet: str | None = None
    device: Id | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.role == "device" and self.device is None:
            raise ValueError("a device token needs the id of its device")
        if self.role != "device" and (self.fleet, self.device) != (None, None):
            raise ValueError("only a device token has a fleet and a device; a key holds for all")
        if self.fleet is not None:
            Keys(self.fleet)
        return self


@router.post(
    "/v1/keys",
    status_code=201,
    response_model=NewKey,
    openapi_extra=takes(KeyRequest, {"role": "device", "fleet": "default", "device": "uav1"}),
)
async def create_key(request: Request, planner: ThePlanner, caller: Caller) -> Response:
    """Make a key. Only this answer shows it."""
    wanted = parse(KeyRequest, await read_json(request))
    fleet = wanted.fleet or DEFAULT_FLEET if wanted.role == "device" else None
    key = await planner.keyring.create(wanted.role, wanted.name, fleet, wanted.device)
    log.info("key_created", extra={"id": key.id, "role": key.role, "by": caller.id})
    return answer(key, 201)


@router.get("/v1/keys", response_model=Page[KeyView])
async def list_keys(planner: ThePlanner, window: TheWindow) -> Response:
    """What each key is for, oldest first."""
    keys = await planner.keyring.all()
    ranked = [((key.created_at.timestamp(), key.id, 0), key) for key in keys]
    return answer(window.page(sorted(ranked, key=lambda pair: pair[0]), lambda key: key))


@router.delete("/v1/keys/{id:id}", status_code=204)
async def revoke_key(planner: ThePlanner, caller: Caller, id: PathId) -> None:
    """Revoke a key, at once and on every planner."""
    await planner.keyring.revoke(id)
    log.info("key_revoked", extra={"id": id, "by": caller.id})
