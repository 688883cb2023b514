"""The rule of Wu et al. (2019), section 3.4."""

from functools import partial
from itertools import chain
from math import inf

from covey.dispatch.board import Board
from covey.rules.legs import LegPlan
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.rules.reach import Reach, reaches
from covey.travel.spatial import Box


class PriorityPolicy:
    """Ready tasks in priority order; each goes to the idle device that would finish it first.

    A turn leaves no idle device that could take a ready task. So the next one need only look at
    pairs of which one side is fresh, and its cost follows the change, not the size of the fleet.
    """

    def decide(self, board: Board) -> None:
        ready, idle = board.state.ready, board.state.idle
        if ready and idle:
            for device in sorted(_sweep(board), key=lambda device: device.id):
                board.recharge(device)
        ready.fresh.clear()
        idle.fresh.clear()
        idle.fresh_selective.clear()


def _sweep(board: Board) -> set[DeviceNode]:
    """Offer the tasks in order. Returns the devices that only their battery kept from one."""
    ready, idle = board.state.ready, board.state.idle
    short_of_charge: set[DeviceNode] = set()
    limits: dict[DeviceNode, list[Reach]] = {}

    def wanted(needs: Skills) -> bool:
        return any(map(needs.issubset, idle.fresh))

    def within(needs: Skills, box: Box | None, duration: float) -> bool:
        for skills, devices in idle.fresh.items():
            for device in devices if needs <= skills else ():
                if device not in limits:
                    limits[device] = reaches(device, board.state.now)
                for limit in limits[device]:
                    if not limit.touches(box, 0.0 if device.durations else duration):
                        break
                else:
                    return True
        return False

    named = (
        task
        for device in idle.fresh_selective
        for id in device.interests or ()
        for task in ready.named(id)
    )
    also = chain(ready.fresh, ready.retried, named)
    for task in ready.in_order(wanted, also, lambda needs: partial(within, needs)):
        fit, refused = quickest(board, task)
        if fit:
            board.assign(fit)
            if not idle:
                break
        else:
            unsent = [device for device in refused if device not in short_of_charge]
            short_of_charge.update(device for device in unsent if board.lacks_charge(device, task))
    return short_of_charge


def quickest(board: Board, task: TaskNode) -> tuple[LegPlan | None, list[DeviceNode]]:
    """The idle device with the least declared travel and work, and those that a rule kept off."""
    state = board.state
    best: LegPlan | None = None
    least = (inf, "")
    refused: list[DeviceNode] = []

    def consider(device: DeviceNode) -> bool:
        nonlocal best, least
        fit = board.fit(device, task)
        if fit is None:
            refused.append(device)
        elif (cost := (fit.declared, device.id)) < least:
            best, least = fit, cost
        return fit is not None

    if task.pinned_to:
        if (device := state.devices.get(task.pinned_to)) and device.idle:
            consider(device)
        return best, refused
    for device in state.idle.naming(task):
        consider(device)
    for group in state.idle.groups_for(task.needs):
        for length, stack in group.nearest(task.entry, state.fleet.space):
            if group.fastest.least_time(length) + task.duration > least[0] * (1 + 1e-12):
                break
            # They all take the same time, so the first that may go wins the tie.
            for _, device in stack:
                if task.id not in device.durations and consider(device):
                    break
    return best, refused
