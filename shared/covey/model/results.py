"""A mission's outcome: who did what when, in seconds from its start."""

from covey.model.fields import Frozen
from covey.model.locations import Location


class TaskLeg(Frozen):
    """The attempt that completed a task. `start` is when the work began."""

    task: str
    device: str
    depart: float
    start: float
    finish: float


class RechargeLeg(Frozen):
    device: str
    depart: float
    start: float
    finish: float


class OtherLeg(Frozen):
    """Any other leg: a failed attempt, a withdrawn hold, a flight home."""

    device: str
    depart: float
    finish: float
    location: Location | None


class Result(Frozen):
    makespan: float
    lower_bound: float
    late: dict[str, float]
    assignments: list[TaskLeg]
    recharges: list[RechargeLeg]
    moves: list[OtherLeg]
