"""Holds a run against the rules twice: as the devices saw it, and as the fleet recorded it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from operator import attrgetter

from covey.model.results import Result, TaskLeg
from load_tests.load.workload import Json

_MOST_FAULTS = 20


class Ledger:
    """What the swarm was told and did. It judges only the missions that it is told to expect."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.completions = 0
        self.tasks: dict[str, dict[str, Json]] = {}
        # The device that completed each task.
        self.done: dict[str, dict[str, str]] = {}

    def expect(self, mission: str, tasks: Iterable[Json]) -> None:
        self.tasks[mission], self.done[mission] = {task["id"]: task for task in tasks}, {}

    def forbid(self, mission: str) -> None:
        """No device can do any task of this mission."""
        self.expect(mission, ())

    def fault(self, text: str) -> None:
        if len(self.faults) < _MOST_FAULTS:
            self.faults.append(text)

    def assigned(self, device: Json, mission: str, task: str) -> None:
        if mission not in self.tasks:
            return
        spec = self.tasks[mission].get(task)
        able = spec is not None and all(skill in device["skills"] for skill in spec["requires"])
        if not able or task not in device.get("interests", (task,)):
            self.fault(f"{task} went to {device['id']}, which can't do it")

    def allowed(self, mission: str, task: str) -> None:
        spec = self.tasks.get(mission, {}).get(task)
        for before in spec["after"] if spec else ():
            if before not in self.done[mission]:
                self.fault(f"{task} was allowed to start before {before} was completed")

    def completed(self, device: str, mission: str, task: str) -> None:
        self.completions += 1
        if (done := self.done.get(mission)) is not None:
            if task in done:
                self.fault(f"{task} was done twice, by {done[task]} and by {device}")
            done[task] = device

    def compare(self, mission: str, result: Result, finished: bool) -> None:
        """Hold the fleet's record of a mission against the devices' own."""
        recorded = {visit.task: visit.device for visit in result.assignments}
        for task, device in self.done[mission].items():
            if recorded.get(task) != device:
                self.fault(f"{device} did {task}, but the record names {recorded.get(task)}")
        for text in result_faults(self.tasks[mission], result, finished):
            self.fault(text)


def result_faults(tasks: Mapping[str, Json], result: Result, finished: bool) -> Iterator[str]:
    """Each task once and after its predecessors, and one at a time for each device."""
    times = Counter(visit.task for visit in result.assignments)
    for id in tasks:
        if times[id] > 1 or (finished and not times[id]):
            yield f"{id} is recorded as done {times[id]} times"
    finishes = {visit.task: visit.finish for visit in result.assignments}
    routes: dict[str, list[TaskLeg]] = {}
    for visit in result.assignments:
        routes.setdefault(visit.device, []).append(visit)
        for before in tasks[visit.task]["after"]:
            if before not in finishes or visit.start < finishes[before]:
                yield f"{visit.task} is recorded as begun before {before} was finished"
    for device, route in routes.items():
        for earlier, later in pairwise(sorted(route, key=attrgetter("depart", "finish"))):
            if later.depart < earlier.finish:
                yield f"{device} left for {later.task} before it had finished {earlier.task}"
