"""Gathers the few options that are worth weighing in one matching."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, takewhile
from math import inf
from operator import itemgetter
from typing import NamedTuple

from covey.dispatch import rules
from covey.dispatch.board import Board
from covey.dispatch.nodes import DeviceNode, TaskNode
from covey.geometry import span
from covey.policies.lookahead.costs import Costs, Option, W
from covey.policies.lookahead.pool import Entry, Pool, Shelf
from covey.policies.lookahead.seats import Seat, expected
from covey.policies.lookahead.workload import Workload

_COST = itemgetter(0)
_MOST_STOOD_UP = 2
# A device turns to recharging once its battery has kept it from this many tasks of a shelf.
_MOST_REFUSED = 12


class Breadth(NamedTuple):
    """How far a matching looks."""

    # Devices or tasks that are placed together.
    batch: int
    # For a device, from each shelf: the nearest tasks, and the most urgent.
    near: int
    urgent: int
    # For a task, the nearest idle devices of each kind.
    idle: int
    # For how many of a device's best tasks other devices are sought, and how many busy ones each.
    contested: int
    rivals: int


WIDE = Breadth(batch=48, near=5, urgent=2, idle=2, contested=3, rivals=2)
NARROW = Breadth(batch=16, near=2, urgent=1, idle=1, contested=0, rivals=0)


@dataclass(slots=True)
class Settled:
    """What earlier matchings of this turn have decided without sending anyone off."""

    devices: set[DeviceNode] = field(default_factory=set)
    # When the device that a task waits for would finish it.
    tasks: dict[TaskNode, float] = field(default_factory=dict)


class Candidates:
    def __init__(
        self,
        board: Board,
        pool: Pool,
        workload: Workload,
        breadth: Breadth,
        reserved: Container[object],
        settled: Settled,
    ) -> None:
        self._board, self._state, self._pool, self._workload = board, board.state, pool, workload
        self._breadth, self._reserved, self._settled = breadth, reserved, settled
        self._costs = Costs(board, pool, workload)
        self._seats: dict[DeviceNode, Seat] = {}
        self._options: dict[DeviceNode, dict[TaskNode, Option]] = {}
        self._explored: set[DeviceNode] = set()
        self._contested: set[TaskNode] = set()
        # How many devices of the batch have each task among their options.
        self._suitors: dict[TaskNode, int] = {}
        self._busy: list[tuple[float, DeviceNode]] | None = None
        # Idle devices that could do a ready task after a recharge, with one such task.
        self.short_of_charge: dict[DeviceNode, TaskNode] = {}

    def rows(self) -> list[list[Option]]:
        """Each device's options, cheapest first."""
        rows = []
        for options in self._options.values():
            if options:
                row = sorted(options.values(), key=_COST)
                rows.append(_most_urgent_missions(row) if len(self._pool.missions) > 1 else row)
        return rows

    def for_devices(self, devices: Iterable[DeviceNode]) -> list[DeviceNode]:
        """Gather for these idle devices, and return those that have any option."""
        found = [device for device in devices if self._explore(self._seat(device), crowding=True)]
        for device in found if self._breadth.contested else ():
            best = sorted(self._options[device].values(), key=_COST)
            for option in best[: self._breadth.contested]:
                self._contest(option.entry, option.finish)
        return found

    def for_tasks(self, tasks: Iterable[TaskNode]) -> list[TaskNode]:
        """Gather for these tasks, and return those that an idle device could take."""
        entries = self._pool.entries
        return [task for task in tasks if self._contest(entries[task], inf)]

    def _seat(self, device: DeviceNode, free: float | None = None) -> Seat:
        if (seat := self._seats.get(device)) is None:
            seat = self._seats[device] = Seat(device, self._state.now if free is None else free)
            self._options[device] = {}
        return seat

    def _offer(self, seat: Seat, entry: Entry) -> Option | None:
        task, options = entry.task, self._options[seat.device]
        if task in options:
            return options[task]
        promised = self._settled.tasks.get(task)
        if not seat.idle and (promised is not None or entry.stood_up >= _MOST_STOOD_UP):
            return None
        option = self._costs.option(seat, entry)
        if option is None:
            wanted = seat.idle and entry.ready and promised is None
            if wanted and self._board.lacks_charge(seat.device, task):
                self.short_of_charge.setdefault(seat.device, task)
            return None
        if promised is not None and option.finish >= promised - W.sooner * self._workload.unit:
            return None
        options[task] = option
        return option

    def _explore(self, seat: Seat, crowding: bool = False) -> bool:
        """Find tasks for a device. If it gets none, it has none."""
        device = seat.device
        if device not in self._explored:
            self._explored.add(device)
            if device.interests is None:
                self._explore_shelves(seat, crowding)
            else:
                self._explore_interests(seat, device.interests)
        return bool(self._options[device])

    def _explore_interests(self, seat: Seat, interests: frozenset[str]) -> None:
        named, entries = self._pool.named, self._pool.entries
        for id in sorted(named.keys() & interests):
            for task in named[id]:
                if rules.eligible(seat.device, task):
                    self._offer(seat, entries[task])

    def _explore_shelves(self, seat: Seat, crowding: bool) -> None:
        breadth, options = self._breadth, self._options[seat.device]
        floor = -inf
        for shelf in self._pool.shelves_for(seat.device.skills):
            if shelf.priority < floor:
                continue
            if not shelf.ready and (not seat.point or (floor > -inf and not breadth.contested)):
                break
            if seat.point:
                self._take(seat, shelf, self._nearest(seat, shelf), breadth.near, crowding)
            if due := shelf.by_deadline():
                self._take(seat, shelf, due, breadth.urgent, crowding, thorough=False)
            # Within its reach, the search by distance has seen all that have a location.
            thorough = not seat.point or shelf.unlocated > 0
            self._take(seat, shelf, shelf.in_order(), breadth.urgent, crowding, thorough)
            if shelf.ready and options:
                floor = max(floor, shelf.priority)

    def _nearest(self, seat: Seat, shelf: Shelf) -> Iterator[TaskNode]:
        assert seat.point
        found = shelf.nearest(seat.point, self._state.fleet.space)
        if seat.limited:
            reach = rules.reach(seat.device, self._state.now)
            found = takewhile(lambda item: item[0] <= reach, found)
        return map(itemgetter(1), found)

    def _take(
        self,
        seat: Seat,
        shelf: Shelf,
        tasks: Iterable[TaskNode],
        quota: int,
        crowding: bool,
        thorough: bool = True,
    ) -> None:
        """Offer tasks until the quota is met. One that others of the batch want doesn't count."""
        entries, suitors, device = self._pool.entries, self._suitors, seat.device
        options, share = self._options[device], self._breadth.contested > 0
        thorough = thorough and shelf.ready and seat.idle
        refusals = _MOST_REFUSED if thorough else quota
        for task in tasks:
            crowded = crowding and task not in options and suitors.get(task, 0) >= quota
            if crowded and options and not share:
                continue
            new = task not in options
            if self._offer(seat, entries[task]) is None:
                refusals -= 1
                if refusals <= 0 and (not thorough or options or device in self.short_of_charge):
                    return
                continue
            if crowding and new:
                suitors[task] = suitors.get(task, 0) + 1
            quota -= not crowded
            if not quota:
                return

    def _contest(self, entry: Entry, finish: float) -> bool:
        """Find devices for a task, busy ones too. True if an idle one could take it."""
        if entry.task in self._contested:
            return True
        self._contested.add(entry.task)
        seats = []
        for option in self._idle_options(entry):
            seats.append(option.seat)
            finish = min(finish, option.finish)
        if finish == inf:
            return False
        if entry.task.point:
            seats += self._rivals(entry, finish)
        if self._breadth.contested:
            for seat in seats:
                self._explore(seat)
        return True

    def _idle_options(self, entry: Entry) -> Iterator[Option]:
        task, idle, space = entry.task, self._state.idle, self._state.fleet.space
        for device in idle.naming(task):
            usable = self._is_ours(device) and rules.eligible(device, task)
            if usable and (option := self._offer(self._seat(device), entry)):
                yield option
        for group in idle.groups_for(task.needs):
            quota, refusals = self._breadth.idle, _MOST_REFUSED
            stacks = takewhile(
                lambda item, reach=group.top_reach: item[0] <= reach,  # type: ignore[misc]
                group.nearest(task.point, space),
            )
            for _, device in chain.from_iterable(stack for _, stack in stacks):
                if not self._is_ours(device):
                    continue
                wanted = bool(self._options.get(device))
                if option := self._offer(self._seat(device), entry):
                    yield option
                    quota -= not wanted or self._breadth.contested > 0
                else:
                    refusals -= 1
                hopeless = not entry.ready or task in self._settled.tasks
                if not quota or (refusals <= 0 and (hopeless or device in self.short_of_charge)):
                    break

    def _rivals(self, entry: Entry, finish: float) -> list[Seat]:
        """The busy devices that would be the first to finish a task, if they beat this time."""
        task, space = entry.task, self._state.fleet.space
        latest = finish - task.duration + W.travel * self._workload.unit
        arrivals = []
        for free, device in self._busy_devices(task):
            if free > latest:
                break
            if task.needs <= device.skills:
                point = (device.task.point if device.task else device.base) or device.point
                arrival = free + span(point, task.point, space) / device.speed
                if point and arrival <= latest:
                    arrivals.append((arrival, free, device))
        arrivals.sort(key=_COST)
        seats = [
            self._seat(device, free) for _, free, device in arrivals[: self._breadth.rivals or 1]
        ]
        return [seat for seat in seats if self._offer(seat, entry)]

    def _busy_devices(self, task: TaskNode) -> list[tuple[float, DeviceNode]]:
        """By when they are free. A large fleet offers only those at work on the predecessors."""
        if not self._breadth.rivals:
            return self._by_free_time(
                before.device for before in task.predecessors if before.device
            )
        if self._busy is None:
            self._busy = self._by_free_time(chain(self._state.active, self._state.blocked))
        return self._busy

    def _by_free_time(self, devices: Iterable[DeviceNode]) -> list[tuple[float, DeviceNode]]:
        now, least_delay = self._state.now, W.overdue * self._workload.unit
        found = [
            (expected(leg.finish, now, least_delay), device)
            for device in devices
            # One with `interests` may come back with others, so it can't be counted on.
            if device.interests is None and (leg := device.leg) and self._is_ours(device)
        ]
        return sorted(found, key=_COST)

    def _is_ours(self, device: DeviceNode) -> bool:
        return device not in self._reserved and device not in self._settled.devices


def _most_urgent_missions(options: list[Option]) -> list[Option]:
    """A device that can do a ready task does nothing for a mission of lower priority."""
    ready = (option.entry.shelf.priority for option in options if option.entry.ready)
    floor = max(ready, default=-inf)
    return [option for option in options if option.entry.shelf.priority >= floor]
