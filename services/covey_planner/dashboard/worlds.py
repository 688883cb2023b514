"""What an operator changes in the world from the page: one zone, the wind, or what a file holds."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request

from covey.dashboard.world import fingerprint
from covey.errors import Refused
from covey.formats.values.typed import read_fields
from covey.limits import MAX_EVENT_BYTES
from covey.model import Wind, World, Zone
from covey.model.fields import Frozen
from covey.model.messages import WORLD_HAS_CHANGED
from covey.model.validation import parse
from covey_planner.access import OPERATOR
from covey_planner.bodies import read_json
from covey_planner.dashboard import uploads
from covey_planner.dashboard.additions import added_to, of_a_scenario
from covey_planner.fleet import Fleet
from covey_planner.state import TheFleet
from covey_planner.worlds import change_world

_MOST_TRIES = 5

router = APIRouter(dependencies=OPERATOR)


class _Form(Frozen):
    # The zone that this replaces, if any, and the edition that the operator saw of it or the wind.
    zone: str | None = None
    edition: str | None = None
    # None removes it.
    texts: dict[str, str] | None = None


@router.post("/zone", status_code=204)
async def dashboard_change_zone(request: Request, fleet: TheFleet) -> None:
    form = parse(_Form, await read_json(request, MAX_EVENT_BYTES))
    space = (await fleet.current()).records.fleet.space
    new = [] if form.texts is None else [parse(Zone, _given(read_fields(form.texts, space)))]
    await _change(fleet, partial(_with_zone, form, new))


@router.post("/wind", status_code=204)
async def dashboard_change_wind(request: Request, fleet: TheFleet) -> None:
    form = parse(_Form, await read_json(request))
    given = _given(read_fields(form.texts or {}, None))
    new = parse(Wind, given) if "speed" in given else None
    await _change(fleet, partial(_with_wind, form, new))


@router.post("/world-file", status_code=204)
async def dashboard_add_to_world(request: Request, fleet: TheFleet, edition: int) -> None:
    """`edition` is that of the world against which the operator previewed the file."""
    given, has_tasks = await uploads.work_on(await uploads.receive(request), _world_in)
    world = (await fleet.current()).records.world
    changes = added_to(world, of_a_scenario(world, given) if has_tasks else given).changes
    await change_world(fleet, parse(World, changes), edition)


async def _change(fleet: Fleet, changes_to: Callable[[World], dict[str, Any]]) -> None:
    """If someone changes another part of the world meanwhile, both changes hold."""
    for tries_left in reversed(range(_MOST_TRIES)):
        records = (await fleet.current()).records
        changes = parse(World, changes_to(records.world))
        try:
            return await change_world(fleet, changes, records.fleet.world_edition)
        except Refused as error:
            if error.reason != WORLD_HAS_CHANGED or not tries_left:
                raise


def _with_zone(form: _Form, new: list[Zone], world: World) -> dict[str, Any]:
    zones, ids = list(world.zones), [zone.id for zone in world.zones]
    if new and new[0].id != form.zone and new[0].id in ids:
        raise Refused("conflict", f"there is a zone {new[0].id!r} already; choose another id")
    if form.zone is None:
        return {"zones": zones + new}
    if form.zone not in ids:
        raise _overtaken(f"removed the zone {form.zone!r}")
    at = ids.index(form.zone)
    if fingerprint(zones[at]) != form.edition:
        raise _overtaken(f"changed the zone {form.zone!r}")
    zones[at : at + 1] = new
    return {"zones": zones}


def _with_wind(form: _Form, new: Wind | None, world: World) -> dict[str, Any]:
    if fingerprint(world.wind) != form.edition:
        raise _overtaken("changed the wind")
    return {"wind": new}


def _overtaken(deed: str) -> Refused:
    return Refused("conflict", f"someone else has {deed} meanwhile, so your change wasn't made")


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _world_in(upload: uploads.Upload) -> tuple[World, bool]:
    """And whether it is a scenario's."""
    return (upload.world()[0], False) if upload.as_world else (upload.document().world(), True)
