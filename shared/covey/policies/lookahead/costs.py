"""What it costs to give a task to a device, in seconds; the lower the better."""

from math import dist, exp, inf

from msgspec import Struct

from covey.dispatch.board import Board
from covey.policies.lookahead import weights
from covey.policies.lookahead.pool import Pool, Pooled
from covey.policies.lookahead.workload import Workload
from covey.rules.availability import Availability, way_to_dock
from covey.rules.legs import LegPlan, plan_leg
from covey.rules.nodes import DeviceNode, MissionNode, TaskNode
from covey.rules.work import expected, usual_work


class Option(Struct, gc=False):
    """A task for a device, with the estimates if it goes."""

    cost: float
    device: DeviceNode
    pooled: Pooled
    plan: LegPlan


class Costs:
    """Prices the options of one matching."""

    def __init__(self, board: Board, pool: Pool, workload: Workload) -> None:
        self._board, self._pool, self._workload = board, pool, workload
        self._now = board.state.now
        self._values: dict[TaskNode, float] = {}
        self._longest: dict[MissionNode, float] = {}

    def option(self, origin: Availability, pooled: Pooled) -> Option | None:
        """None if a rule forbids it. Skills and interests are for the caller to check."""
        device, task, workload, now = origin.device, pooled.task, self._workload, self._now
        if pooled.ready:
            plan = plan_leg(origin, task)
        elif origin.point:
            ready = expected(pooled.ready_at, now, least_delay=weights.OVERDUE * workload.unit)
            plan = plan_leg(origin, task, ready, "just_in_time")
        else:
            return None
        if not plan.possible or (task.restricted and not self._board.may_take(device, task)):
            return None
        if (value := self._values.get(task)) is None:
            value = self._values[task] = self._value(task)
        cost = plan.finish - now - usual_work(task) + weights.TRAVEL * plan.travel - value
        cost += weights.WORTH * workload.unit * workload.worth.get(device.skills, 0.0)
        if device.interests is not None:
            cost -= weights.SELECTIVE_CHAIN * (task.chain - self._longest_chain(task.mission))
        if plan.battery_limit - plan.finish < workload.unit:
            further = way_to_dock(device, plan.exit or origin.point) - origin.way_to_dock()
            cost += weights.HOMEWARD * further if further > -inf else 0.0
        if task.path:
            cost -= plan.along
        if point := plan.exit:
            if workload.centre and origin.point:
                cost -= device.travel.least_time(weights.REMOTE * dist(point, workload.centre))
            for successor in task.successors[:4]:
                if successor.entry == point and successor.needs <= device.skills:
                    cost -= weights.FOLLOW * workload.unit
        return Option(cost, device, pooled, plan)

    def leave_at(self, option: Option) -> float:
        """When an idle device should be sent ahead. Until then it stays free for other work."""
        unit, lead = self._workload.unit, weights.LEAD
        if option.device.interests is not None:
            lead += self._selective_lead(option.pooled)
        leave_at = option.plan.depart - lead * unit
        # The lead shifts as time passes, so a time too close to be worth a turn counts as now.
        return self._now if leave_at < self._now + weights.OVERDUE * unit else leave_at

    def _selective_lead(self, pooled: Pooled) -> float:
        """An interest may lapse, so a critical task is secured early.

        Not while many ready tasks lack a taker, though: an idle device may yet name one of those.
        """
        task, workload, state = pooled.task, self._workload, self._board.state
        left = max(weights.SELECTIVE_HORIZON * workload.horizon, self._longest_chain(task.mission))
        slack = max(0.0, self._now + left - pooled.ready_at - task.chain) / workload.unit
        backlog = len(state.ready) / len(state.devices)
        fading = slack / weights.SELECTIVE_SLACK + backlog / weights.SELECTIVE_BACKLOG
        return weights.SELECTIVE_LEAD * exp(-fading)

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
