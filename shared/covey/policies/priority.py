"""The rule of Wu et al. (2019), section 3.4."""

from itertools import chain
from math import inf

from covey.dispatch.board import Board, Fit
from covey.dispatch.nodes import DeviceNode, Skills, TaskNode


class PriorityPolicy:
    """Ready tasks in priority order; each goes to the idle device that would finish it first.

    A turn leaves no idle device that could take a ready task. So the next one need only look at
    pairs of which one side is fresh, and its cost follows the change, not the size of the fleet.
    """

    def decide(self, board: Board) -> None:
        ready, idle = board.state.ready, board.state.idle
        if ready and idle:
            self._sweep(board)
        ready.fresh.clear()
        idle.fresh.clear()
        idle.fresh_choosy.clear()

    def _sweep(self, board: Board) -> None:
        ready, idle = board.state.ready, board.state.idle

        def wanted(needs: Skills) -> bool:
            return any(needs <= skills for skills in idle.fresh)

        named = (
            task
            for device in idle.fresh_choosy
            for id in device.interests or ()
            for task in ready.named(id)
        )
        short_of_charge: dict[DeviceNode, None] = {}
        for task in ready.in_order(wanted, also=chain(ready.fresh, ready.retried, named)):
            fit, refused = quickest(board, task)
            if fit:
                board.assign(fit)
                if not idle:
                    return
            else:
                unsent = (device for device in refused if device not in short_of_charge)
                short_of_charge.update({d: None for d in unsent if board.lacks_charge(d, task)})
        for device in sorted(short_of_charge, key=lambda device: device.id):
            board.recharge(device)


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
            if length / group.top_speed + task.duration > least[0] * (1 + 1e-12):
                break
            # They all take the same time, so the first that may go wins the tie.
            any(consider(device) for _, device in stack if task.id not in device.durations)
    return best, refused
