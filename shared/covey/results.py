"""A mission's outcome: who did what when, in seconds from its start."""

from covey.bounds import mission_lower_bound
from covey.fields import Frozen
from covey.model import Location
from covey.records import FleetRecords, Leg, to_location


class Visit(Frozen):
    """The attempt that completed a task. `start` is when the work began."""

    task: str
    device: str
    depart: float
    start: float
    finish: float


class RechargeStop(Frozen):
    device: str
    depart: float
    start: float
    finish: float


class Move(Frozen):
    """Any other leg: a failed attempt, a withdrawn hold, a flight home."""

    device: str
    depart: float
    finish: float
    location: Location | None


class Result(Frozen):
    makespan: float
    lower_bound: float
    late: dict[str, float]
    assignments: list[Visit]
    recharges: list[RechargeStop]
    moves: list[Move]


def mission_result(records: FleetRecords, mission: str) -> Result:
    """The result so far; it is final once the mission has ended."""
    zero, specs = records.missions[mission].started, records.specs[mission]
    visits: list[Visit] = []
    late: dict[str, float] = {}
    last_task: dict[str, Leg] = {}
    others = list(records.trips[mission].values())
    for task, record in records.tasks[mission].items():
        for leg in record.attempts:
            if leg.outcome == "completed":
                visits.append(Visit(task=task, device=leg.device, **_times(leg, zero)))
                deadline = specs[task].deadline
                if deadline is not None and leg.finish - zero > deadline:
                    late[task] = leg.finish - zero - deadline
                last = last_task.setdefault(leg.device, leg)
                if (leg.finish, leg.depart) > (last.finish, last.depart):
                    last_task[leg.device] = leg
            elif leg.outcome is not None:
                others.append(leg)

    recharges, moves = [], []
    for leg in sorted(others, key=lambda leg: (leg.depart, leg.device)):
        if leg.kind == "recharge" and leg.outcome in (None, "completed"):
            recharges.append(RechargeStop(device=leg.device, **_times(leg, zero)))
        else:
            where = to_location(leg.target, records.fleet.space)
            depart, finish = leg.depart - zero, leg.finish - zero
            moves.append(Move(device=leg.device, depart=depart, finish=finish, location=where))

    makespan = max((leg.finish + leg.way_home - zero for leg in last_task.values()), default=0.0)
    return Result(
        makespan=makespan,
        lower_bound=mission_lower_bound(records, mission),
        late=late,
        assignments=sorted(visits, key=lambda visit: (visit.depart, visit.finish, visit.device)),
        recharges=recharges,
        moves=moves,
    )


def _times(leg: Leg, zero: float) -> dict[str, float]:
    return {"depart": leg.depart - zero, "start": leg.start - zero, "finish": leg.finish - zero}
