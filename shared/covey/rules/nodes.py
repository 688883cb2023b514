"""Missions, tasks and devices as the dispatcher works with them: a record plus what follows."""

from __future__ import annotations

from functools import lru_cache
from math import inf
from typing import Literal

from covey.model import Device, Place, Space, Task
from covey.model.records import UNTOUCHED, DeviceRecord, Leg, MissionRecord, TaskRecord
from covey.travel.geometry import Point, place_to_point, to_point

Skills = frozenset[str]
# The priority sequence: longest chain of work first, then by level, then by id.
TaskKey = tuple[float, int, str]
# Higher priority first, and equals in turn.
MissionKey = tuple[int, int, str]
# "upcoming": all its predecessors are at least under way, but it can't start yet.
Standing = Literal["ready", "upcoming"] | None


@lru_cache(maxsize=4096)
def skill_set(names: tuple[str, ...]) -> Skills:
    return frozenset(names)


class MissionNode:
    __slots__ = ("id", "key", "record", "table", "tasks")

    def __init__(self, record: MissionRecord) -> None:
        self.id, self.record, self.table = record.id, record, f"tasks:{record.id}"
        self.key: MissionKey = (-record.priority, record.turn, record.id)
        self.tasks: dict[str, TaskNode] = {}


class TaskNode:
    __slots__ = (
        "chain",
        "deadline",
        "device",
        "duration",
        "id",
        "key",
        "latest_start",
        "level",
        "mission",
        "needs",
        "point",
        "predecessors",
        "record",
        "release",
        "spec",
        "standing",
        "successors",
        "unassigned",
        "unfinished",
    )

    def __init__(self, mission: MissionNode, spec: Task, record: TaskRecord = UNTOUCHED) -> None:
        zero = mission.record.started
        self.mission, self.spec, self.record = mission, spec, record
        self.id, self.duration = spec.id, spec.duration
        self.point = to_point(spec.location)
        self.needs = skill_set(spec.requires)
        self.release = zero + spec.earliest_start if spec.earliest_start else 0.0
        self.deadline = inf if spec.deadline is None else zero + spec.deadline
        self.predecessors: list[TaskNode] = []
        self.successors: list[TaskNode] = []
        # How many predecessors haven't completed, and how many of those aren't under way.
        self.unfinished = self.unassigned = 0
        self.level = 1
        # The longest chain of work from here, and the last start that meets all deadlines ahead.
        self.chain, self.latest_start = 0.0, inf
        self.key: TaskKey = (0.0, 0, spec.id)
        self.standing: Standing = None
        self.device: DeviceNode | None = None

    def __repr__(self) -> str:
        return f"<task {self.mission.id}/{self.id}>"


class DeviceNode:
    __slots__ = (
        "available_from",
        "available_until",
        "base",
        "breaks",
        "durations",
        "endurance",
        "id",
        "idle",
        "interests",
        "interests_by_mission",
        "point",
        "record",
        "skills",
        "space",
        "spec",
        "speed",
        "task",
    )

    def __init__(self, spec: Device, record: DeviceRecord, space: Space | None) -> None:
        self.id, self.record, self.space = spec.id, record, space
        self.idle = False
        self.task: TaskNode | None = None
        self.point: Point | None = place_to_point(record.place, space)
        self.adopt(spec)

    def adopt(self, spec: Device) -> None:
        zero = self.record.arrived
        self.spec, self.speed, self.durations = spec, spec.speed, spec.durations
        self.skills = skill_set(spec.skills)
        self.base = place_to_point(self.record.base, self.space)
        self.endurance = spec.endurance or inf
        self.available_from = zero + spec.available_from
        self.available_until = inf if spec.available_until is None else zero + spec.available_until
        self.breaks = sorted((zero + begin, zero + end) for begin, end in spec.breaks)
        self.interests: frozenset[str] | None = None
        self.interests_by_mission: dict[str, frozenset[str]] | None = None
        if isinstance(spec.interests, dict):
            self.interests_by_mission = {m: frozenset(ids) for m, ids in spec.interests.items()}
            self.interests = frozenset().union(*self.interests_by_mission.values())
        elif spec.interests is not None:
            self.interests = frozenset(spec.interests)

    def move_to(self, place: Place | None) -> None:
        self.record.place, self.point = place, place_to_point(place, self.space)

    @property
    def leg(self) -> Leg | None:
        """What it is doing; none if it is free, or has been told to stop."""
        if self.task:
            return self.task.record.attempts[-1]
        return self.record.assignment.trip if self.record.assignment else None

    @property
    def holding(self) -> bool:
        return self.task is not None and self.task.record.attempts[-1].allowed is None

    def __repr__(self) -> str:
        return f"<device {self.id}>"
