"""A mission's result, from its records."""

from covey.model import to_location
from covey.model.records import FleetRecords, Leg
from covey.model.results import OtherLeg, RechargeLeg, Result, TaskLeg
from covey.rules.bounds import mission_lower_bound


def mission_result(records: FleetRecords, mission: str) -> Result:
    """The result so far; it is final once the mission has ended."""
    zero, specs = records.missions[mission].started, records.specs[mission]
    visits: list[TaskLeg] = []
    late: dict[str, float] = {}
    last_task: dict[str, Leg] = {}
    others = list(records.trips[mission].values())
    for task, record in records.tasks[mission].items():
        for leg in record.attempts:
            if leg.outcome == "completed":
                visits.append(TaskLeg(task=task, device=leg.device, **_times(leg, zero)))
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
            recharges.append(RechargeLeg(device=leg.device, **_times(leg, zero)))
        else:
            where = to_location(leg.target, records.fleet.space)
            depart, finish = leg.depart - zero, leg.finish - zero
            moves.append(OtherLeg(device=leg.device, depart=depart, finish=finish, location=where))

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
