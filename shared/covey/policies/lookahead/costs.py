"""What it costs to give a task to a device, in seconds; the lower the better."""

from math import dist, exp, inf
from typing import NamedTuple

from covey.dispatch import rules
from covey.dispatch.board import Board
from covey.policies.lookahead import weights
from covey.policies.lookahead.pool import Entry, Pool
from covey.policies.lookahead.seats import Seat, expected
from covey.policies.lookahead.workload import Workload
from covey.rules.nodes import MissionNode, TaskNode
from covey.travel.geometry import span


class Option(NamedTuple):
    """A task for a device, with the estimates if it goes."""

    cost: float
    seat: Seat
    entry: Entry
    depart: float
    finish: float


class Costs:
    """Prices the options of one matching."""

    def __init__(self, board: Board, pool: Pool, workload: Workload) -> None:
        self._board, self._pool, self._workload = board, pool, workload
        self._now, self._space = board.state.now, board.state.fleet.space
        self._values: dict[TaskNode, float] = {}
        self._longest: dict[MissionNode, float] = {}

    def option(self, seat: Seat, entry: Entry) -> Option | None:
        """None if a rule forbids it. Skills and interests are for the caller to check."""
        device, task, workload, now = seat.device, entry.task, self._workload, self._now
        travel = span(seat.point, task.point, self._space) / device.speed
        work = device.durations.get(task.id, task.duration)
        depart = seat.free
        if not entry.ready:
            if seat.point is None:
                return None
            ready_at = expected(entry.ready_at, now, weights.OVERDUE * workload.unit)
            depart = max(depart, ready_at - travel)
        finish = depart + travel + work
        if task.record.failed_on and not self._board.may_take(device, task):
            return None
        if (value := self._values.get(task)) is None:
            value = self._values[task] = self._value(task)
        cost = finish - now - task.duration + weights.TRAVEL * travel - value
        cost += weights.WORTH * workload.unit * workload.worth.get(device.skills, 0.0)
        if device.interests is not None:
            cost -= weights.CHOOSY_CHAIN * (task.chain - self._longest_chain(task.mission))
        if seat.limited:
            left = seat.charge_left(task, depart, finish)
            if min(left, rules.duty_ends(device, depart) - finish) < -rules.TOLERANCE:
                return None
            if left < workload.unit:
                way_home = rules.travel_time(device, task.point or seat.point, device.base)
                cost += weights.HOMEWARD * (
                    way_home - rules.travel_time(device, seat.point, device.base)
                )
        if point := task.point:
            if workload.centre and seat.point:
                cost -= weights.REMOTE * dist(point, workload.centre) / device.speed
            for successor in task.successors[:4]:
                if successor.point == point and successor.needs <= device.skills:
                    cost -= weights.FOLLOW * workload.unit
        return Option(cost, seat, entry, depart, finish)

    def leave_at(self, option: Option) -> float:
        """When an idle device should be sent ahead. Until then it stays free for other work."""
        unit, lead = self._workload.unit, weights.LEAD
        if option.seat.device.interests is not None:
            lead += self._choosy_lead(option.entry)
        leave_at = option.depart - lead * unit
        # The lead shifts as time passes, so a time too close to be worth a turn counts as now.
        return self._now if leave_at < self._now + weights.OVERDUE * unit else leave_at

    def _choosy_lead(self, entry: Entry) -> float:
        """An interest may lapse, so a critical task is secured early.

        Not while many ready tasks lack a taker, though: an idle device may yet name one of those.
        """
        task, workload, state = entry.task, self._workload, self._board.state
        left = max(weights.CHOOSY_HORIZON * workload.horizon, self._longest_chain(task.mission))
        slack = max(0.0, self._now + left - entry.ready_at - task.chain) / workload.unit
        backlog = len(state.ready) / len(state.devices)
        fading = slack / weights.CHOOSY_SLACK + backlog / weights.CHOOSY_BACKLOG
        return weights.CHOOSY_LEAD * exp(-fading)

    def _value(self, task: TaskNode) -> float:
        """How much sooner than others a task should be done, whoever does it."""
        workload = self._workload
        value = self._chain_value(task.chain)
        value += weights.SCARCE * workload.unit * workload.pressure.get(task.needs, 0.0)
        due = task.latest_start
        if workload.last_call:
            due = min(due, workload.last_call.get(task.needs, inf))
        if due < inf:
            slack = max(0.0, due - self._now)
            value += (
                weights.DEADLINE * workload.unit * exp(-slack / (weights.SLACK * workload.unit))
            )
        if len(self._pool.missions) > 1:
            # Chains rank the tasks of one mission. Between missions, what counts is the wait.
            value -= self._chain_value(self._longest_chain(task.mission))
            value += weights.FAIRNESS * workload.unit * self._pool.rounds_waited(task.mission) ** 2
        return value

    def _chain_value(self, chain: float) -> float:
        return chain * (weights.CHAIN + weights.CRITICAL * min(1.0, chain / self._workload.horizon))

    def _longest_chain(self, mission: MissionNode) -> float:
        if (chain := self._longest.get(mission)) is None:
            chain = self._longest[mission] = self._pool.longest_chain(mission)
        return chain
