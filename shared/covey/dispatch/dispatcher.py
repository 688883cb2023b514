"""The entry point: messages and the time go in; changed records and commands come out."""

from collections.abc import Callable
from math import inf
from typing import Any

from covey import messages
from covey.dispatch import control, presence, reports, upkeep
from covey.dispatch.board import Board, Policy
from covey.dispatch.nodes import DeviceNode, MissionNode
from covey.dispatch.priorities import link
from covey.dispatch.state import Changes, FleetState
from covey.errors import Refused
from covey.messages import Control, DeviceArrived, DeviceLeft, DeviceLost, Event, Heartbeat
from covey.model import PolicyName
from covey.policies import make_policy
from covey.policies.priority import PriorityPolicy
from covey.records import FleetRecords
from covey.validation import paused_collector

_CONTROLS: dict[type, Callable[[FleetState, Any], None]] = {
    messages.ChangeSettings: control.change_settings,
    messages.SubmitMission: control.submit,
    messages.AddTasks: control.add_tasks,
    messages.ChangeMission: control.change_mission,
    messages.ChangeTask: control.change_task,
    messages.Advise: control.advise,
}
_REPORTS: dict[type, Callable[[FleetState, DeviceNode, Any], None]] = {
    messages.TaskStarted: reports.started,
    messages.TaskCompleted: reports.completed,
    messages.TaskFailed: reports.failed,
    messages.TaskCancelled: reports.cancelled,
    messages.Recharged: reports.recharged,
}


class Dispatcher:
    """A deterministic state machine for one fleet.

    Apply all messages of a batch, call `decide`, and commit what `flush` returns. All times here
    are on the wall clock. A message that raises `Refused` has changed nothing. After any other
    exception the dispatcher is unusable: make a new one from the stored records.

    Assignment ids begin with `id_prefix`, so give each dispatcher of a fleet its own.
    """

    def __init__(self, records: FleetRecords | None = None, id_prefix: str = "a") -> None:
        self.records = records or FleetRecords()
        self.state = FleetState(self.records, id_prefix)
        self._board = Board(self.state)
        self._policy: tuple[PolicyName, Policy] | None = None
        with paused_collector():
            self._load()

    def apply_control(self, message: Control, wall: float) -> None:
        self.state.advance_to(wall)
        _CONTROLS[type(message)](self.state, message)

    def apply_event(self, event: Event, wall: float, via: str | None = None) -> None:
        """`via` names the gateway that the event came through."""
        state = self.state
        state.advance_to(wall)
        if isinstance(event, DeviceArrived):
            id, place = event.device.id, event.device.location or event.device.base
        else:
            # A model is slow to say that it lacks an attribute.
            id, place = event.device, event.__dict__.get("location")
        device = state.devices.get(id)
        if device is None and not isinstance(event, DeviceArrived):
            raise Refused("not_found", f"unknown device {id!r}: it must send device_arrived first")
        if place and place.space != state.fleet.space:
            presence.check_space(state, place.space)
            presence.adopt_space(state, place.space)
        if device:
            self._apply_to_known(device, event, via)
        elif isinstance(event, DeviceArrived):
            presence.first_arrival(state, event, via)

    def excuse_silence(self, wall: float, via: str | None = None) -> None:
        """The platform, or only this gateway, wasn't listening until now: restart the time-outs."""
        self.state.silence.excuse(wall, via)

    def decide(self, wall: float, heard_until: float | None = None) -> None:
        """Let time pass, and assign. With events still unread, say up to when they were read."""
        state = self.state
        state.advance_to(wall)
        upkeep.expire(state, state.wall if heard_until is None else heard_until)
        if state.settings.clock_stopped:
            return
        due = upkeep.ring_alarms(state)
        self._run_policy()
        upkeep.bring_home(state, due)
        if state.ready and not state.active and self._board.wake_at == inf:
            # Whatever a policy does or omits, the fleet doesn't stand still while work is possible.
            PriorityPolicy().decide(self._board)
            if state.blocked and not state.active:
                upkeep.break_deadlock(state)

    def flush(self) -> Changes:
        changes, self.state.changes = self.state.changes, Changes()
        return changes

    def next_wakeup(self) -> float:
        """When `decide` is next due if no message comes; infinite if never."""
        state, fleet = self.state, self.state.fleet
        expiry = upkeep.next_expiry(state)
        if fleet.clock_wall is None or fleet.settings.clock_stopped:
            return expiry
        due = min(state.releases.first, state.alarms.first, self._board.wake_at)
        return min(expiry, fleet.clock_wall + (due - fleet.clock) / fleet.settings.speedup)

    def _apply_to_known(self, device: DeviceNode, event: Event, via: str | None) -> None:
        state, record = self.state, device.record
        if isinstance(event, DeviceLost):
            # A last will is written when the link opens, so only its `boot` says anything.
            current = event.boot is None or event.boot >= (record.boot or 0)
            if record.presence == "present" and current:
                presence.depart(state, device, "lost", "its link dropped")
            return
        newer = presence.hear(state, device, event, via)
        if record.presence == "lost":
            presence.set_presence(state, device, "present", "it is back")
        if report := _REPORTS.get(type(event)):
            report(state, device, event)
        elif not newer:
            if isinstance(event, DeviceArrived) and (event.boot or 0) < (record.boot or 0):
                # If its count of starts has begun afresh, nothing else says why it gets no work.
                why = f"its boot must be above {record.boot}"
                state.note("arrival_ignored", device=device, detail=why)
        elif isinstance(event, DeviceArrived):
            presence.arrive_again(state, device, event, via)
        elif record.presence == "left":
            return
        elif isinstance(event, Heartbeat):
            presence.heartbeat(state, device, event)
        elif isinstance(event, DeviceLeft):
            presence.depart(state, device, "left", "it left")

    def _run_policy(self) -> None:
        state, board, name = self.state, self._board, self.state.settings.policy
        board.changed_tasks, state.changed_tasks = state.changed_tasks, {}
        board.changed_devices, state.changed_devices = state.changed_devices, {}
        if self._policy is None or self._policy[0] != name:
            self._policy = name, make_policy(name)
            board.changed_tasks = dict.fromkeys((*state.ready, *state.upcoming))
            board.changed_devices = dict.fromkeys(state.devices.values())
        board.wake_at = inf
        self._policy[1].decide(board)

    def _load(self) -> None:
        state, records = self.state, self.records
        for id, mission_record in sorted(records.missions.items()):
            mission = state.missions[id] = MissionNode(mission_record)
            for task in link(state, mission, list(records.specs[id].values())):
                state.refresh_task(task)
            if mission_record.ended_wall is not None:
                state.ended.set(mission, mission_record.ended_wall)
        for record in sorted(records.devices.values(), key=lambda r: (r.seen_wall, r.id)):
            device = DeviceNode(records.device_specs[record.id], record, records.fleet.space)
            state.devices[record.id], job = device, record.job
            if job and job.cancelled_wall is not None:
                state.stopping.set(device, job.cancelled_wall)
            elif job and job.mission is not None and job.task is not None:
                device.task = state.missions[job.mission].tasks[job.task]
                device.task.device = device
            if record.presence == "present":
                state.silence.heard(device, record.seen_wall, record.via)
            else:
                state.absent.set(device, record.seen_wall)
            state.refresh_device(device)
