"""A mission's result, from its records."""

from collections.abc import Iterable
from math import inf

from covey.model import to_location
from covey.model.legs import legs_of
from covey.model.records import FleetRecords, Leg
from covey.model.results import OtherLeg, RechargeLeg, Result, TaskLeg
from covey.rules.bounds import mission_lower_bound


def mission_result(records: FleetRecords, mission: str) -> Result:
    """The result so far; it is final once the mission has ended."""
    zero, specs = records.missions[mission].started, records.specs[mission]
    done, late, recharges, moves = [], {}, [], []
    legs = list(legs_of(records, mission))
    for _, task, leg in legs:
        depart, start, finish = leg.depart - zero, leg.start - zero, leg.finish - zero
        times = {"depart": depart, "start": start, "finish": finish}
        if task is not None and leg.outcome == "completed":
            done.append(TaskLeg(task=task, device=leg.device, **times))
            if (deadline := specs[task].deadline) is not None and finish > deadline:
                late[task] = finish - deadline
        elif leg.kind == "recharge" and leg.outcome in (None, "completed"):
            recharges.append(RechargeLeg(device=leg.device, **times))
        elif task is None or leg.outcome is not None:
            where = to_location(leg.target, records.fleet.space)
            moves.append(OtherLeg(device=leg.device, depart=depart, finish=finish, location=where))
    return Result(
        makespan=makespan((each.leg for each in legs if each.leg.outcome), zero),
        lower_bound=mission_lower_bound(records, mission),
        late=late,
        assignments=sorted(done, key=lambda leg: (leg.depart, leg.finish, leg.device)),
        recharges=sorted(recharges, key=lambda leg: (leg.depart, leg.device)),
        moves=sorted(moves, key=lambda leg: (leg.depart, leg.device)),
    )


def makespan(legs: Iterable[Leg], zero: float, now: float = -inf) -> float:
    """The last finish, with the way home from each device's last task. Open legs end after now."""
    last: dict[str, tuple[float, float, float]] = {}
    for leg in legs:
        if leg.kind == "task" and leg.outcome in (None, "completed"):
            end = (leg.finish if leg.outcome else max(leg.finish, now), leg.depart, leg.way_home)
            last[leg.device] = max(last.get(leg.device, end), end)
    return max((finish + home - zero for finish, _, home in last.values()), default=0.0)
