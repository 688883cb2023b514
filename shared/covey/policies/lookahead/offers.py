"""The options of one matching, by device."""

from math import inf
from operator import attrgetter

from covey.dispatch.board import Board
from covey.policies.lookahead.costs import Costs, Option
from covey.policies.lookahead.pool import Pool, Pooled
from covey.policies.lookahead.waits import Waits
from covey.policies.lookahead.workload import Workload
from covey.rules.availability import Availability, availability
from covey.rules.nodes import DeviceNode, TaskNode

cost_of = attrgetter("cost")

# After waiting for this many busy devices in vain, a ready task goes to an idle one.
_MOST_VAIN_WAITS = 3


class Offers:
    """With `patient`, an idle device may be kept for a task that it needn't leave for yet."""

    def __init__(
        self, board: Board, pool: Pool, workload: Workload, waits: Waits, patient: bool
    ) -> None:
        self.board, self.pool, self.waits, self.workload = board, pool, waits, workload
        self._now, self._patient = board.state.now, patient
        self.costs = Costs(board, pool, workload)
        self._origins: dict[DeviceNode, Availability] = {}
        self.of: dict[DeviceNode, dict[TaskNode, Option]] = {}
        # Idle devices that could do a ready task after a recharge, with one such task.
        self.short_of_charge: dict[DeviceNode, TaskNode] = {}
        # Tasks that were too far ahead, with the time to offer them again.
        self.early: dict[TaskNode, float] = {}

    def origin(self, device: DeviceNode, free: float) -> Availability:
        """The device as it is now, or as it will be after its leg."""
        if (origin := self._origins.get(device)) is None:
            origin, leg = availability(device, free), device.leg
            origin = self._origins[device] = origin.after(leg, free) if leg else origin
            self.of[device] = {}
        return origin

    def add(self, origin: Availability, pooled: Pooled) -> Option | None:
        """The option, unless it is ruled out."""
        task, device, waits = pooled.task, origin.device, self.waits
        options = self.of[device]
        if task in options:
            return options[task]
        promised = waits.settled_tasks.get(task, inf)
        waited = waits.vain_waits.get(task, 0)
        if not device.idle and (promised < inf or waited >= _MOST_VAIN_WAITS):
            return None
        option = self.costs.option(origin, pooled)
        if option is None:
            wanted = device.idle and pooled.ready and promised == inf and not pooled.promise
            if wanted and self.board.lacks_charge(device, task):
                self.short_of_charge.setdefault(device, task)
            return None
        # A ready task waits for a busy device only if no idle one would finish it as soon.
        if option.plan.finish > promised or (option.plan.finish == promised and not pooled.ready):
            return None
        if device.idle and not pooled.ready and not (self._patient and device.interests is None):
            leave_at = self.costs.leave_at(option)
            if leave_at > self._now:
                self.early[task] = min(leave_at, self.early.get(task, inf))
                return None
        options[task] = option
        return option

    def rows(self) -> list[list[Option]]:
        """Each device's options, cheapest first."""
        rows = [sorted(options.values(), key=cost_of) for options in self.of.values() if options]
        return [_most_urgent(row) for row in rows] if len(self.pool.missions) > 1 else rows


def _most_urgent(options: list[Option]) -> list[Option]:
    """A device that can do a ready task does nothing for a mission of lower priority."""
    ready = (option.pooled.bucket.priority for option in options if option.pooled.ready)
    floor = max(ready, default=-inf)
    return [option for option in options if option.pooled.bucket.priority >= floor]
