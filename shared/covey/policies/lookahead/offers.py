"""The options of one matching, by device."""

from math import inf
from operator import itemgetter

from covey.dispatch.board import Board
from covey.policies.lookahead.costs import Costs, Option
from covey.policies.lookahead.pool import Entry, Pool
from covey.policies.lookahead.seats import Seat
from covey.policies.lookahead.waits import Waits
from covey.policies.lookahead.workload import Workload
from covey.rules.nodes import DeviceNode, TaskNode

cost_of = itemgetter(0)

# After waiting for this many busy devices in vain, a ready task goes to an idle one.
_MOST_VAIN_WAITS = 3


class Offers:
    """With `patient`, an idle device may be kept for a task that it needn't leave for yet."""

    def __init__(
        self, board: Board, pool: Pool, workload: Workload, waits: Waits, patient: bool
    ) -> None:
        self._board, self._pool, self._waits, self._patient = board, pool, waits, patient
        self._now = board.state.now
        self.costs = Costs(board, pool, workload)
        self.seats: dict[DeviceNode, Seat] = {}
        self.of: dict[DeviceNode, dict[TaskNode, Option]] = {}
        # Idle devices that could do a ready task after a recharge, with one such task.
        self.short_of_charge: dict[DeviceNode, TaskNode] = {}
        # Tasks that were too far ahead, with the time to offer them again.
        self.early: dict[TaskNode, float] = {}

    def seat(self, device: DeviceNode, free: float) -> Seat:
        if (seat := self.seats.get(device)) is None:
            seat = self.seats[device] = Seat(device, free)
            self.of[device] = {}
        return seat

    def add(self, seat: Seat, entry: Entry) -> Option | None:
        """The option, unless it is ruled out."""
        task, device, waits = entry.task, seat.device, self._waits
        options = self.of[device]
        if task in options:
            return options[task]
        promised = waits.settled_tasks.get(task, inf)
        if not seat.idle and (promised < inf or waits.vain_waits.get(task, 0) >= _MOST_VAIN_WAITS):
            return None
        option = self.costs.option(seat, entry)
        if option is None:
            wanted = seat.idle and entry.ready and promised == inf
            if wanted and self._board.lacks_charge(device, task):
                self.short_of_charge.setdefault(device, task)
            return None
        # A ready task waits for a busy device only if no idle one would finish it as soon.
        if option.finish > promised or (option.finish == promised and not entry.ready):
            return None
        if seat.idle and not entry.ready and not (self._patient and device.interests is None):
            leave_at = self.costs.leave_at(option)
            if leave_at > self._now:
                self.early[task] = min(leave_at, self.early.get(task, inf))
                return None
        options[task] = option
        return option

    def rows(self) -> list[list[Option]]:
        """Each device's options, cheapest first."""
        rows = [sorted(options.values(), key=cost_of) for options in self.of.values() if options]
        return [_most_urgent(row) for row in rows] if len(self._pool.missions) > 1 else rows


def _most_urgent(options: list[Option]) -> list[Option]:
    """A device that can do a ready task does nothing for a mission of lower priority."""
    ready = (option.entry.bucket.priority for option in options if option.entry.ready)
    floor = max(ready, default=-inf)
    return [option for option in options if option.entry.bucket.priority >= floor]
