"""A fleet in memory: its records, the indexes derived from them, and what has changed."""

from math import inf

from covey.dispatch import rules
from covey.dispatch.indexes.idle import IdleDevices
from covey.dispatch.indexes.ready import ReadyTasks
from covey.dispatch.indexes.silence import Silence
from covey.dispatch.indexes.timers import Timers
from covey.model import FleetSettings
from covey.model.changes import Changes
from covey.model.messages import Command
from covey.model.records import UNTOUCHED, FleetRecords, JournalEntry, TaskRecord
from covey.rules.nodes import DeviceNode, MissionNode, Standing, TaskNode

# A device that waits in the field turns home with this share of its endurance to spare, and with
# this many wall seconds for the command to reach it.
_RESERVE = 0.02
_DELIVERY_WALL = 0.05


class FleetState:
    """Transitions change a record and then call `refresh_*`, which alone keep the indexes."""

    def __init__(self, records: FleetRecords, id_prefix: str) -> None:
        self.records, self.fleet = records, records.fleet
        self.now, self.wall = records.fleet.clock, -inf
        self.changes = Changes()
        self.missions: dict[str, MissionNode] = {}
        self.devices: dict[str, DeviceNode] = {}
        self.pending_tasks = 0

        self.ready = ReadyTasks()
        self.upcoming: dict[TaskNode, None] = {}
        self.idle = IdleDevices()
        # Devices whose leg ends by itself, and those that hold for an unfinished predecessor.
        self.active: dict[DeviceNode, None] = {}
        self.blocked: dict[DeviceNode, None] = {}
        # Free devices that are to fly home once the work runs out.
        self.afield: dict[DeviceNode, None] = {}
        # What has changed since the policy last ran.
        self.changed_tasks: dict[TaskNode, None] = {}
        self.changed_devices: dict[DeviceNode, None] = {}

        # On the fleet's clock.
        self.releases: Timers[TaskNode] = Timers()
        self.alarms: Timers[DeviceNode] = Timers()
        # On the wall clock, by when each began.
        self.silence = Silence()
        self.stopping: Timers[DeviceNode] = Timers()
        self.absent: Timers[DeviceNode] = Timers()
        self.ended: Timers[MissionNode] = Timers()

        self._id_prefix, self._last_id = id_prefix, 0

    @property
    def settings(self) -> FleetSettings:
        return self.fleet.settings

    def advance_to(self, wall: float) -> None:
        if self.fleet.clock_wall is None:
            self.fleet.clock_wall = wall
            self.touch_fleet()
        if wall > self.wall:
            self.wall, self.now = wall, max(self.now, self.fleet.time_at(wall))

    def new_assignment_id(self) -> str:
        self._last_id += 1
        return f"{self._id_prefix}-{self._last_id}"

    def send(self, device: DeviceNode, command: Command) -> None:
        self.changes.commands.append((device.id, command))

    def note(
        self,
        type: str,
        subject: TaskNode | MissionNode | None = None,
        device: DeviceNode | None = None,
        assignment: str | None = None,
        detail: str | None = None,
    ) -> None:
        mission, task = None, None
        if isinstance(subject, TaskNode):
            mission, task = subject.mission.id, subject.id
        elif subject:
            mission = subject.id
        who = device.id if device else None
        entry = JournalEntry(type, self.now, mission, task, who, assignment, detail)
        self.changes.journal.append(entry)

    def touch_fleet(self) -> None:
        self.changes.records["fleet", "fleet"] = None

    def touch_mission(self, mission: MissionNode) -> None:
        self.changes.records["missions", mission.id] = None

    def touch_device(self, device: DeviceNode) -> None:
        self.changes.records["devices", device.id] = None

    def edit_task(self, task: TaskNode) -> TaskRecord:
        """The task's record, marked as changed."""
        if task.record is UNTOUCHED:
            task.record = self.records.tasks[task.mission.id][task.id] = TaskRecord()
        self.changes.records[task.mission.table, task.id] = None
        return task.record

    def revise(self) -> None:
        """Something happened that a schedule made earlier doesn't know about."""
        self.fleet.revision += 1
        self.touch_fleet()

    def drop_advice(self) -> None:
        if self.records.advice is not None:
            self.records.advice = None
            self.changes.records["fleet", "advice"] = None
            self.revise()

    def refresh_task(self, task: TaskNode) -> None:
        standing: Standing = None
        if task.record.state == "pending" and task.mission.record.state == "running":
            if not task.unfinished and task.release <= self.now:
                standing = "ready"
            elif not task.unassigned:
                standing = "upcoming"
        if task.release:
            waits = standing is not None and task.release > self.now
            self.releases.set(task, task.release if waits else inf)
        if standing == task.standing:
            return
        if task.standing == "ready":
            self.ready.remove(task)
        elif task.standing == "upcoming":
            del self.upcoming[task]
        task.standing = standing
        if standing == "ready":
            self.ready.add(task)
        elif standing == "upcoming":
            self.upcoming[task] = None
        self.changed_tasks[task] = None

    def refresh_device(self, device: DeviceNode) -> None:
        record, task = device.record, device.task
        self.idle.discard(device)
        self.active.pop(device, None)
        self.blocked.pop(device, None)
        self.afield.pop(device, None)
        if record.assignment:
            blocked = task is not None and task.unfinished > 0
            (self.blocked if blocked else self.active)[device] = None
        elif record.presence == "present":
            if rules.on_duty(device, self.now):
                self.idle.add(device, rules.reach(device, self.now))
            if wants_home(device):
                self.afield[device] = None
        self.alarms.set(device, self._next_alarm(device))
        self.changed_devices[device] = None

    def turn_home_at(self, device: DeviceNode) -> float:
        """When a free device must leave for its base."""
        record = device.record
        if record.empty_at is None:
            return inf
        way_home = rules.travel_time(device, device.point, device.base)
        return record.empty_at - way_home - reserve(device, self.settings)

    def _next_alarm(self, device: DeviceNode) -> float:
        assignment, task = device.record.assignment, device.task
        if device.record.presence != "present":
            return inf
        if assignment is None:
            if self.now > device.available_until and wants_home(device):
                return self.now
            return min(rules.next_duty_change(device, self.now), self.turn_home_at(device))
        if task and device.holding:
            give_up = give_up_at(device, task)
            return give_up if task.unfinished else min(give_up, task.release)
        return (
            assignment.trip.arrive if assignment.trip and assignment.trip.kind == "go_home" else inf
        )


def reserve(device: DeviceNode, settings: FleetSettings) -> float:
    """The endurance that a device has to spare when it is turned home."""
    return _RESERVE * (device.spec.endurance or 0.0) + _DELIVERY_WALL * settings.speedup


def give_up_at(device: DeviceNode, task: TaskNode) -> float:
    """The last moment at which a holding device may be told to start."""
    assignment, leg = device.record.assignment, task.record.attempts[-1]
    assert assignment and assignment.patience is not None
    latest = rules.latest_finish(device, task, leg.depart) - rules.work_time(device, task)
    return min(assignment.patience, latest)


def wants_home(device: DeviceNode) -> bool:
    record = device.record
    if record.empty_at is not None:
        return True
    away = record.base is not None and record.place != record.base
    return away and device.spec.return_to_base and record.last_mission is not None
