"""What the page asks for. These routes change with the page, and are no part of the API.

Ids go in queries and bodies here: a browser would resolve an id of ".." in a path, however it is
escaped, and a task's `cancel` would become its mission's.
"""

import asyncio
import gzip
from collections.abc import Callable
from math import inf

import msgspec
from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from covey.dashboard import scene
from covey.dashboard.outline import outline
from covey.dashboard.world import drawn
from covey.errors import Refused
from covey.model.fleet import FleetRecords
from covey.model.records import MissionRecord
from covey.status.forecast import Forecast
from covey.status.learned import corrections
from covey.status.outlook import Outlook
from covey.store.connection import Client
from covey.store.history import journal_end
from covey.store.outages import UNAVAILABLE, cause_of
from covey.store.platform import allocator_is_alive, list_fleets
from covey_planner.access import READER, READER_OR_DEVICE, Caller, visible_fleets
from covey_planner.dashboard import changes, participants, uploads, worlds
from covey_planner.dashboard.preview import Setting, preview
from covey_planner.dashboard.settings import DashboardSettings
from covey_planner.state import TheFleet, ThePlanner

_FLEET = "/fleets/{fleet}"
_MOST_MISSIONS = 200
_MOST_ALERTS = 100
_MOST_CORRECTIONS = 100
_MOST_TASKS_AWAITED = 1000
_NO_OUTLOOK = Outlook(0.0, None, 0, 0.0, impossible={}, impossible_count=0, stuck=False)
_WORTH_COMPRESSING = 16 * 1024

router = APIRouter(prefix="/dashboard", include_in_schema=False)
router.include_router(changes.router, prefix=_FLEET)
router.include_router(worlds.router, prefix=_FLEET)
router.include_router(participants.router, prefix=_FLEET)


@router.get("/session", dependencies=READER)
async def dashboard_session(request: Request, caller: Caller) -> Response:
    from covey.formats.reading import SUFFIXES

    settings: DashboardSettings = request.app.state.dashboard
    session = {"role": caller.role, "tiles": settings.tiles, "suffixes": sorted(SUFFIXES)}
    return await _answer(request, lambda: session)


@router.get(_FLEET + "/map.pmtiles", dependencies=READER_OR_DEVICE)
def dashboard_tile_file(request: Request) -> Response:
    """The page reads it by ranges. It needs a key, as it shows where the fleet works."""
    settings: DashboardSettings = request.app.state.dashboard
    if not (settings.tile_file and settings.tile_file.is_file()):
        raise Refused("not_found", "the planner has no tile file")
    headers = {"Cache-Control": "no-store"}
    return FileResponse(settings.tile_file, headers=headers, media_type="application/vnd.pmtiles")


@router.get(_FLEET + "/snapshot", dependencies=READER)
async def dashboard_snapshot(
    request: Request,
    planner: ThePlanner,
    fleet: TheFleet,
    caller: Caller,
    mission: str | None = None,
    edition: str | None = None,
    world: str | None = None,
) -> Response:
    """All that the page shows. `edition` and `world` name the outline and the world that it has."""
    # The cursor comes first, so that whoever follows the journal from it misses nothing.
    async with planner.link.briefly() as redis:
        journal = await journal_end(redis, fleet.keys)
        fleets, halt = await list_fleets(redis), await _why_nothing_is_assigned(redis)
    viewer = await fleet.current()
    newest = sorted(viewer.records.missions.values(), key=_by_interest)
    shown = next((each for each in newest if each.id == mission), newest[0] if newest else None)
    status, ahead = None, Forecast()
    # The first picture of a big mission doesn't wait for the estimates. The page asks again.
    provisional = shown is not None and _is_big_and_new(fleet.mirror.records, shown.id, edition)
    if shown and provisional:
        status = viewer.status(shown.id, _NO_OUTLOOK, ahead)
    elif shown:
        status = await fleet.status(shown.id)
        ahead = await fleet.forecast() if status.state == "running" else ahead
    alerts = [] if provisional else await fleet.alerts()

    viewer = await fleet.current()
    newest = sorted(viewer.records.missions.values(), key=_by_interest)
    learned = corrections(viewer.records)
    snapshot = {
        "fleet": viewer.fleet(fleet.keys.fleet, journal),
        "fleets": visible_fleets(caller, fleets),
        "halt": halt,
        "missions": [viewer.summary(each.id) for each in newest[:_MOST_MISSIONS]],
        "alerts": None if provisional else {"items": alerts[:_MOST_ALERTS], "total": len(alerts)},
        "learned": {"items": learned[:_MOST_CORRECTIONS], "total": len(learned)},
    }
    wanted = fleet.unfinished()
    if shown:
        wanted += [shown.id, *(each.id for each in newest if _overlap(each, shown))]
    records, now = fleet.snapshot(wanted).records, fleet.now

    def complete() -> object:
        snapshot["scene"] = pictured = scene.scene(records, now, status, ahead)
        pictured.provisional = provisional
        if shown and records.edition(shown.id) != edition:
            snapshot["outline"] = outline(records, shown.id)
        # With the time, since a fleet that was deleted counts its editions from the start.
        if (current := f"{records.fleet.world_edition}@{records.fleet.world_changed}") != world:
            snapshot["world"] = drawn(records.world, current)
        return snapshot

    return await _answer(request, complete)


@router.get(_FLEET + "/task", dependencies=READER)
async def dashboard_task(request: Request, fleet: TheFleet, mission: str, task: str) -> Response:
    viewer = await fleet.current()
    fleet.task(mission, task)
    view = viewer.task(mission, task)
    return await _answer(request, lambda: view)


@router.post(_FLEET + "/preview", dependencies=READER)
async def dashboard_preview(request: Request, planner: ThePlanner, fleet: TheFleet) -> Response:
    """How a file's mission would go on this fleet, or what is wrong with it. Stores nothing."""
    body = await uploads.receive(request)
    await fleet.current()
    records = fleet.snapshot(fleet.unfinished()).records
    setting = Setting(records, fleet.now, fleet.mirror.wall, planner.settings.max_tasks)
    outcome = msgspec.Raw(await preview(setting, body))
    return await _answer(request, lambda: outcome)


def _is_big_and_new(records: FleetRecords, mission: str, edition: str | None) -> bool:
    # An edition ends with its mission's id.
    is_new = (edition or "").split(":", 2)[-1] != mission
    return is_new and len(records.specs[mission]) > _MOST_TASKS_AWAITED


async def _why_nothing_is_assigned(redis: Client) -> str | None:
    try:
        return None if await allocator_is_alive(redis) else "no allocator is running"
    except UNAVAILABLE as error:
        return cause_of(error)


def _by_interest(mission: MissionRecord) -> tuple[bool, float]:
    return mission.ended is not None, -mission.started_wall


def _overlap(one: MissionRecord, other: MissionRecord) -> bool:
    first_end = min(inf if each.ended is None else each.ended for each in (one, other))
    return max(one.started, other.started) < first_end


async def _answer(request: Request, build: Callable[[], object]) -> Response:
    """`build` runs in a thread, so it must work on a snapshot."""

    def respond() -> Response:
        body, headers = scene.encode(build()), {"Cache-Control": "no-store"}
        if len(body) > _WORTH_COMPRESSING and "gzip" in request.headers.get("accept-encoding", ""):
            body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=1), "gzip"
        return Response(body, headers=headers, media_type="application/json")

    return await asyncio.to_thread(respond)
