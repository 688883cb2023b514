"""Bring tasks into a fleet, once, however often and wherever the request is repeated.

An upload's name begins with a label of the request that made it, and the mission's record lists its
uploads. So the commit that accepts the tasks also remembers the request.
"""

import asyncio
import hashlib
import secrets

from covey.errors import BadInput, Problem, Refused
from covey.model.consistency import lacking
from covey.model.fields import Origin
from covey.model.messages import AddTasks, SubmitMission
from covey.model.world import Outline
from covey.store.mirror import confirm_uploads
from covey.store.platform import optimizer_is_ready
from covey.store.uploads import upload
from covey_planner.doubting import warnings_about
from covey_planner.fleet import Fleet
from covey_planner.preparing import Intake, Prepared, Submission

_KEY_REUSED = Problem("Idempotency-Key", "it was already used with another body")


async def submit(
    fleet: Fleet, intake: Intake, body: bytearray, id: str | None, key: str | None
) -> tuple[str, bytes, list[str]]:
    """The mission's id, its plan as JSON, and warnings."""
    await fleet.current()
    prepared = await intake.prepare(Submission("submit", _origin(fleet, elapsed=0.0)), body)
    mission = id or (_digest(key) if key else secrets.token_hex(8))
    warnings = warnings_about(prepared.pins, fleet.mirror.records, mission=None)
    if not (repeated := mission in fleet.mirror.records.missions):
        _require_world(fleet, prepared.world)
        name = await _upload(fleet, mission, prepared, label=prepared.fingerprint)
        async with fleet.link.briefly() as redis:
            optimizer_ready = await optimizer_is_ready(redis)
        message = SubmitMission(
            mission=mission,
            upload=name,
            name=prepared.name,
            priority=prepared.priority,
            open=prepared.open,
            optimizer_ready=optimizer_ready,
        )
        async with fleet.mirror.expecting(mission, name):
            await fleet.send(message, prepared.tasks)
    # With a very short retention, it may have ended and been forgotten by now.
    record = fleet.mirror.records.missions.get(mission)
    if record and not record.uploads[0].startswith(prepared.fingerprint):
        if id:
            raise Refused("conflict", f"fleet {fleet.keys.fleet} has another mission {id!r}")
        raise BadInput(_KEY_REUSED)
    if record and repeated:
        await confirm_uploads(fleet.link.redis, fleet.keys, record)
    return mission, prepared.plan, warnings


async def add_tasks(
    fleet: Fleet, intake: Intake, mission: str, body: bytearray, key: str | None
) -> list[str]:
    """Returns warnings."""
    request = _digest(key or secrets.token_hex())

    def earlier() -> str | None:
        return next((u for u in fleet.mission(mission).uploads if u.startswith(request)), None)

    async with fleet.locks.setdefault(request, asyncio.Lock()):
        await fleet.current()
        origin = _origin(fleet, elapsed=fleet.now - fleet.mission(mission).started)
        existing = None if earlier() else fleet.mirror.records.specs[mission]
        prepared = await intake.prepare(Submission("add", origin, existing), body)
        label = f"{request}-{prepared.fingerprint}"
        warnings = warnings_about(prepared.pins, fleet.mirror.records, mission)
        if not earlier():
            name = await _upload(fleet, mission, prepared, label)
            try:
                async with fleet.mirror.expecting(mission, name):
                    await fleet.send(AddTasks(mission=mission, upload=name), prepared.tasks)
                return warnings
            except Refused:
                # Another planner may have taken the same request first.
                await fleet.current()
                if not earlier():
                    raise
        if not (earlier() or "").startswith(label):
            raise BadInput(_KEY_REUSED)
        await confirm_uploads(fleet.link.redis, fleet.keys, fleet.mission(mission))
        return warnings


def _require_world(fleet: Fleet, wanted: Outline | None) -> None:
    records = fleet.mirror.records
    if wanted and (cause := lacking(wanted, Outline(records.world, records.network_digests()))):
        route = f"PUT /v1/fleets/{fleet.keys.fleet}/world"
        raise Refused("conflict", f"{cause}. Set it first, with {route}")


def _origin(fleet: Fleet, elapsed: float) -> Origin:
    return Origin(fleet.mirror.wall, elapsed, fleet.mirror.records.fleet.settings.speedup)


async def _upload(fleet: Fleet, mission: str, prepared: Prepared, label: str) -> str:
    await fleet.require_allocator()
    return await upload(fleet.link.redis, fleet.keys, mission, prepared.chunks, label=label)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:20]
