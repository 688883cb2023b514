"""A fleet's world: its zones, wind, docks and networks."""

import re
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from covey.errors import Refused
from covey.model import World
from covey.model.fleet import FleetRecords
from covey.model.messages import WORLD_HAS_CHANGED
from covey.model.world_json import encode_world
from covey_planner.access import OPERATOR, READER_OR_DEVICE
from covey_planner.bodies import answer, read_body
from covey_planner.fleet import Fleet
from covey_planner.openapi import takes
from covey_planner.paths import FLEET
from covey_planner.problems import HttpProblem
from covey_planner.state import TheFleet, planner_of
from covey_planner.worlds import pack_body, send_world

router = APIRouter(tags=["fleets"])

_WORLD = FLEET + "/world"
# A proxy that compresses an answer marks its tag as weak.
_TAG = re.compile(r'(?:W/)?"(\d{1,18})"')
_IfMatch = Annotated[str | None, Header(description="The `ETag` that the world must still have")]
_EXAMPLE = {
    "zones": [{"id": "stadium", "center": {"lat": 39.278, "lon": -76.623}, "radius": 500}],
    "wind": {"speed": 5, "from": 270},
}


@router.get(
    _WORLD,
    dependencies=READER_OR_DEVICE,
    response_model=World,
    responses={304: {"description": "It is unchanged"}},
)
async def get_world(
    fleet: TheFleet,
    networks: Annotated[bool, Query(description="False leaves them out; they are large")] = True,
    if_none_match: Annotated[str | None, Header(description="304 if this is the `ETag`")] = None,
) -> Response:
    """The world, as a scenario has it. It is `{}` until one is set."""
    records = (await fleet.current()).records
    if _edition(if_none_match) == records.fleet.world_edition:
        return Response(status_code=304, headers=_headers(records))
    if not (networks and records.world.networks):
        return _without_networks(records)
    return StreamingResponse(
        encode_world(records.world), 200, _headers(records), "application/json"
    )


@router.put(
    _WORLD, dependencies=OPERATOR, response_model=World, openapi_extra=takes(World, _EXAMPLE)
)
async def set_world(request: Request, fleet: TheFleet, if_match: _IfMatch = None) -> Response:
    """Replace the whole world, also in flight. The answer leaves out the networks."""
    return await _change(request, fleet, if_match, whole=True)


@router.patch(
    _WORLD,
    dependencies=OPERATOR,
    response_model=World,
    openapi_extra=takes(World, {"wind": _EXAMPLE["wind"]}),
)
async def change_world(request: Request, fleet: TheFleet, if_match: _IfMatch = None) -> Response:
    """Replace the keys that are given, and keep the rest. `null` empties one."""
    return await _change(request, fleet, if_match, whole=False)


async def _change(request: Request, fleet: Fleet, if_match: str | None, whole: bool) -> Response:
    edition, planner = _edition(if_match), planner_of(request)
    if edition is None and if_match not in (None, "*"):
        raise HttpProblem(412, "If-Match must be the ETag that came with the world")
    body = await read_body(request, planner.settings.max_body_bytes)
    packed = await planner.intake.run(partial(pack_body, whole), body)
    try:
        await send_world(fleet, packed, edition)
    except Refused as refusal:
        if refusal.reason == WORLD_HAS_CHANGED:
            raise HttpProblem(412, refusal.reason) from None
        raise
    return _without_networks(fleet.mirror.records)


def _without_networks(records: FleetRecords) -> Response:
    return answer(records.world.replaced(networks={}), headers=_headers(records))


def _headers(records: FleetRecords) -> dict[str, str]:
    return {"ETag": f'"{records.fleet.world_edition}"', "Cache-Control": "no-store"}


def _edition(tag: str | None) -> int | None:
    found = _TAG.fullmatch((tag or "").strip())
    return int(found[1]) if found else None
