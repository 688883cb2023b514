"""Missions and scenarios, which are checked as a whole."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from covey import limits
from covey.model.consistency import check_devices, check_one_space, check_tasks
from covey.model.fields import Frozen, Text
from covey.model.graph import Graph
from covey.model.specs import Device, Task
from covey.model.world import NO_WORLD, World

_Priority = Annotated[int, Field(strict=True, ge=-(10**9), le=10**9)]


class MissionChanges(Frozen):
    """What can be changed of a mission. A field that isn't given stays as it is."""

    name: Text | None = None
    priority: _Priority | None = None


class NewTasks(Frozen):
    """Tasks for a running mission. They may come after tasks that it already has."""

    tasks: tuple[Task, ...] = Field(min_length=1, max_length=limits.MAX_TASKS)


class Mission(Frozen):
    """A graph of tasks."""

    name: Text | None = None
    tasks: tuple[Task, ...] = Field(max_length=limits.MAX_TASKS)
    priority: _Priority = Field(0, description="A higher one gets free devices first")
    open: bool = Field(False, description="Stay running after the last task, until closed")

    @model_validator(mode="after")
    def _check_tasks(self) -> Self:
        if not self.tasks and not self.open:
            raise ValueError("tasks is empty, which only an open mission may be")
        self.__dict__["_graph"] = check_tasks(self.tasks)
        return self


class Scenario(Mission):
    """A mission, the devices that are to fly it, and the world in which they do."""

    devices: tuple[Device, ...] = ()
    world: World = Field(default_factory=lambda: NO_WORLD)

    @model_validator(mode="after")
    def _check_devices(self) -> Self:
        check_devices(self.devices, self.world)
        check_one_space(self.tasks, self.devices, self.world)
        return self

    @property
    def mission(self) -> Mission:
        return Mission.model_construct(
            name=self.name, tasks=self.tasks, priority=self.priority, open=self.open
        )


def graph_of(mission: Mission) -> Graph:
    """The graph that validation built, unless this is a copy with other tasks."""
    graph: Graph | None = mission.__dict__.get("_graph")
    return graph if graph and graph.tasks is mission.tasks else Graph(mission.tasks)
