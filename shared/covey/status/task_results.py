"""What came of a mission's completed tasks."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from covey.model import Task
from covey.model.fleet import FleetRecords
from covey.model.records import FleetRecord, MissionRecord

# Wall seconds by which two ways to tell the time may differ and still agree.
_AGREEMENT = 1.0


class TaskResult(NamedTuple):
    task: Task
    # None if an operator marked it as done.
    device: str | None
    # When the result came in: seconds into the mission, and the real time where that is known.
    finish: float
    received_at: datetime | None
    result: Any


def task_results(records: FleetRecords, mission: str) -> list[TaskResult]:
    """In the order in which they came in."""
    owner, specs = records.missions[mission], records.specs[mission]
    found = []
    for id, record in records.tasks[mission].items():
        if record.state == "completed" and record.ended is not None:
            device = leg.device if (leg := record.completion) else None
            when = _real_time(records.fleet, owner, record.ended)
            finish = record.ended - owner.started
            found.append(TaskResult(specs[id], device, finish, when, record.result))
    return sorted(found, key=lambda each: (each.finish, each.task.id))


def _real_time(fleet: FleetRecord, mission: MissionRecord, time: float) -> datetime | None:
    """Unknown for a time before the fleet's clock was last stopped or changed its speed."""
    if fleet.clock_wall is None:
        return None

    def wall(time: float) -> float:
        return (fleet.clock_wall or 0.0) + (time - fleet.clock) / fleet.settings.speedup

    steady = abs(wall(mission.started) - mission.started_wall) < _AGREEMENT
    if steady or (time > fleet.clock and not fleet.settings.clock_stopped):
        return datetime.fromtimestamp(round(wall(time)), UTC)
    return None
