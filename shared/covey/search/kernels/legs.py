"""One leg under all the dispatcher's rules: breaks, batteries, and tasks that allow no hold."""

from math import inf, isnan

from covey.search.kernels.basics import TOLERANCE, distance
from covey.search.kernels.compiler import inlined
from covey.search.layout import Array, Instance, Record


@inlined
def after_breaks(breaks: Array, device: Record, depart: float, length: float) -> float:
    """The first departure from `depart` on at which a leg of this length overlaps no break."""
    for i in range(device.first_break, device.end_break):
        begin, end = breaks[i, 0], breaks[i, 1]
        if begin > depart and begin >= depart + length - TOLERANCE:
            break
        depart = max(depart, end)
    return depart


@inlined
def plan_leg(
    p: Instance,
    device: Record,
    spot: int,
    free: float,
    empty: float,
    task: int,
    work: float,
    ready: float,
    recharge: bool,
) -> tuple[float, float, float, float, int, bool, float]:
    """From `spot`, where the device is `free`, to a task; by way of a recharge if asked or needed.

    A device on the ground leaves just in time, since its battery runs from then on. One in the air
    leaves at once if it can, since it would be turned home if it stood idle for long.

    Returns the departure, the start, the time spent on the way, when the battery runs out, where
    the device is then, whether it recharges, and by how much its battery falls short even so.
    """
    points, curvature, breaks, waits = p.points, p.curvature, p.breaks, p.tasks[task].waits
    charge, detour, recharged = device.charge, 0.0, False
    battery = device.endurance < inf
    way_back = distance(points, curvature, spot, device.base) * device.pace if battery else 0.0
    gains = battery and (empty < inf or charge < device.endurance or 0 < way_back <= charge)
    while True:
        if recharge and gains:
            detour, recharged, gains = way_back + device.recharge_time, True, False
            free, empty, charge = free + detour, inf, device.endurance
            spot = spot if isnan(points[device.base].x) else device.base
        there = spot if isnan(points[task].x) else task
        travel = distance(points, curvature, spot, there) * device.pace
        depart = max(free, ready if waits else ready - travel)
        depart = after_breaks(breaks, device, depart, travel + work)
        start = max(depart + travel, ready)
        if not battery:
            return depart, start, travel, inf, there, False, 0.0
        airborne = empty < inf
        if (
            airborne
            and not waits
            and after_breaks(breaks, device, free, start + work - free) == free
        ):
            depart = free
        turned_home = depart > free and depart >= empty - way_back - device.spare
        runs_out = empty if airborne else depart + charge
        home = start + work + distance(points, curvature, there, device.base) * device.pace
        recharge = turned_home or home > runs_out - device.margin + TOLERANCE
        if not (recharge and gains):
            short = home - runs_out if home > runs_out + TOLERANCE else 0.0
            return depart, start, detour + travel, runs_out, there, recharged, short
