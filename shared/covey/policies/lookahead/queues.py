"""Spares a device a long way to a task that another, nearer one will get to sooner."""

from collections.abc import Container, Iterator
from itertools import islice
from math import inf

from covey.dispatch.board import Board
from covey.dispatch.indexes.timers import Timers
from covey.model import Space
from covey.policies.lookahead import weights
from covey.policies.lookahead.costs import Option
from covey.policies.lookahead.pool import Pool, Pooled, Promise
from covey.policies.lookahead.workload import Workload
from covey.rules.availability import Availability, availability, next_point
from covey.rules.legs import LegPlan, plan_leg
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.rules.reach import distance_to
from covey.rules.work import expected, usual_work
from covey.travel.geometry import Point
from covey.travel.spatial import SpatialIndex

# How many of the nearest devices with each set of skills are asked.
_BUSY_TRIED, _IDLE_TRIED = 6, 2


class _BusyDevices:
    """By where their legs end. Changes are filed only once someone asks who is near."""

    def __init__(self) -> None:
        self._unfiled: dict[DeviceNode, None] = {}
        self._filed: dict[DeviceNode, tuple[Skills, Point]] = {}
        self._indexes: dict[Skills, SpatialIndex[DeviceNode]] = {}

    def see(self, device: DeviceNode) -> None:
        if device.record.assignment or device in self._filed:
            self._unfiled[device] = None
        else:
            self._unfiled.pop(device, None)

    def near(
        self, point: Point, needs: Skills, space: Space | None, within: float
    ) -> Iterator[DeviceNode]:
        while self._unfiled:
            self._file(self._unfiled.popitem()[0])
        for skills, index in self._indexes.items():
            if needs <= skills:
                nearest = index.nearest(point, space, within)
                yield from (device for _, device in islice(nearest, _BUSY_TRIED))

    def _file(self, device: DeviceNode) -> None:
        if old := self._filed.pop(device, None):
            self._indexes[old[0]].remove(device, old[1])
        if device.leg and (point := next_point(device)):
            self._filed[device] = device.skills, point
            if device.skills not in self._indexes:
                self._indexes[device.skills] = SpatialIndex()
            self._indexes[device.skills].add(device, point)


class Queues:
    """The tasks that are left to each device, and how it would stand after them.

    Nothing here binds: the device chooses as freely as ever, and so does any that is quicker.
    """

    def __init__(self, pool: Pool, workload: Workload, reserved: Container[object]) -> None:
        self._pool, self._workload, self._reserved = pool, workload, reserved
        self._busy = _BusyDevices()
        self._queues: dict[DeviceNode, list[Pooled]] = {}
        self._ends: dict[DeviceNode, Availability] = {}
        self._changed: dict[DeviceNode, None] = {}
        self.reviews: Timers[DeviceNode] = Timers()
        # When each task was first queued.
        self._since: dict[TaskNode, float] = {}

    def see_device(self, device: DeviceNode) -> None:
        self._busy.see(device)
        if device in self._queues:
            self._changed[device] = None
            self._ends.pop(device, None)

    def forget(self, task: TaskNode) -> None:
        self._since.pop(task, None)

    def join(self, board: Board, option: Option) -> bool:
        """Leave a far task to another device, if one would finish it well before this one."""
        pooled, plan, now = option.pooled, option.plan, board.state.now
        near = plan.travel <= weights.FAR * self._workload.unit
        if near or pooled.promise or option.device.interests is not None:
            return False
        task = pooled.task
        waited = now - self._since.get(task, now)
        limit = plan.finish - weights.QUEUE_GAIN * plan.travel - weights.QUEUE_WAIT * waited
        if (sooner := self._soonest(board, option, limit)) is None:
            return False
        self._since.setdefault(task, now)
        self._pool.put(task, Promise(sooner.origin.device, sooner.finish, limit))
        self._append(self._pool.offered[task], sooner)
        return True

    def review(self, board: Board) -> list[TaskNode]:
        """Plan the changed and the overdue queues anew. Returns the tasks that drop out."""
        now, offered, dropped = board.state.now, self._pool.offered, []
        if self._queues and self.reviews.first <= now:
            self._changed.update(dict.fromkeys(self.reviews.due(now)))
        while self._changed:
            device = self._changed.popitem()[0]
            self._ends.pop(device, None)
            self.reviews.set(device, inf)
            for pooled in self._queues.pop(device):
                if offered.get(pooled.task) is not pooled or not (promise := pooled.promise):
                    continue
                if plan := self._plan(board, device, pooled, promise.limit):
                    promise.finish = plan.finish
                    self._append(pooled, plan)
                else:
                    dropped.append(pooled.task)
        return dropped

    def _append(self, pooled: Pooled, plan: LegPlan) -> None:
        device, unit = plan.origin.device, self._workload.unit
        if device not in self._queues:
            self._queues[device] = []
            self.reviews.set(device, plan.finish + weights.OVERDUE * unit)
        self._queues[device].append(pooled)
        free, empty_at = plan.finish + weights.QUEUE_GAP * unit, plan.origin.runs_out(plan.depart)
        drained = empty_at if empty_at < inf else None
        self._ends[device] = Availability(device, free, None, plan.exit, drained)

    def _soonest(self, board: Board, option: Option, limit: float) -> LegPlan | None:
        pooled, space, best = option.pooled, board.state.fleet.space, None
        task = pooled.task
        if not task.entry:
            return None
        within = distance_to(task, option.plan.origin.point, space)
        rivals = list(self._busy.near(task.entry, task.needs, space, within))
        if not pooled.ready:
            # An idle one that is nearer needn't leave yet.
            rivals += board.state.idle.near(task, space, _IDLE_TRIED)
        for device in rivals:
            if device is not option.device and (plan := self._plan(board, device, pooled, limit)):
                best, limit = plan, plan.finish
        return best

    def _plan(
        self, board: Board, device: DeviceNode, pooled: Pooled, limit: float
    ) -> LegPlan | None:
        """The leg at the end of its queue, if it would finish before the limit."""
        task, travel = pooled.task, device.travel
        origin = self._ends.get(device) or self._after_leg(device, board.state.now)
        way = travel.least_time(distance_to(task, origin.point, travel.space))
        if origin.free + way + usual_work(task) >= limit:
            return None
        if not (self._is_dependable(device, task) and board.may_take(device, task)):
            return None
        plan = plan_leg(origin, task, pooled.ready_at, "just_in_time")
        return plan if plan.possible and plan.finish < limit else None

    def _is_dependable(self, device: DeviceNode, task: TaskNode) -> bool:
        """One at work for a more urgent mission is likely to stay with that."""
        if device.interests is not None or device in self._reserved:
            return False
        preferred = device.task and device.task.mission.key[0] < task.mission.key[0]
        return device.record.takes_work and not preferred

    def _after_leg(self, device: DeviceNode, now: float) -> Availability:
        if (leg := device.leg) is None:
            return availability(device, now)
        free = expected(leg.finish, now, least_delay=weights.OVERDUE * self._workload.unit)
        return availability(device, free).after(leg, free)
