"""What is left to plan in a fleet at one moment, as arrays. Their times count from that moment."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf, nan

import numpy as np

from covey.model.legs import current_leg
from covey.model.records import UNTOUCHED, FleetRecords, TaskRecord
from covey.rules.availability import availability
from covey.rules.hours import TOLERANCE
from covey.rules.linking import link, urgency
from covey.rules.nodes import MissionNode, TaskNode, present_devices
from covey.rules.readiness import estimated_finish, ready_at
from covey.rules.waits import turning_margin
from covey.rules.work import expected
from covey.search.abilities import work_times
from covey.search.layout import DEVICE, POINT, TASK, Array, Instance
from covey.travel.geometry import EARTH_RADIUS, Point

_NEIGHBOURS = 80
_MOST_NEIGHBOUR_PAIRS = 2_000_000
# What is overdue is expected to take this many times as long again. Its device may well be lost,
# so it is counted on later still.
_OVERRUN = 0.5
_DISTRUST = 6.0
_NOWHERE = (nan, nan, nan)


class Snapshot:
    """The tasks of the most urgent missions that aren't being worked on yet, and who can do them.

    Tasks that no present device can do are left out, with all that comes after them. A `cautious`
    schedule keeps a margin in each battery, for a flight that won't go exactly to plan.
    """

    def __init__(self, records: FleetRecords, now: float, cautious: bool = False) -> None:
        self.now, self.revision = now, records.fleet.revision
        self._records, self._cautious = records, cautious
        self.devices = [each for each in present_devices(records) if each.record.takes_work]
        self.tasks: list[TaskNode] = []
        running = [m for m in records.missions.values() if m.state == "running"]
        for priority in sorted({mission.priority for mission in running}, reverse=True):
            nodes = [MissionNode(records, m.id) for m in running if m.priority == priority]
            self._choose([task for node in nodes for task in self._open_tasks(node)])
            if any(task.record.state == "pending" for task in self.tasks):
                break
        else:
            self._choose([])
        self.numbers = {task: number for number, task in enumerate(self.tasks)}
        # The number of the device that holds at a task, by the task's number.
        self.holders: dict[int, int] = {}
        self.instance = self._instance()

    def _open_tasks(self, mission: MissionNode) -> list[TaskNode]:
        """Those that are pending or held for, with predecessors first."""
        specs = []
        for spec in self._records.specs[mission.id].values():
            record = mission.states.get(spec.id, UNTOUCHED)
            if record.state == "pending" or self._is_held(record):
                specs.append(spec)
        return link(mission, specs)

    def _finish_unless_open(self, record: TaskRecord) -> float:
        """The kernel works out the finishes of the open tasks, and is told those of the others."""
        if record.state != "assigned":
            return estimated_finish(record)
        return (
            0.0 if self._is_held(record) else expected(estimated_finish(record), self.now, _OVERRUN)
        )

    def _is_held(self, record: TaskRecord) -> bool:
        """By a device that can be planned for."""
        leg = record.attempts[-1] if record.state == "assigned" else None
        return bool(leg and leg.allowed is None and self._records.devices[leg.device].takes_work)

    def _choose(self, tasks: list[TaskNode]) -> None:
        self._times = times = work_times(tasks, self.devices, self.now)
        chosen: dict[TaskNode, int] = {}
        for number, (task, least) in enumerate(zip(tasks, times.least.tolist(), strict=True)):
            if least < inf and all(before in chosen for before in task.predecessors):
                chosen[task] = number
        for task in chosen:
            task.successors = [after for after in task.successors if after in chosen]
        self.tasks, self._kept = list(chosen), np.array(list(chosen.values()), np.int64)

    def _instance(self) -> Instance:
        tasks, links = self._task_table()
        devices, starts, breaks = self._device_table()
        ends = [d.base if d.spec.return_to_base else None for d in self.devices]
        bases = [device.base for device in self.devices]
        sites = [task.entry for task in self.tasks]
        everywhere = (*sites, *starts, None, *ends, None, *bases)
        points = np.array([point or _NOWHERE for point in everywhere], np.float64)
        travels = any(sites) or any(ends)
        rich = bool(
            len(breaks)
            or (travels and not all(sites))
            or (travels and tasks["waits"].any())
            or any(np.isfinite(column).any() for column in (devices["until"], devices["endurance"]))
            or np.isfinite(tasks["deadline"]).any()
        )
        staggered = bool(tasks["least_tail"].any())
        waiting = len(links) or tasks["release"].any() or self.holders
        return Instance(
            n=len(tasks),
            m=len(self.devices),
            tasks=tasks,
            devices=devices,
            points=points.reshape(-1).view(POINT),
            links=links,
            times=self._times.table,
            neighbours=_neighbours(points[: len(tasks)]),
            breaks=breaks,
            curvature=0.5 / EARTH_RADIUS if self._records.fleet.space == "geo" else 0.0,
            rich=rich,
            independent=not (rich or staggered or waiting),
            staggered=staggered,
        )

    def _task_table(self) -> tuple[Array, Array]:
        table, links = np.zeros(len(self.tasks), TASK), list[int]()
        spans = []
        for task in self.tasks:
            first = len(links)
            links += (self.numbers[other] for other in (*task.predecessors, *task.successors))
            spans.append((first, first + len(task.predecessors), len(links)))
        table["before"], table["after"], table["end"] = np.array(spans).reshape(-1, 3).T
        releases = (ready_at(t.mission, t.spec, self._finish_unless_open) for t in self.tasks)
        table["release"] = [max(0.0, release - self.now) for release in releases]
        table["deadline"] = [task.deadline - self.now for task in self.tasks]
        table["duration"] = [task.duration for task in self.tasks]
        table["row"], table["factor"] = (
            self._times.rows[self._kept],
            [t.pace.factor for t in self.tasks],
        )
        quickest = min((device.work_pace.factor for device in self.devices), default=1.0)
        table["least_work"] = self._times.least[self._kept] * table["factor"] * quickest
        table["least_tail"] = _head_starts(self.tasks, len(self.devices))
        send_ahead = self._records.fleet.settings.send_ahead
        table["waits"] = [
            task.record.state == "pending" and (task.record.no_hold or not send_ahead)
            for task in self.tasks
        ]
        return table, np.array(links, np.uint32)

    def _device_table(self) -> tuple[Array, list[Point | None], Array]:
        now, records = self.now, self._records
        table = np.zeros(len(self.devices) + 1, DEVICE)
        table["column"] = [*self._times.columns, self._times.table.shape[1] - 1]
        table["work_factor"] = 1.0
        table["until"] = table["endurance"] = table["empty"] = table["charge"] = inf
        held = {t.record.attempts[-1].device: t for t in self.tasks if t.record.state == "assigned"}
        starts, breaks = [], list[tuple[float, float]]()
        for number, device in enumerate(self.devices):
            row, origin = table[number], availability(device, max(now, device.available_from))
            current = current_leg(records, device.record)
            if current and device.id in held:
                self.holders[self.numbers[held[device.id]]] = number
                origin = origin.after(current.leg, max(now, current.leg.arrive))
            elif current:
                leg = current.leg
                origin = origin.after(leg, expected(leg.finish, now, _DISTRUST))
                home = expected(leg.finish, now, _OVERRUN) + leg.way_home
                row["done"] = home - now if leg.kind == "task" else 0.0
            starts.append(origin.point)
            # The kernel has one time for each leg, so where limits apply it gets the cautious one.
            limited = device.endurance < inf or device.available_until < inf or bool(device.breaks)
            travel = device.travel_pace.cautious if limited else device.travel_pace.factor
            row["pace"], row["free"] = device.travel.pace * travel, origin.free - now
            row["work_factor"], row["least_factor"] = device.work_pace.factor, float(limited)
            row["until"] = device.available_until - now
            # To the kernel, a battery ends where its reserve begins.
            reserve, row["recharge_time"] = device.reserve, device.spec.recharge_time
            row["endurance"] = device.endurance - reserve
            row["empty"] = inf if origin.empty_at is None else origin.empty_at - now - reserve
            row["charge"] = origin.charge - reserve
            row["spare"] = turning_margin(device, records.fleet.settings) + TOLERANCE
            row["margin"] = row["spare"] if self._cautious else 0.0
            row["base"] = len(self.tasks) + 2 * (len(self.devices) + 1) + number
            row["first_break"] = len(breaks)
            breaks += ((begin - now, end - now) for begin, end in device.breaks if end > now)
            row["end_break"] = len(breaks)
        return table, starts, np.array(breaks, np.float64).reshape(-1, 2)


def _head_starts(tasks: Sequence[TaskNode], devices: int) -> list[float]:
    """By how much each task's mission should end before the last one.

    Equals that take turns share the fleet evenly, so a short one is done long before a long one.
    The search keeps that so by counting the difference as time after each task.
    """
    work: dict[MissionNode, float] = defaultdict(float)
    longest: dict[MissionNode, float] = defaultdict(float)
    for task in reversed(tasks):
        task.chain = urgency(task)[0]
        work[task.mission] += task.duration
        longest[task.mission] = max(longest[task.mission], task.chain)
    ends, done = {}, 0.0
    for place, mission in enumerate(sorted(work, key=work.__getitem__)):
        shared = done + work[mission] * (len(work) - place)
        ends[mission], done = max(longest[mission], shared / devices), done + work[mission]
    last = max(ends.values(), default=0.0)
    return [last - ends[task.mission] for task in tasks]


def _neighbours(sites: Array) -> Array:
    """Each task's nearest others. One without a location has those of the tasks' centre."""
    located = ~np.isnan(sites[:, 0])
    if len(sites) < 2 or not located.any():
        return np.zeros((len(sites), 0), np.uint32)
    from scipy.spatial import KDTree

    sites = np.where(located[:, None], sites, sites[located].mean(axis=0))
    # Ties would give all tasks of a crowded spot the same few neighbours, and slow the tree.
    sites = sites - sites.mean(axis=0)
    sites += np.random.default_rng(0).random(sites.shape) * 1e-6 * (np.abs(sites).max() or 1.0)
    count = min(_NEIGHBOURS, len(sites) - 1, max(16, _MOST_NEIGHBOUR_PAIRS // len(sites)))
    nearest = np.asarray(KDTree(sites).query(sites, count + 1)[1])
    return np.ascontiguousarray(nearest[:, 1:], np.uint32)
