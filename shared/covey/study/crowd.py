"""The paper's users: they name a few tasks whenever they arrive, and don't wait for long."""

from functools import partial
from random import Random

from covey.model import FleetSettings, Scenario
from covey.model.messages import DeviceArrived, Event, TaskCancelled, TaskCompleted
from covey.rules.nodes import TaskNode
from covey.simulation.engine import Body, Simulation


class Crowd(Simulation):
    """A user draws its interests on arriving, after each task, and after `patience` without one."""

    def __init__(
        self,
        scenario: Scenario,
        settings: FleetSettings,
        random: Random,
        interests: tuple[int, int],
        patience: float,
    ) -> None:
        super().__init__(scenario, settings)
        self._random, self._interests, self._patience = random, interests, patience
        self._unassigned: list[TaskNode] = []

    def report(self, body: Body, event: Event) -> None:
        if isinstance(event, DeviceArrived):
            here = {"interests": self._draw(), "location": body.way.position(self.now)}
            event = DeviceArrived(device=body.spec.model_copy(update=here))
        elif isinstance(event, TaskCompleted):
            event = event.model_copy(update={"interests": self._draw()})
        super().report(body, event)
        if isinstance(event, DeviceArrived | TaskCompleted | TaskCancelled):
            self.at(self.now + self._patience, partial(self._arrive_anew, body, body.assignment))

    def _arrive_anew(self, body: Body, last_assignment: str | None) -> None:
        if body.assignment == last_assignment and self.dispatcher.state.pending_tasks:
            self.report(body, DeviceArrived(device=body.spec))

    def _draw(self) -> tuple[str, ...]:
        state = self.dispatcher.state
        # The list only shrinks, unless a hold was withdrawn.
        for tasks in (self._unassigned, state.missions[self.mission].tasks.values()):
            self._unassigned = [task for task in tasks if task.record.state == "pending"]
            if len(self._unassigned) == state.pending_tasks:
                break
        count = min(self._random.randint(*self._interests), len(self._unassigned))
        return tuple(task.id for task in self._random.sample(self._unassigned, count))
