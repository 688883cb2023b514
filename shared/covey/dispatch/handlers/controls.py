"""Missions, edits, settings and advice. Each is checked in full before anything changes."""

from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from covey.dispatch.state import FleetState
from covey.dispatch.transitions import assignments, devices, tasks
from covey.dispatch.transitions.priorities import reprioritise
from covey.errors import BadInput, Refused
from covey.model import FleetSettings, Task, messages
from covey.model.consistency import check_tasks
from covey.model.records import DEAD, Advice, AdvisedLeg, MissionRecord
from covey.model.validation import parse, paused_collector
from covey.rules.nodes import MissionNode, TaskNode


def change_settings(state: FleetState, message: messages.ChangeSettings) -> None:
    fleet = state.fleet
    try:
        settings = parse(FleetSettings, fleet.settings.model_dump() | message.changes)
    except BadInput as error:
        raise Refused("invalid", str(error)) from None
    old, fleet.settings = fleet.settings, settings
    fleet.clock, fleet.clock_wall = state.now, state.wall
    state.touch_fleet()
    if (old.policy, old.send_ahead) != (settings.policy, settings.send_ahead):
        state.drop_advice()
        state.revise()
    if settings.device_timeout < old.device_timeout:
        state.silence.excuse(state.wall, None)
    if old != settings:
        state.note("settings_changed")


def submit(state: FleetState, message: messages.SubmitMission) -> None:
    if message.mission in state.missions:
        return
    _admit(state, message.tasks, existing={})
    state.fleet.turns += 1
    record = MissionRecord(
        message.mission,
        "running",
        started=state.now,
        started_wall=state.wall,
        uploads=[],
        name=message.name,
        priority=message.priority,
        open=message.open,
        turn=state.fleet.turns,
    )
    state.records.add_mission(record)
    mission = state.missions[record.id] = MissionNode(state.records, record.id)
    state.note("mission_submitted", mission, detail=message.name)
    _attach(state, mission, message)


def add_tasks(state: FleetState, message: messages.AddTasks) -> None:
    mission = _mission(state, message.mission)
    if message.upload in mission.record.uploads:
        return
    _require_unfinished(mission, "add tasks to")
    _admit(state, message.tasks, existing=mission.tasks)
    state.note("tasks_added", mission, detail=f"{len(message.tasks)} tasks")
    older = dict.fromkeys(
        mission.tasks[name]
        for task in message.tasks
        for name in task.after
        if name in mission.tasks
    )
    _attach(state, mission, message)
    for before in older:
        record = before.record
        for task in before.successors if record.state in DEAD else ():
            if task.record.state not in DEAD:
                cause = tasks.skip_cause(before.id, record.state, record.cause)
                tasks.end(state, task, "skipped", cause)
    reprioritise(state, older)


def change_mission(state: FleetState, message: messages.ChangeMission) -> None:
    mission, action = _mission(state, message.mission), message.action
    record = mission.record
    outcome = {"cancel": "cancelled", "pause": "paused", "resume": "running"}.get(action)
    if record.state == outcome or (action == "close" and not record.open):
        return
    _require_unfinished(mission, action)
    if action == "close":
        record.open = False
        state.touch_mission(mission)
        state.note("mission_closed", mission)
        tasks.end_mission_if_done(state, mission)
    elif action == "cancel":
        tasks.set_mission_state(state, mission, "cancelled")
        for task in mission.tasks.values():
            if task.record.state in ("pending", "assigned"):
                tasks.stop(state, task, "cancelled", "the mission was cancelled")
    else:
        tasks.set_mission_state(state, mission, "paused" if action == "pause" else "running")
        for task in mission.tasks.values():
            if task.device and task.device.holding:
                assignments.withdraw(state, task.device, "the mission was paused")
            state.refresh_task(task)


def change_task(state: FleetState, message: messages.ChangeTask) -> None:
    mission = _mission(state, message.mission)
    task = mission.tasks.get(message.task)
    if task is None:
        raise Refused("not_found", f"mission {mission.id} has no task {message.task!r}")
    if message.action == "retry":
        _retry(state, task)
    elif task.record.state in ("pending", "assigned"):
        tasks.end(state, task, "cancelled", "an operator cancelled it")
        tasks.end_mission_if_done(state, mission)
    elif task.record.state != "cancelled":
        raise Refused("conflict", f"can't cancel task {task.id!r}: it is {task.record.state}")


def advise(state: FleetState, message: messages.Advise) -> None:
    try:
        routes = msgspec.convert(message.routes, dict[str, list[AdvisedLeg]])
    except msgspec.ValidationError as error:
        raise Refused("invalid", f"malformed advice: {error}") from None
    state.records.advice = Advice(routes, message.revision, state.now)
    state.changes.records["fleet", "advice"] = None
    state.note("schedule_advised")


def _retry(state: FleetState, task: TaskNode) -> None:
    mission = task.mission
    if task.record.state in ("pending", "assigned"):
        raise Refused("conflict", f"can't retry task {task.id!r}: it hasn't failed")
    if task.record.state == "completed":
        raise Refused("conflict", f"can't retry task {task.id!r}: it is completed")
    if mission.record.state == "cancelled":
        raise Refused("conflict", f"can't retry task {task.id!r}: its mission was cancelled")
    for before in task.predecessors:
        if before.record.state in DEAD:
            why = tasks.skip_cause(before.id, before.record.state, before.record.cause)
            raise Refused("conflict", f"can't retry task {task.id!r}: {why}; retry that first")
    if mission.record.ended is not None:
        tasks.set_mission_state(state, mission, "running")
    state.note("task_retried", task)
    tasks.revive(state, task)


def _admit(state: FleetState, specs: Sequence[Task], existing: dict[str, TaskNode]) -> None:
    try:
        with paused_collector():
            check_tasks(specs, existing)
    except BadInput as error:
        raise Refused("invalid", str(error)) from None
    devices.settle_space(state, next((spec.location for spec in specs if spec.location), None))


def _attach(
    state: FleetState, mission: MissionNode, message: messages.SubmitMission | messages.AddTasks
) -> None:
    record, specs = mission.record, message.tasks
    record.uploads.append(message.upload)
    if specs:
        record.counts["pending"] = record.counts.get("pending", 0) + len(specs)
    state.records.add_specs(mission.id, specs)
    with paused_collector():
        state.add_tasks(mission, specs)
    state.touch_mission(mission)
    state.revise()
    tasks.end_mission_if_done(state, mission)


def _mission(state: FleetState, id: str) -> MissionNode:
    if id not in state.missions:
        raise Refused("not_found", f"there is no mission {id!r}")
    return state.missions[id]


def _require_unfinished(mission: MissionNode, action: str) -> None:
    record = mission.record
    if record.ended is not None:
        raise Refused("conflict", f"can't {action} mission {mission.id}: it is {record.state}")


HANDLERS: dict[type, Callable[[FleetState, Any], None]] = {
    messages.ChangeSettings: change_settings,
    messages.SubmitMission: submit,
    messages.AddTasks: add_tasks,
    messages.ChangeMission: change_mission,
    messages.ChangeTask: change_task,
    messages.Advise: advise,
}
