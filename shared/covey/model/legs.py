"""The legs in a fleet's records, each with what it is for."""

from collections.abc import Iterator
from typing import NamedTuple

from covey.model.fleet import FleetRecords
from covey.model.records import DeviceRecord, Leg


class MissionLeg(NamedTuple):
    """A leg, with the mission and the task that it is for. A planned leg has no assignment id."""

    mission: str | None
    task: str | None
    leg: Leg


def current_leg(records: FleetRecords, device: DeviceRecord) -> MissionLeg | None:
    """What a device is doing; none if it is free, or has been told to stop."""
    assignment = device.assignment
    if assignment is None or assignment.cancelled_wall is not None:
        return None
    if assignment.trip:
        return MissionLeg(assignment.mission, None, assignment.trip)
    task = records.tasks.get(assignment.mission or "", {}).get(assignment.task or "")
    return (
        MissionLeg(assignment.mission, assignment.task, task.attempts[-1])
        if task and task.attempts
        else None
    )


def legs_of(records: FleetRecords, mission: str) -> Iterator[MissionLeg]:
    """A mission's trips, and all attempts at its tasks."""
    for leg in records.trips[mission].values():
        yield MissionLeg(mission, None, leg)
    for task, record in records.tasks[mission].items():
        for leg in record.attempts:
            yield MissionLeg(mission, task, leg)
