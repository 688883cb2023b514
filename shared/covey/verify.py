"""Replays a result against its scenario. It shares no rule with the dispatcher, on purpose."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from covey.model import Device, Scenario, Task
from covey.model.results import OtherLeg, RechargeLeg, Result, TaskLeg
from covey.travel.geometry import distance

_ROUNDING = 1e-3


def schedule_faults(scenario: Scenario, result: Result, slack: float = 0.0) -> list[str]:
    """Every way in which a result breaks the rules, going by the scenario's estimates.

    `slack` forgives the message delays of a live run in travel and work times, never in order.
    """
    tasks = {task.id: task for task in scenario.tasks}
    done = Counter(leg.task for leg in result.assignments)
    faults = [f"{id} was done {done[id]} times" for id in tasks if done[id] != 1]
    faults += [f"{id} is not a task" for id in done if id not in tasks]
    routes: dict[str, list[TaskLeg | RechargeLeg | OtherLeg]] = {d.id: [] for d in scenario.devices}
    legs: list[TaskLeg | RechargeLeg | OtherLeg] = [*result.assignments, *result.recharges]
    for leg in (*legs, *result.moves):
        if leg.device not in routes:
            faults.append(f"{leg.device} is not a device")
        routes.setdefault(leg.device, []).append(leg)
    if faults:
        return faults

    faults += _order_faults(tasks, result)
    makespan = 0.0
    for device in scenario.devices:
        replay = _Replay(device, slack + _ROUNDING)
        for leg in sorted(routes[device.id], key=lambda leg: (leg.depart, leg.finish)):
            faults += (f"{device.id} at {leg.depart:.3f}: {f}" for f in replay.follow(leg, tasks))
        makespan = max(makespan, replay.done)
    if abs(makespan - result.makespan) > slack + _ROUNDING:
        faults.append(f"the makespan is {makespan}, not {result.makespan}")
    if result.lower_bound > makespan + slack + _ROUNDING:
        faults.append(f"the lower bound {result.lower_bound} is above the makespan {makespan}")
    return faults


def _order_faults(tasks: dict[str, Task], result: Result) -> Iterator[str]:
    finishes = {leg.task: leg.finish for leg in result.assignments}
    for leg in result.assignments:
        task = tasks[leg.task]
        allowed = max([task.earliest_start or 0.0, *(finishes[id] for id in task.after)])
        if leg.start < allowed - _ROUNDING:
            yield f"{task.id} began at {leg.start}, but was not ready until {allowed}"
        lateness = 0.0 if task.deadline is None else max(0.0, leg.finish - task.deadline)
        if abs(result.late.get(task.id, 0.0) - lateness) > _ROUNDING:
            yield f"{task.id} is {lateness} s late, but the result says otherwise"


class _Replay:
    """One device, followed leg by leg."""

    def __init__(self, device: Device, leeway: float) -> None:
        self.device, self.leeway = device, leeway
        self.base = device.base or device.location
        self.place, self.free = device.location, device.available_from
        self.empty: float | None = None
        self.done = 0.0

    def follow(
        self, leg: TaskLeg | RechargeLeg | OtherLeg, tasks: dict[str, Task]
    ) -> Iterator[str]:
        device = self.device
        if isinstance(leg, TaskLeg):
            task = tasks[leg.task]
            target, start = task.location or self.place, leg.start
            stay = device.durations.get(task.id, task.duration)
            yield from self._task_faults(leg, task)
        elif isinstance(leg, RechargeLeg):
            target, start, stay = self.base, leg.start, device.recharge_time
        else:
            target, start, stay = leg.location, leg.finish, 0.0
        arrive = leg.depart + distance(self.place, target) / device.speed
        home = leg.finish + distance(target, self.base) / device.speed
        if self.empty is None:
            self.empty = leg.depart + (device.endurance or inf) - device.reserve

        if leg.depart < self.free - _ROUNDING:
            yield f"it leaves before it is free, at {self.free}"
        if start < arrive - self.leeway:
            yield f"it can't be there before {arrive}"
        if leg.finish - start < stay - self.leeway:
            yield f"it stays for less than {stay} s"
        if (arrive if isinstance(leg, RechargeLeg) else home) > self.empty + self.leeway:
            yield "it is stranded: its battery won't take it home"

        self.place, self.free = target, leg.finish
        if isinstance(leg, RechargeLeg):
            self.empty = None
        elif isinstance(leg, TaskLeg):
            self.done = home if device.return_to_base else leg.finish

    def _task_faults(self, leg: TaskLeg, task: Task) -> Iterator[str]:
        device, interests = self.device, self.device.interests
        if isinstance(interests, dict):
            interests = tuple(id for ids in interests.values() for id in ids)
        if set(task.requires) - set(device.skills):
            yield f"it lacks a skill for {task.id}"
        if task.pinned_to not in (None, device.id):
            yield f"{task.id} is pinned to {task.pinned_to}"
        if interests is not None and task.id not in interests:
            yield f"{task.id} is not among its interests"
        until = inf if device.available_until is None else device.available_until
        if leg.finish > until + self.leeway:
            yield f"{task.id} ends after its hours"
        for begin, end in device.breaks:
            if leg.depart + self.leeway < end and begin < leg.finish - self.leeway:
                yield f"{task.id} runs into its break at {begin}"
