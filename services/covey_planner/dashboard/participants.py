"""What the page for phones asks for, and the dashboard's side of it: QR codes and results."""

import asyncio
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from covey.formats.exports.results import Format
from covey.model import dump
from covey.model.fields import Frozen
from covey.model.fleet import FleetRecords
from covey.model.records import UNTOUCHED
from covey.model.specs import entry_of
from covey.model.validation import parse
from covey.rules.eligibility import barred
from covey.status.task_results import TaskResult, task_results
from covey.status.views import Page
from covey_planner.access import OPERATOR, READER, READER_OR_DEVICE, Caller
from covey_planner.bodies import answer, answer_from_thread, read_json
from covey_planner.dashboard.settings import DashboardSettings
from covey_planner.paging import TheWindow
from covey_planner.routes.tasks import export_task_results
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter()

_MOST_TASKS = 500
_MOST_SKILLS = 30
_LONGEST_DESCRIPTION = 160


class _Link(Frozen):
    link: Annotated[str, Field(max_length=700)]


class _Overview(Frozen):
    """`Overview` in frontend/src/join/overview.ts."""

    space: str | None
    tiles: dict[str, Any] | None
    max_silence: float
    grounded: bool
    skills: list[str]
    tasks: list[dict[str, Any]]
    total: int


@router.get("/participant", dependencies=READER_OR_DEVICE)
async def participant_overview(request: Request, fleet: TheFleet, caller: Caller) -> Response:
    """It says nothing of any other device."""
    await fleet.current()
    records = fleet.snapshot(fleet.unfinished()).records
    settings = request.app.state.dashboard
    overview = await asyncio.to_thread(_overview, records, caller.device or "", settings)
    return answer(overview, headers={"Cache-Control": "no-store"})


@router.get("/join-keys", dependencies=OPERATOR)
async def dashboard_join_keys(planner: ThePlanner, fleet: TheFleet) -> Response:
    """The latest first."""
    keys = await planner.keyring.all()
    ours = [key for key in keys if key.role == "join" and key.fleet == fleet.keys.fleet]
    return answer(Page(items=sorted(ours, key=lambda key: key.created_at)[::-1], next=None))


@router.post("/qr-code", dependencies=OPERATOR)
async def dashboard_qr_code(request: Request) -> list[list[int]]:
    """The modules, with the margin. The link comes in a body, since proxies log queries."""
    import segno

    link = parse(_Link, await read_json(request)).link
    return [list(row) for row in segno.make_qr(link).matrix_iter()]


@router.get("/results", dependencies=READER)
async def dashboard_results(fleet: TheFleet, mission: str, window: TheWindow) -> Response:
    """Those tasks that have a result, the latest first."""
    await fleet.current()
    records = fleet.snapshot([mission]).records

    def show(item: TaskResult) -> dict[str, Any]:
        return item._asdict() | {"task": item.task.id}

    def page() -> Any:
        found = (each for each in task_results(records, mission) if each.result is not None)
        ranked = [((-each.finish, each.task.id, 0), each) for each in found]
        return window.page(sorted(ranked, key=lambda pair: pair[0]), show)

    return await answer_from_thread(page)


@router.get("/task-results", dependencies=READER)
async def dashboard_task_results(fleet: TheFleet, mission: str, format: Format) -> Response:
    return await export_task_results(fleet, mission, format)


def _overview(records: FleetRecords, device: str, settings: DashboardSettings) -> _Overview:
    offered = [
        (mission, task)
        for mission, states in records.tasks.items()
        for task in records.pending(mission)
        if not barred(device, task.pinned_to, states.get(task.id, UNTOUCHED))
    ]
    spec, record = records.device_specs.get(device), records.devices.get(device)
    if spec and isinstance(spec.interests, dict):
        # What it has picked stays in the list, however long that is.
        picked = {(mission, id) for mission, ids in spec.interests.items() for id in ids}
        offered.sort(key=lambda pair: (pair[0], pair[1].id) not in picked)
    skills = dict.fromkeys(skill for _, task in offered for skill in task.requires)
    return _Overview(
        space=records.fleet.space,
        tiles=settings.tiles,
        max_silence=settings.phone_silence,
        grounded=bool(record.grounded if record else records.fleet.recalled),
        skills=sorted(islice(skills, _MOST_SKILLS)),
        total=len(offered),
        tasks=[
            {
                "mission": mission,
                "mission_name": records.missions[mission].name,
                "id": task.id,
                "description": (task.description or "")[:_LONGEST_DESCRIPTION],
                "duration": task.duration,
                "requires": task.requires,
                "location": dump(entry) if (entry := entry_of(task)) else None,
            }
            for mission, task in offered[:_MOST_TASKS]
        ],
    )
