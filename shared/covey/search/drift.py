"""Whether a fleet has strayed so far from its advice that it is worth searching again."""

from math import inf

from covey.model.fleet import FleetRecords
from covey.model.records import UNTOUCHED, AdvisedLeg

# As shares of the time that the advice still reaches ahead, and of the leg that is off.
_OF_HORIZON = 0.01
_OF_LEG = 0.1


def is_outdated(records: FleetRecords) -> bool:
    """There is no advice for the whole fleet as it is now."""
    advice = records.advice
    return advice is None or advice.by_route or advice.revision != records.fleet.revision


def horizon(routes: dict[str, list[AdvisedLeg]], now: float) -> float:
    """For how long the routes go on."""
    return max([now, *(route[-1].finish for route in routes.values() if route)]) - now


def has_drifted(records: FleetRecords, now: float, slack: float = 0.0) -> bool:
    """Some device is well ahead of its route or behind it, by more than `slack` seconds too."""
    advice = records.advice
    if advice is None:
        return False
    slack = max(slack, _OF_HORIZON * horizon(advice.routes, now))
    return any(is_off(records, id, route, now, slack) for id, route in advice.routes.items())


def is_off(
    records: FleetRecords, device: str, route: list[AdvisedLeg], now: float, slack: float
) -> bool:
    for advised in route:
        mission = records.missions.get(advised.mission or "")
        if mission is None or mission.state != "running":
            continue
        record = records.tasks[mission.id].get(advised.task or "", UNTOUCHED)
        if record.state == "assigned":
            leg = record.attempts[-1]
            off = abs(max(leg.finish, now) - advised.finish) if leg.device == device else inf
        elif record.state == "pending":
            off = now - advised.start
        else:
            continue
        return off > max(slack, _OF_LEG * (advised.finish - advised.depart))
    return False
