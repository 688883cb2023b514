"""The rule of Wu et al. (2019), section 3.4."""

from itertools import chain
from math import inf

from covey.dispatch import rules
from covey.dispatch.board import Board, Fit
from covey.dispatch.nodes import DeviceNode, Skills, TaskNode

_MOST_PASSED_OVER = 4


class PriorityPolicy:
    """Ready tasks in priority order; each goes to the idle device that would finish it first.

    A turn leaves no idle device that could take a ready task. So the next one need only look at
    pairs of which one side is fresh, and its cost follows the change, not the size of the fleet.
    """

    def decide(self, board: Board) -> None:
        ready, idle = board.state.ready, board.state.idle
        if ready and idle:
            short_of_charge: dict[DeviceNode, None] = {}
            if not _sweep(board, short_of_charge, _MOST_PASSED_OVER):
                _narrow_to_reach(board)
                _sweep(board, short_of_charge, inf)
            for device in sorted(short_of_charge, key=lambda device: device.id):
                board.recharge(device)
        ready.fresh.clear()
        idle.fresh.clear()
        idle.fresh_choosy.clear()


def _sweep(board: Board, short_of_charge: dict[DeviceNode, None], patience: float) -> bool:
    """Offer the tasks in order. Gives up, returning false, after passing over too many."""
    ready, idle = board.state.ready, board.state.idle

    def wanted(needs: Skills) -> bool:
        return any(needs <= skills for skills in idle.fresh)

    named = (
        task
        for device in idle.fresh_choosy
        for id in device.interests or ()
        for task in ready.named(id)
    )
    for task in ready.in_order(wanted, also=chain(ready.fresh, ready.retried, named)):
        fit, refused = quickest(board, task)
        if fit:
            board.assign(fit)
            if not idle:
                break
            continue
        unsent = (device for device in refused if device not in short_of_charge)
        short_of_charge.update({d: None for d in unsent if board.lacks_charge(d, task)})
        patience -= task not in ready.fresh
        if patience < 0:
            return False
    return True


def _narrow_to_reach(board: Board) -> None:
    """Instead of offering a device of limited reach every task, offer anew those within it."""
    state = board.state
    for device in [device for devices in state.idle.fresh.values() for device in devices]:
        reach = rules.reach(device, state.now)
        if device.point and reach < inf:
            nearest = state.ready.nearest(device.skills, device.point, state.fleet.space)
            for length, task in nearest:
                if length > reach:
                    break
                state.ready.fresh[task] = None
            state.idle.settle(device)


def quickest(board: Board, task: TaskNode) -> tuple[Fit | None, list[DeviceNode]]:
    """The idle device with the least travel plus work time, and those that a rule kept from it."""
    state = board.state
    best: Fit | None = None
    least = (inf, "")
    refused: list[DeviceNode] = []

    def consider(device: DeviceNode) -> bool:
        nonlocal best, least
        fit = board.fit(device, task)
        if fit is None:
            refused.append(device)
        elif (cost := (fit.travel + fit.work, device.id)) < least:
            best, least = fit, cost
        return fit is not None

    for device in state.idle.naming(task):
        consider(device)
    for group in state.idle.groups_for(task.needs):
        for length, stack in group.nearest(task.point, state.fleet.space):
            slower = length / group.top_speed + task.duration > least[0] * (1 + 1e-12)
            if slower or length > group.top_reach:
                break
            # They all take the same time, so the first that may go wins the tie.
            any(consider(device) for _, device in stack if task.id not in device.durations)
    return best, refused
