"""One leg under all the dispatcher's rules: breaks, batteries, and tasks that allow no hold."""

from math import inf, isnan

from covey.search.kernels.basics import TOLERANCE, ends_of, way
from covey.search.kernels.compiler import inlined, kernel
from covey.search.layout import Array, Instance, Record

# A second by which a battery falls short counts as this many of travel.
_DEAR = 1e6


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
def has_docks(device: Record) -> bool:
    """Besides its base."""
    several: bool = device.end_dock > device.base + 1
    return several


@kernel
def _way_to_the_nearest(p: Instance, device: Record, spot: int) -> float:
    least = inf
    for dock in range(device.base, device.end_dock):
        least = min(least, way(p, device, spot, dock))
    return least


@inlined
def way_to_a_dock(p: Instance, device: Record, spot: int) -> float:
    if has_docks(device):
        return _way_to_the_nearest(p, device, spot)
    return way(p, device, spot, device.base)


@kernel
def _time_until_full(
    p: Instance, device: Record, spot: int, dock: int, charge: float, full: bool
) -> float:
    """Until it has recharged at a dock, by way of others if its charge doesn't last that far."""
    least, count = inf, device.end_dock - device.base
    for i in range(count):
        there = way(p, device, spot, device.base + i)
        if there <= charge + TOLERANCE:
            there += 0.0 if full and there == 0 else device.recharge_time
            least = min(least, there + p.hops[device.hops + i * count + (dock - device.base)])
    return least


@kernel
def _best_dock(
    p: Instance, device: Record, spot: int, entry: int, onward: float, charge: float, full: bool
) -> tuple[int, float]:
    """The dock by way of which it gets to `entry` soonest, and when it is full there.

    After `entry`, a full battery should still last for `onward`.
    """
    best, best_time, least = 0, 0.0, inf
    for dock in range(device.base, device.end_dock):
        travel = way(p, device, dock, entry)
        short = max(0.0, travel + onward - device.endurance + device.margin - TOLERANCE)
        if travel + _DEAR * short < least:
            time = _time_until_full(p, device, spot, dock, charge, full)
            if time + travel + _DEAR * short < least:
                best, best_time, least = dock, time, time + travel + _DEAR * short
    return best, best_time


@inlined
def way_home(p: Instance, device: Record, spot: int, end: int, charge: float) -> float:
    """To the route's end, with recharges on the way if the charge doesn't last."""
    direct = way(p, device, spot, end)
    if direct <= charge + TOLERANCE or not has_docks(device):
        return direct
    charge = max(charge, way_to_a_dock(p, device, spot))
    by_docks = _time_until_full(p, device, spot, device.base, charge, False) - device.recharge_time
    return by_docks if by_docks < inf else direct


@inlined
def plan_leg(
    p: Instance,
    device: Record,
    spot: int,
    free: float,
    empty: float,
    task: int,
    backwards: bool,
    work: float,
    ready: float,
    recharge: bool,
) -> tuple[float, float, float, float, int, int, float]:
    """From `spot`, where the device is `free`, to a task; by way of a recharge if asked or needed.

    A device on the ground leaves just in time, since its battery runs from then on. One in the air
    leaves at once if it can, since it would be turned home if it stood idle for long.

    Returns the departure, the start, the time spent on the way, when the battery runs out, where
    the device is then, the dock at which it recharges or else zero, and by how much its battery
    falls short even so.
    """
    breaks, waits, located = p.breaks, p.tasks[task].waits, not isnan(p.points[task].x)
    entry, exit = ends_of(p, task, backwards)
    charge, detour, dock = device.charge, 0.0, 0
    battery = device.endurance < inf
    way_back = way_to_a_dock(p, device, spot) if battery else 0.0
    full = empty == inf and charge >= device.endurance
    gains = battery and (not full or 0 < way_back <= charge or has_docks(device))
    while True:
        if recharge and gains:
            dock, detour, gains = device.base, way_back + device.recharge_time, False
            if has_docks(device):
                onward = work + way_to_a_dock(p, device, exit)
                left = max(charge if empty == inf else empty - free, way_back)
                dock, detour = _best_dock(p, device, spot, entry, onward, left, full)
                dock = 0 if full and detour == 0 else dock
            if dock:
                free, empty, charge = free + detour, inf, device.endurance
                spot = spot if isnan(p.points[dock].x) else dock
        there = exit if located else spot
        travel = way(p, device, spot, entry)
        depart = max(free, ready if waits else ready - travel)
        depart = after_breaks(breaks, device, depart, travel + work)
        start = max(depart + travel, ready)
        if not battery:
            return depart, start, travel, inf, there, 0, 0.0
        airborne = empty < inf
        if (
            airborne
            and not waits
            and after_breaks(breaks, device, free, start + work - free) == free
        ):
            depart = free
        turned_home = depart > free and depart >= empty - way_back - device.spare
        runs_out = empty if airborne else depart + charge
        home = start + work + way_to_a_dock(p, device, there)
        recharge = turned_home or home > runs_out - device.margin + TOLERANCE
        if not (recharge and gains):
            short = home - runs_out if home > runs_out + TOLERANCE else 0.0
            return depart, start, detour + travel, runs_out, there, dock, short
