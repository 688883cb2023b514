"""Fleets: their settings, their devices, and what these have done and will do."""

from fastapi import APIRouter, Request, Response

from covey.errors import Refused
from covey.model import FleetSettings, dump
from covey.model.messages import ChangeSettings, ResetLearning
from covey.model.validation import parse
from covey.status.learned import corrections
from covey.status.views import (
    Correction,
    DeviceView,
    FleetName,
    FleetView,
    Page,
    SetAside,
    Timeline,
)
from covey.store.history import journal_end, read_set_aside
from covey.store.platform import list_fleets as fleet_names
from covey.store.streams import START
from covey_planner.access import OPERATOR, READER, READER_OR_DEVICE, Caller, visible_fleets
from covey_planner.bodies import answer, answer_from_thread, read_json
from covey_planner.openapi import takes
from covey_planner.paging import After, Limit, TheWindow
from covey_planner.paths import DEVICE, FLEET, PathId
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter(tags=["fleets"])


@router.get("/v1/fleets", dependencies=READER, response_model=Page[FleetName])
async def list_fleets(planner: ThePlanner, window: TheWindow, caller: Caller) -> Response:
    """The fleets that have been used."""
    async with planner.link.briefly() as redis:
        ranked = [
            ((0.0, name, 0), name) for name in visible_fleets(caller, await fleet_names(redis))
        ]
    return answer(window.page(ranked, lambda name: FleetName(name=name)))


@router.get(FLEET, dependencies=READER, response_model=FleetView)
async def get_fleet(fleet: TheFleet) -> Response:
    """Settings and counts. A fleet that was never used has the defaults."""
    # Read first: whoever follows the journal from here may see a change twice, but misses none.
    async with fleet.link.briefly() as redis:
        journal = await journal_end(redis, fleet.keys)
    return answer((await fleet.current()).fleet(fleet.keys.fleet, journal))


@router.patch(
    FLEET,
    dependencies=OPERATOR,
    response_model=FleetView,
    openapi_extra=takes(FleetSettings, {"policy": "priority", "device_timeout": 60}),
)
async def change_settings(request: Request, fleet: TheFleet) -> Response:
    """Change the settings that are given, and keep the rest."""
    changes = dump(parse(FleetSettings, await read_json(request)))
    await fleet.send(ChangeSettings(changes=changes))
    return await get_fleet(fleet)


@router.get(FLEET + "/devices", dependencies=READER, response_model=Page[DeviceView])
async def list_devices(fleet: TheFleet, window: TheWindow) -> Response:
    """The fleet's devices by id, including those that were lost or have left."""
    viewer = await fleet.current()
    ranked = (((0.0, id, 0), id) for id in sorted(viewer.records.devices))
    return answer(window.page(ranked, viewer.device))


@router.get(DEVICE, dependencies=READER_OR_DEVICE, response_model=DeviceView)
async def get_device(fleet: TheFleet, device: PathId) -> Response:
    """Where a device is, and what it is doing."""
    viewer = await fleet.current()
    if device not in viewer.records.devices:
        raise Refused("not_found", f"fleet {fleet.keys.fleet} has no device {device!r}")
    return answer(viewer.device(device))


@router.get(FLEET + "/timeline", dependencies=READER, response_model=Timeline)
async def get_timeline(fleet: TheFleet, mission: str | None = None) -> Response:
    """Legs done, under way and planned: of one mission, or of all that haven't ended."""
    await fleet.current()
    ahead = await fleet.forecast()
    viewer = fleet.snapshot(fleet.unfinished() if mission is None else [mission])
    return await answer_from_thread(lambda: viewer.timeline(ahead, mission))


@router.get(FLEET + "/set-aside", dependencies=READER, response_model=Page[SetAside])
async def list_set_aside(fleet: TheFleet, after: After = None, limit: Limit = 100) -> Response:
    """The messages that the allocator couldn't use, each with the reason."""
    async with fleet.link.briefly() as redis:
        found = await read_set_aside(redis, fleet.keys, after or START, limit + 1)
    items = [SetAside(id=each.id, event=each.message, reason=each.reason) for each in found[:limit]]
    return answer(Page(items=items, next=items[-1].id if len(found) > limit else None))


@router.get(FLEET + "/learned", dependencies=READER, response_model=Page[Correction])
async def list_corrections(fleet: TheFleet, window: TheWindow) -> Response:
    """Where real times have differed from the estimates, which the fleet now corrects."""
    found = corrections((await fleet.current()).records)
    return answer(window.page((((0.0, "", i), each) for i, each in enumerate(found)), lambda c: c))


@router.delete(FLEET + "/learned", dependencies=OPERATOR, status_code=204)
async def reset_learning(fleet: TheFleet) -> None:
    """Forget all that was learned, and go by the estimates again."""
    await fleet.send(ResetLearning())
