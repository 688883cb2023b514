"""What it costs to give a task to a device, in seconds; the lower the better."""

from dataclasses import dataclass
from math import dist, exp, inf
from typing import NamedTuple

from covey.dispatch import rules
from covey.dispatch.board import Board
from covey.dispatch.nodes import MissionNode, TaskNode
from covey.geometry import span
from covey.policies.lookahead.pool import Entry, Pool
from covey.policies.lookahead.seats import Seat, expected
from covey.policies.lookahead.workload import Workload


@dataclass
class Weights:
    travel: float = 0.3
    chain: float = 0.1
    critical: float = 0.3
    scarce: float = 1.0
    worth: float = 0.5
    follow: float = 0.2
    remote: float = 0.2
    deadline: float = 3.0
    slack: float = 4.0
    fair: float = 1.0
    homeward: float = 0.5
    discount: float = 2.0
    lead: float = 0.1
    choosy_lead: float = 1.0
    overdue: float = 0.05
    top_up: float = 0.5
    sooner: float = 0.0


W = Weights()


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
        self._mission_values: dict[MissionNode, float] = {}

    def option(self, seat: Seat, entry: Entry) -> Option | None:
        """None if a rule forbids it. Skills and interests are for the caller to check."""
        device, task, workload, now = seat.device, entry.task, self._workload, self._now
        travel = span(seat.point, task.point, self._space) / device.speed
        work = device.durations.get(task.id, task.duration)
        depart = seat.free
        if not entry.ready:
            if seat.point is None:
                return None
            ready_at = expected(entry.ready_at, now, W.overdue * workload.unit)
            depart = max(depart, ready_at - travel)
        finish = depart + travel + work
        if task.record.failed_on and not self._board.may_take(device, task):
            return None
        if (value := self._values.get(task)) is None:
            value = self._values[task] = self._value(task)
        cost = finish - now - task.duration + W.travel * travel - value
        cost += W.worth * workload.unit * workload.worth.get(device.skills, 0.0)
        if seat.limited:
            left = seat.charge_left(task, depart, finish)
            if min(left, rules.duty_ends(device, depart) - finish) < -rules.TOLERANCE:
                return None
            if left < workload.unit:
                way_home = rules.travel_time(device, task.point or seat.point, device.base)
                cost += W.homeward * (way_home - rules.travel_time(device, seat.point, device.base))
        if point := task.point:
            if workload.centre and seat.point:
                cost -= W.remote * dist(point, workload.centre) / device.speed
            for successor in task.successors[:4]:
                if successor.point == point and successor.needs <= device.skills:
                    cost -= W.follow * workload.unit
        return Option(cost, seat, entry, depart, finish)

    def _value(self, task: TaskNode) -> float:
        """How much sooner than others a task should be done, whoever does it."""
        workload = self._workload
        value = self._chain_value(task.chain)
        value += W.scarce * workload.unit * workload.pressure.get(task.needs, 0.0)
        if task.latest_start < inf:
            slack = max(0.0, task.latest_start - self._now)
            value += W.deadline * workload.unit * exp(-slack / (W.slack * workload.unit))
        if len(self._pool.missions) > 1:
            value += self._mission_value(task.mission)
        return value

    def _chain_value(self, chain: float) -> float:
        return chain * (W.chain + W.critical * min(1.0, chain / self._workload.horizon))

    def _mission_value(self, mission: MissionNode) -> float:
        """Long chains rank tasks within a mission. Between missions, what counts is the wait."""
        if (value := self._mission_values.get(mission)) is None:
            value = W.fair * self._workload.unit * self._pool.rounds_waited(mission) ** 2
            value -= self._chain_value(self._pool.longest_chain(mission))
            self._mission_values[mission] = value
        return value
