"""Between routes as advice gives them, and schedules as the kernels keep them."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from covey.model.legs import legs_of
from covey.model.records import AdvisedLeg, FleetRecords
from covey.search.layout import Array, Instance, Schedule, empty_schedule
from covey.search.snapshot import Snapshot

# By device.
Routes = dict[str, list[AdvisedLeg]]


class Draft(NamedTuple):
    """A schedule in outline: each route is its device's tasks, in the order given."""

    order: Array
    # By task; `m` for one that has no device yet.
    devices: Array
    recharges: Array


class _Hint(NamedTuple):
    when: tuple[float, float, int]
    device: int
    depart: float
    recharge: bool


def draft_from(snapshot: Snapshot, routes: Routes, fixed_until: float = -inf) -> Draft:
    """Follow these routes as far as they are still possible.

    Pins the tasks at which a device holds, and those that it leaves for before `fixed_until`.
    """
    instance, tasks = snapshot.instance, snapshot.tasks
    hints = dict(_hints(snapshot, routes))
    devices, recharges = np.full(instance.n, instance.m, np.uint32), np.zeros(instance.n, bool)
    still_holding, open_ended = set(snapshot.holders.values()), set[int]()
    frees = snapshot.now + instance.devices["free"]
    unplaced = [len(task.predecessors) for task in tasks]

    def entry(number: int, not_before: float) -> tuple[tuple[float, float, int], int]:
        hinted = number in hints and number not in snapshot.holders
        return hints[number].when if hinted else (not_before, -inf, 0), number

    queue = [entry(number, -inf) for number, count in enumerate(unplaced) if not count]
    heapq.heapify(queue)
    order = []
    while queue:
        when, number = heapq.heappop(queue)
        order.append(number)
        hint = hints.get(number)
        if number in snapshot.holders:
            devices[number], instance.tasks["pinned"][number] = snapshot.holders[number], True
            still_holding.remove(snapshot.holders[number])
        elif hint and hint.device not in still_holding:
            devices[number], recharges[number] = hint.device, hint.recharge
            # A device that is behind its advice hasn't left, whatever the advice says.
            if max(hint.depart, frees[hint.device]) >= fixed_until:
                open_ended.add(hint.device)
            instance.tasks["pinned"][number] = hint.device not in open_ended
        for successor in tasks[number].successors:
            following = snapshot.numbers[successor]
            unplaced[following] -= 1
            if not unplaced[following]:
                heapq.heappush(queue, entry(following, when[0]))
    return Draft(np.array(order, np.uint32), devices, recharges)


def _hints(snapshot: Snapshot, routes: Routes) -> Iterator[tuple[int, _Hint]]:
    instance = snapshot.instance
    numbers = {(task.mission.id, task.id): number for task, number in snapshot.numbers.items()}
    rows = instance.tasks["row"].tolist()
    for device, node in enumerate(snapshot.devices):
        route, column = routes.get(node.id, []), int(instance.devices["column"][device])
        for position, advised in enumerate(route):
            number = numbers.get((advised.mission or "", advised.task or ""))
            if number is not None and instance.times[rows[number], column] < inf:
                recharge = position > 0 and route[position - 1].task is None
                depart = route[position - recharge].depart
                when = advised.start, advised.finish, position
                yield number, _Hint(when, device, depart, recharge)


def floating_schedule(instance: Instance, draft: Draft) -> Schedule:
    """Empty routes, with the tasks in the draft's order."""
    n, m, schedule = instance.n, instance.m, empty_schedule(instance)
    nodes, starts = schedule.nodes, np.arange(n, n + m + 1)
    ends = starts + m + 1
    nodes["previous"], nodes["next"], nodes["device"] = starts[-1], ends[-1], m
    nodes["next"][starts], nodes["previous"][ends] = ends, starts
    nodes["device"][starts] = nodes["device"][ends] = np.arange(m + 1)
    nodes["rank"][draft.order], nodes["rank"][ends] = np.arange(1, n + 1), n + 1
    nodes["work"][:n] = instance.tasks["least_work"]
    nodes["finish"][starts] = instance.devices["free"]
    schedule.order[1:-1] = draft.order
    if instance.rich:
        details = schedule.details
        details["spot"][starts], details["wants_recharge"][:n] = starts, draft.recharges
        details["latest"], details["empty"] = inf, inf
        details["empty"][starts] = instance.devices["empty"]
    return schedule


def _sequences(instance: Instance, schedule: Schedule) -> Iterator[list[int]]:
    following = schedule.nodes["next"].tolist()
    for device in range(instance.m):
        sequence, node = [], following[instance.n + device]
        while node < instance.n:
            sequence.append(node)
            node = following[node]
        yield sequence


def routes_of(snapshot: Snapshot, schedule: Schedule) -> Routes:
    """Every device has a route, even an empty one: advice tells by that whom it knows of."""
    instance, now, nodes = snapshot.instance, snapshot.now, schedule.nodes
    finishes, works, gaps = (nodes[field].tolist() for field in ("finish", "work", "gap"))
    routes: Routes = {}
    for number, sequence in enumerate(_sequences(instance, schedule)):
        device, free = snapshot.devices[number], now + finishes[instance.n + number]
        route = routes[device.id] = []
        for i in sequence:
            finish = free + gaps[i] + works[i] if instance.independent else now + finishes[i]
            start = finish - works[i]
            depart = (
                now + float(schedule.details["depart"][i]) if instance.rich else start - gaps[i]
            )
            if instance.rich and schedule.details["recharges"][i]:
                full = max(free, min(depart, free + gaps[i] - (start - depart)))
                route.append(AdvisedLeg(None, None, free, full - device.spec.recharge_time, full))
            task = snapshot.tasks[i]
            route.append(AdvisedLeg(task.mission.id, task.id, depart, start, finish))
            free = finish
    return routes


def routes_flown(records: FleetRecords) -> Routes:
    """The completed attempts and the recharges that these records hold."""
    routes: Routes = defaultdict(list)
    for mission in records.missions:
        for _, task, leg in legs_of(records, mission):
            if leg.kind == "recharge" or (task and leg.outcome == "completed"):
                times = leg.depart, leg.start, leg.finish
                routes[leg.device].append(AdvisedLeg(mission if task else None, task, *times))
    for route in routes.values():
        route.sort(key=lambda advised: (advised.depart, advised.finish))
    return dict(routes)
