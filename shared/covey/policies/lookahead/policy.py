"""A turn: take in what has changed, match what that concerns, and send devices off."""

from collections.abc import Callable, Iterable
from itertools import chain, islice
from math import inf
from typing import TypeVar

from covey.dispatch import rules
from covey.dispatch.board import Board
from covey.dispatch.nodes import DeviceNode, TaskNode
from covey.dispatch.timers import Timers
from covey.policies.lookahead import candidates as C
from covey.policies.lookahead.candidates import Candidates, Settled
from covey.policies.lookahead.costs import Option, W
from covey.policies.lookahead.matching import match
from covey.policies.lookahead.pool import Pool, expected_ready
from covey.policies.lookahead.workload import Workload

Node = DeviceNode | TaskNode
_N = TypeVar("_N", DeviceNode, TaskNode)

# Up to this many devices, a matching looks widely.
SMALL_FLEET = 256
_RETRIES_A_TURN = 8


class LookaheadPolicy:
    """Matches devices and tasks by cost; see `costs`.

    A turn leaves an idle device beside a ready task that it could do only if one of them waits for
    a better partner, and then until a set time. So the next turn need only place what has changed
    or has waited long enough. All that is kept here is rebuilt from the first turn's board.
    """

    def __init__(self) -> None:
        self._pool, self._workload = Pool(), Workload()
        self._reserved: set[Node] = set()
        self._stale: dict[Node, None] = {}
        # To be placed in this turn.
        self._devices: dict[DeviceNode, None] = {}
        self._tasks: dict[TaskNode, None] = {}
        # Pairs that wait for each other, both ways round, and when to think again.
        self._partners: dict[Node, Node] = {}
        self._reviews: Timers[Node] = Timers()

    def reserve(self, nodes: Iterable[Node]) -> None:
        """Leave these devices and tasks to the caller, until they are released."""
        for node in nodes:
            if node not in self._reserved:
                self._reserved.add(node)
                self._stale[node] = None

    def release(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if node in self._reserved:
                self._reserved.remove(node)
                self._stale[node] = None

    def decide(self, board: Board) -> None:
        self._take_in(board)
        state, settled = board.state, Settled()
        seekers = list(self._devices)
        while (self._devices or self._tasks) and state.idle and self._pool.entries:
            self._workload.refresh()
            self._place_batch(board, settled)
        self._devices.clear()
        self._tasks.clear()
        for device in seekers:
            if device.idle and device not in self._partners:
                self._top_up(board, device)
        board.wake(self._reviews.first)

    def _take_in(self, board: Board) -> None:
        state = board.state
        stale, self._stale = self._stale, {}
        if state.settings.send_ahead != getattr(self, "_send_ahead", None):
            self._send_ahead = state.settings.send_ahead
            stale.update(dict.fromkeys(state.upcoming))
        # The state's own lists hold the moves that a policy built on this one has just made.
        for task in chain(board.changed_tasks, state.changed_tasks):
            self._see_task(board, task)
        for device in chain(board.changed_devices, state.changed_devices):
            self._see_device(device)
        for node in stale:
            if isinstance(node, TaskNode):
                self._see_task(board, node)
            else:
                self._see_device(node)
        for node in list(self._reviews.due(state.now)):
            self._part(node)
            self._seek(node)
        # Who may retry a failed task depends on who else is there, so they are offered in rotation.
        if (retried := state.ready.retried) and state.idle:
            for task in list(islice(retried, _RETRIES_A_TURN)):
                retried[task] = retried.pop(task)
                self._seek(task)
        self._seek_from_the_smaller_side(board)

    def _see_task(self, board: Board, task: TaskNode) -> None:
        self._workload.see_task(task)
        holdable = task.standing == "upcoming" and task.point and board.may_hold(task)
        if (task.standing == "ready" or holdable) and task not in self._reserved:
            if self._pool.put(task):
                self._tasks[task] = None
                self._part(task)
        elif task in self._pool.entries:
            self._pool.discard(task)
            self._tasks.pop(task, None)
            self._part(task)

    def _see_device(self, device: DeviceNode) -> None:
        self._workload.see_device(device)
        self._part(device)
        self._seek(device)

    def _seek(self, node: Node) -> None:
        if isinstance(node, TaskNode):
            if node in self._pool.entries:
                self._tasks[node] = None
        elif node.idle and node not in self._reserved:
            self._devices[node] = None

    def _part(self, node: Node) -> None:
        """End a wait, and have the partner placed anew."""
        if (partner := self._partners.pop(node, None)) is not None:
            del self._partners[partner]
            self._reviews.set(node, inf)
            self._reviews.set(partner, inf)
            self._seek(partner)

    def _seek_from_the_smaller_side(self, board: Board) -> None:
        """Placing all idle devices places all tasks too, and the other way round."""
        idle, entries = board.state.idle, self._pool.entries
        if len(idle) < len(self._tasks) and len(idle) <= len(entries):
            self._tasks.clear()
            for device in idle:
                self._seek(device)
        elif 4 * len(entries) < len(self._devices):
            self._devices.clear()
            self._tasks = dict.fromkeys(entries)
        if len(self._tasks) > 1:
            order = sorted(self._tasks, key=lambda t: (t.mission.key[0], t.unfinished > 0, t.key))
            self._tasks = dict.fromkeys(reversed(order))

    def _place_batch(self, board: Board, settled: Settled) -> None:
        breadth = C.WIDE if len(board.state.devices) <= SMALL_FLEET else C.NARROW
        found = Candidates(board, self._pool, self._workload, breadth, self._reserved, settled)
        hopeful: list[DeviceNode] | list[TaskNode]
        if by_device := bool(self._devices):
            devices = _pop(self._devices, breadth.batch, lambda _: True)
            hopeful = found.for_devices(d for d in devices if d.idle and d not in settled.devices)
        else:
            priority = next(reversed(self._tasks)).mission.key[0]
            tasks = _pop(self._tasks, breadth.batch, lambda t: t.mission.key[0] == priority)
            hopeful = found.for_tasks(tasks)
        if hopeful:
            chosen = match(found.rows(), W.discount * self._workload.unit)
            for option in sorted(chosen, key=lambda option: not option.seat.idle):
                self._act(board, option, settled)
            for node in reversed(hopeful):
                if node not in settled.devices:
                    self._seek(node)
        for device, task in found.short_of_charge.items():
            if not device.idle or device in settled.devices or device in self._devices:
                continue
            if task not in self._pool.entries or task in settled.tasks:
                self._seek(device)
            elif by_device or task not in self._tasks:
                board.recharge(device)

    def _act(self, board: Board, option: Option, settled: Settled) -> None:
        """Send the device off, unless it is busy or needn't leave yet."""
        seat, entry, now = option.seat, option.entry, board.state.now
        device, task = seat.device, entry.task
        lead = W.lead if device.interests is None else W.choosy_lead
        if seat.idle and option.depart <= now + lead * self._workload.unit:
            ready_at = 0.0 if entry.ready else expected_ready(task)
            if fit := board.fit(device, task, ready_at):
                board.assign(fit)
                self._workload.see_trip(fit.travel)
                self._pool.serve(task.mission)
                self._part(device)
                for changed in (task, *task.successors):
                    self._see_task(board, changed)
                return
        settled.devices.add(device)
        settled.tasks[task] = option.finish
        if self._partners.get(task) is not device:
            entry.stood_up += not seat.idle and entry.ready and option.depart < 0
            self._part(task)
            self._part(device)
            self._partners[task], self._partners[device] = device, task
        review = option.depart if seat.idle else seat.free
        self._reviews.set(
            task, max(review, now + W.overdue * self._workload.unit * (review <= now))
        )

    def _top_up(self, board: Board, device: DeviceNode) -> None:
        """With nothing to do for now, a battery is better filled than hovered away."""
        state = board.state
        if device.record.empty_at is not None and state.pending_tasks:
            left = rules.empty_at(device, state.now) - state.now
            if left < W.top_up * device.endurance < inf:
                board.recharge(device)


def _pop(queue: dict[_N, None], most: int, belongs: Callable[[_N], bool]) -> list[_N]:
    """Take a batch from the end, which is cheap in a dict."""
    batch: list[_N] = []
    while queue and len(batch) < most and belongs(next(reversed(queue))):
        batch.append(queue.popitem()[0])
    return batch
