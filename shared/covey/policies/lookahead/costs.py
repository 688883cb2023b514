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
from covey.rules.reach import distance_to
from covey.rules.work import expected, usual_work
from covey.travel.geometry import Point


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
        # A task in a queue goes only to that device, or to one that is quicker.
        promise = pooled.promise
        latest = promise.finish if promise and promise.device is not device else inf
        if latest < inf and origin.free + self._least_travel(origin, task) > latest:
            return None
        if pooled.ready:
            plan = plan_leg(origin, task)
        elif origin.point:
            ready = expected(pooled.ready_at, now, least_delay=weights.OVERDUE * workload.unit)
            plan = plan_leg(origin, task, ready, "just_in_time")
        else:
            return None
        if plan.finish > latest or not plan.possible:
            return None
        if task.restricted and not self._board.may_take(device, task):
            return None
        value = self._value_of(task)
        cost = plan.finish - now - usual_work(task) + weights.TRAVEL * plan.travel - value
        cost += weights.WORTH * workload.unit * workload.worth.get(device.skills, 0.0)
        if device.interests is not None:
            cost -= weights.SELECTIVE_CHAIN * (task.chain - self._longest_chain(task.mission))
        if plan.battery_limit - plan.finish < workload.unit:
            further = way_to_dock(device, plan.exit or origin.point) - origin.way_to_dock()
            cost += weights.HOMEWARD * further if further > -inf else 0.0
        if task.path:
            cost -= plan.along
        if plan.exit:
            cost -= self._value_of_ending(origin, task, plan.exit)
        return Option(cost, device, pooled, plan)

    def _value_of_ending(self, origin: Availability, task: TaskNode, point: Point) -> float:
        """For an outlier, and for successors at the same site."""
        device, workload, value = origin.device, self._workload, 0.0
        if workload.centre and origin.point and not workload.prices.of:
            value = device.travel.least_time(weights.REMOTE * dist(point, workload.centre))
        for successor in task.successors[:4]:
            if successor.entry == point and successor.needs <= device.skills:
                value += weights.FOLLOW * workload.unit
        return value

    def cheaper(
        self, best: Option | None, origin: Availability, task: TaskNode | None
    ) -> Option | None:
        """The better of an option and the same device's for this task, if that is worth a look."""
        if task is None or (best and self.is_outdone(best, task)):
            return best
        option = self.option(origin, self._pool.offered[task])
        return option if option and (best is None or option.cost < best.cost) else best

    def is_outdone(self, best: Option, task: TaskNode) -> bool:
        """Even by the straight line, it is too far off for any preference to make up for that."""
        origin, device, workload = best.plan.origin, best.device, self._workload
        if device.durations:
            return False
        further = self._least_travel(origin, task) - best.plan.travel
        more = self._value_of(task) - self._value_of(best.pooled.task)
        # Finding a way round zones is dear, so it pays to be exact about the preferences.
        if not device.goes_straight and task.entry and best.plan.exit and not task.path:
            more += self._value_of_ending(origin, task, task.entry)
            more -= self._value_of_ending(origin, best.pooled.task, best.plan.exit)
            return (1 + weights.TRAVEL) * further > more
        # Without prices, `REMOTE` gives back a part of the way.
        weight = 1 + weights.TRAVEL if workload.prices.of else 1.0
        return weight * further > more + workload.unit / 2

    def bargain(self, best: Option) -> TaskNode | None:
        """A ready task in the region whose prices best repay the way, if they beat this option."""
        prices, device, point = self._workload.prices, best.device, best.plan.origin.point
        if not (prices.of and point):
            return None
        cost, landmark = prices.best_landmark(device, point)
        to_beat = (1 + weights.TRAVEL) * best.plan.travel - prices.of.get(best.pooled.task, 0.0)
        if not (landmark and landmark.entry and cost < to_beat):
            return None
        bucket = self._pool.open_bucket(best.pooled.bucket.priority, landmark.needs)
        return bucket.closest(landmark.entry, device.travel.space, inf) if bucket else None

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

    def _least_travel(self, origin: Availability, task: TaskNode) -> float:
        device = origin.device
        length = distance_to(task, origin.point, device.travel.space)
        return device.travel.least_time(length) * device.travel_pace.factor

    def _value_of(self, task: TaskNode) -> float:
        if (value := self._values.get(task)) is None:
            value = self._values[task] = self._value(task)
        return value

    def _value(self, task: TaskNode) -> float:
        """How much sooner than others a task should be done, whoever does it."""
        workload = self._workload
        value = self._chain_value(task.chain)
        value += weights.SCARCE * workload.unit * workload.pressure.get(task.needs, 0.0)
        value += workload.prices.of.get(task, 0.0)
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
