"""Make, list and revoke keys and device tokens."""

import logging
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, model_validator

from covey.model.fields import Frozen, Id
from covey.model.validation import parse
from covey.status.views import KeyView, NewKey, Page, Role
from covey.store.keys import DEFAULT_FLEET, Keys
from covey_planner.access import OPERATOR, Caller, limited_to_its_fleet
from covey_planner.bodies import answer, read_json
from covey_planner.openapi import takes
from covey_planner.paging import TheWindow
from covey_planner.paths import PathId
from covey_planner.state import ThePlanner

router = APIRouter(tags=["keys"], dependencies=OPERATOR)
log = logging.getLogger(__name__)

_LONGEST_LIFE = 100 * 365 * 86_400
_MOST_USES = 1_000_000


class KeyRequest(Frozen):
    role: Role
    name: Id | None = None
    fleet: str | None = Field(None, description="The only fleet that the key opens")
    device: Id | None = None
    expires_in: float | None = Field(
        None, gt=0, le=_LONGEST_LIFE, strict=True, description="Seconds"
    )
    max_uses: int | None = Field(
        None, ge=1, le=_MOST_USES, strict=True, description="How many may join with a join key"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.role == "device" and self.device is None:
            raise ValueError("a device token needs the id of its device")
        if self.role != "device" and self.device is not None:
            raise ValueError("only a device token has a device")
        if self.role != "join" and self.max_uses is not None:
            raise ValueError("only a join key has max_uses")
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
    """Make a key, which has at least the limits of the caller's. Only this answer shows it."""
    wanted = parse(KeyRequest, await read_json(request))
    if caller.fleet and wanted.fleet not in (None, caller.fleet):
        raise limited_to_its_fleet(caller)
    needs_fleet = wanted.role in ("device", "join")
    fleet = wanted.fleet or caller.fleet or (DEFAULT_FLEET if needs_fleet else None)
    end = datetime.now(UTC) + timedelta(seconds=wanted.expires_in) if wanted.expires_in else None
    end = min(filter(None, (end, caller.expires_at)), default=None)
    joining = {"uses": 0, "max_uses": wanted.max_uses, "tokens_expire_at": caller.expires_at}
    more = joining if wanted.role == "join" else {}
    key = await planner.keyring.create(wanted.role, wanted.name, fleet, wanted.device, end, **more)
    log.info("key_created", extra={"id": key.id, "role": key.role, "by": caller.id})
    return answer(key, 201)


@router.get("/v1/keys", response_model=Page[KeyView])
async def list_keys(planner: ThePlanner, window: TheWindow, caller: Caller) -> Response:
    """What each key is for, oldest first."""
    keys = [key for key in await planner.keyring.all() if caller.fleet in (None, key.fleet)]
    ranked = [((key.created_at.timestamp(), key.id, 0), key) for key in keys]
    return answer(window.page(sorted(ranked, key=lambda pair: pair[0]), lambda key: key))


@router.delete("/v1/keys/{id:id}", status_code=204)
async def revoke_key(
    planner: ThePlanner,
    caller: Caller,
    id: PathId,
    tokens: Annotated[bool, Query(description="Also the tokens that a join key gave out")] = False,
) -> None:
    """Revoke a key, at once and on every planner."""
    await planner.keyring.revoke(id, caller.fleet, tokens)
    log.info("key_revoked", extra={"id": id, "by": caller.id})
