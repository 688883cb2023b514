"""The parts of a mission's status that take a pass over all its tasks."""

from dataclasses import dataclass
from math import inf

from covey.model import Task
from covey.model.fleet import FleetRecords
from covey.model.records import DEAD, UNTOUCHED, MissionRecord, TaskRecord
from covey.rules.bounds import mission_lower_bound
from covey.rules.nodes import MissionNode
from covey.rules.readiness import ready_at
from covey.status.learned import doubt_about
from covey.status.results import mission_result
from covey.status.waiting import Explainer

_MOST_NAMED = 100


@dataclass(frozen=True)
class Outlook:
    lower_bound: float
    # Known once the mission has ended.
    makespan: float | None
    late_tasks: int
    lateness: float
    impossible: dict[str, str]
    impossible_count: int
    stuck: bool
    # How far the forecast may be off, as a logarithm.
    doubt: float = 0.0


def mission_outlook(records: FleetRecords, mission: str, now: float) -> Outlook:
    record, states = records.missions[mission], records.tasks[mission]
    impossible, node = Explainer(records, now).impossible(mission), MissionNode(records, mission)
    specs = records.specs[mission].values()
    delays = (seconds_late(record, spec, states.get(spec.id, UNTOUCHED), now) for spec in specs)
    lateness = [late for late in delays if late]
    possible = (spec for spec in records.pending(mission) if spec.id not in impossible)
    can_go_on = "assigned" in record.counts or any(ready_at(node, spec) < inf for spec in possible)

    if record.ended is None:
        bound, makespan = mission_lower_bound(records, mission), None
    else:
        result = mission_result(records, mission)
        bound, makespan = result.lower_bound, result.makespan
    return Outlook(
        lower_bound=bound,
        makespan=makespan,
        late_tasks=len(lateness),
        lateness=sum(lateness),
        impossible=dict(list(impossible.items())[:_MOST_NAMED]),
        impossible_count=len(impossible),
        stuck=record.state == "running" and bool(impossible) and not can_go_on,
        doubt=doubt_about(records, mission),
    )


def seconds_late(mission: MissionRecord, spec: Task, state: TaskRecord, now: float) -> float:
    """How long after its deadline a task was completed, or has been open."""
    if spec.deadline is None or state.state in DEAD:
        return 0.0
    return max(0.0, (now if state.ended is None else state.ended) - mission.started - spec.deadline)
