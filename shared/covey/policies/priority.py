"""The rule of Wu et al. (2019), section 3.4."""

from collections.abc import Container, Iterator
from functools import partial
from itertools import chain
from math import inf

from covey.dispatch.board import Board
from covey.dispatch.state import FleetState
from covey.rules.legs import LegPlan
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.rules.reach import Detour, Reach, detour, reaches
from covey.travel.spatial import Box


class PriorityPolicy:
    """Ready tasks in priority order; each goes to the idle device that would finish it first.

    A turn leaves no idle device that could take a ready task. So the next one need only look at
    pairs of which one side is fresh, and its cost follows the change, not the size of the fleet.
    """

    def decide(self, board: Board) -> None:
        ready, idle = board.state.ready, board.state.idle
        if ready and idle:
            for device, task in sorted(_sweep(board).items(), key=lambda pair: pair[0].id):
                board.recharge(device, task)
        ready.fresh.clear()
        idle.fresh.clear()
        idle.fresh_selective.clear()


class _Takers:
    """The fresh devices that have some skills, in the course of a turn."""

    def __init__(self, state: FleetState, short: Container[DeviceNode], needs: Skills) -> None:
        self._state, self._short, self._needs = state, short, needs
        self._reaches: dict[DeviceNode, list[Reach]] = {}
        self._detours: dict[DeviceNode, Detour] = {}

    def __iter__(self) -> Iterator[DeviceNode]:
        for skills, devices in self._state.idle.fresh.items():
            if self._needs <= skills:
                yield from devices

    @property
    def short_of_charge(self) -> bool:
        return all(device in self._short for device in self)

    def concerned(self, box: Box | None, duration: float) -> bool:
        for device in self:
            if device not in self._reaches:
                self._reaches[device] = reaches(device, self._state.now)
            work = 0.0 if device.durations else duration
            if all(limit.touches(box, work) for limit in self._reaches[device]):
                return True
        return False

    def able(self, box: Box | None, duration: float) -> bool:
        for device in self:
            if device not in self._detours:
                self._detours[device] = detour(device, self._state.now)
            if self._detours[device].touches(box, 0.0 if device.durations else duration):
                return True
        return False


def _sweep(board: Board) -> dict[DeviceNode, TaskNode]:
    """Offer the tasks in order. Returns the devices that only their battery kept from one."""
    ready, idle = board.state.ready, board.state.idle
    short_of_charge: dict[DeviceNode, TaskNode] = {}

    def wanted(needs: Skills) -> bool:
        return any(map(needs.issubset, idle.fresh))

    named = (
        task
        for device in idle.fresh_selective
        for id in device.interests or ()
        for task in ready.named(id)
    )
    also = chain(ready.fresh, ready.retried, named)
    for task in ready.in_order(wanted, also, partial(_Takers, board.state, short_of_charge)):
        fit, refused = quickest(board, task)
        if fit:
            board.assign(fit)
            if not idle:
                break
        else:
            unsent = [device for device in refused if device not in short_of_charge]
            short_of_charge.update(
                (each, task) for each in unsent if board.lacks_charge(each, task)
            )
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

    for device in state.idle.naming(task):
        consider(device)
    for group in state.idle.groups_for(task):
        for length, stack in group.nearest(task.entry, state.fleet.space):
            if group.fastest.least_time(length) + task.duration > least[0] * (1 + 1e-12):
                break
            # They all take the same time, so the first that may go wins the tie.
            for _, device in stack:
                if task.id not in device.durations and consider(device):
                    break
    return best, refused
