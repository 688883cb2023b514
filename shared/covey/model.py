"""Tasks, devices, missions and scenarios, as users write them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from covey import limits
from covey.consistency import check_devices, check_one_space, check_tasks
from covey.fields import Frozen, Id, Json, Seconds, Text, Time
from covey.graph import Graph

Space = Literal["geo", "plane"]
PolicyName = Literal["priority", "lookahead", "search"]
DEFAULT_POLICY: PolicyName = "search"

_Coordinate = Annotated[float, Field(strict=True, ge=-limits.MAX_NUMBER, le=limits.MAX_NUMBER)]


class LatLon(Frozen):
    """A place on Earth, in degrees."""

    lat: Annotated[float, Field(strict=True, ge=-90, le=90)]
    lon: Annotated[float, Field(strict=True, ge=-180, le=180)]

    @property
    def space(self) -> Space:
        return "geo"


class XY(Frozen):
    """A place on a plane."""

    x: _Coordinate
    y: _Coordinate

    @property
    def space(self) -> Space:
        return "plane"


def _location_tag(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<plane>" if "x" in value or "y" in value else "<geo>"
    return f"<{value.space}>" if isinstance(value, LatLon | XY) else None


Location = Annotated[
    Annotated[LatLon, Tag("<geo>")] | Annotated[XY, Tag("<plane>")],
    Discriminator(
        _location_tag,
        custom_error_type="location",
        custom_error_message="must be {lat, lon} or {x, y}",
    ),
]
Interests = Annotated[
    Annotated[tuple[Id, ...], Tag("<list>")] | Annotated[dict[Id, tuple[Id, ...]], Tag("<object>")],
    Discriminator(lambda value: "<object>" if isinstance(value, dict) else "<list>"),
]


class Task(Frozen):
    """One piece of work at one place. Times are seconds from the mission's start."""

    id: Id
    duration: Seconds
    after: tuple[Id, ...] = Field((), description="Tasks that must finish before work starts")
    location: Location | None = None
    requires: tuple[Id, ...] = Field((), description="Skills that the device must all have")
    description: Text | None = None
    payload: Json = Field(None, description="Any JSON, handed to the device")
    earliest_start: Time | None = Field(None, description="Hard: work never starts earlier")
    deadline: Time | None = Field(None, description="Soft: lateness is minimised and reported")
    max_attempts: Annotated[int, Field(strict=True, ge=1, le=1000)] = 3


class Device(Frozen):
    """A drone, vehicle or phone. On a live fleet, times are seconds from its arrival."""

    id: Id
    location: Location | None = None
    speed: Annotated[float, Field(strict=True, ge=limits.MIN_SPEED, le=limits.MAX_NUMBER)] = Field(
        1.0, description="Metres a second with lat/lon, where it is required"
    )
    skills: tuple[Id, ...] = ()
    interests: Interests | None = Field(None, description="If given, it takes only these tasks")
    durations: dict[Id, Seconds] = Field({}, description="Its own work time, by task id")
    available_from: Time = 0.0
    available_until: Time | None = None
    breaks: tuple[tuple[Time, Time], ...] = Field((), max_length=limits.MAX_BREAKS)
    base: Location | None = Field(None, description="By default, its first location")
    return_to_base: bool = False
    endurance: Annotated[Seconds, Field(gt=0)] | None = Field(
        None, description="Seconds from leaving until it must be back at its base"
    )
    recharge_time: Seconds = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        spaces = {place.space for place in (self.location, self.base) if place}
        if len(spaces) > 1:
            raise ValueError("location and base mix lat/lon with x/y")
        if "geo" in spaces and "speed" not in self.model_fields_set:
            raise ValueError("speed, in metres a second, is required with lat/lon")
        if self.available_until is not None and self.available_until < self.available_from:
            raise ValueError("available_until is before available_from")
        for begin, end in self.breaks:
            if end < begin:
                raise ValueError(f"the break from {begin:g} to {end:g} ends before it begins")
        return self


class NewTasks(Frozen):
    """Tasks for a running mission. They may come after tasks that it already has."""

    tasks: tuple[Task, ...] = Field(min_length=1, max_length=limits.MAX_TASKS)


class Mission(Frozen):
    """A graph of tasks."""

    name: Text | None = None
    tasks: tuple[Task, ...] = Field(max_length=limits.MAX_TASKS)
    priority: Annotated[int, Field(strict=True, ge=-(10**9), le=10**9)] = Field(
        0, description="A higher one gets free devices first"
    )
    open: bool = Field(False, description="Stay running after the last task, until closed")

    @model_validator(mode="after")
    def _check_tasks(self) -> Self:
        if not self.tasks and not self.open:
            raise ValueError("tasks is empty, which only an open mission may be")
        self.__dict__["_graph"] = check_tasks(self.tasks)
        return self


class Scenario(Mission):
    """A mission, and the devices that are to fly it."""

    devices: tuple[Device, ...] = ()

    @model_validator(mode="after")
    def _check_devices(self) -> Self:
        check_devices(self.devices)
        check_one_space(self.tasks, self.devices)
        return self

    @property
    def mission(self) -> Mission:
        return Mission.model_construct(
            name=self.name, tasks=self.tasks, priority=self.priority, open=self.open
        )


class FleetSettings(Frozen):
    """How a fleet dispatches. Time-outs are in wall seconds, whatever the speed-up."""

    policy: PolicyName = DEFAULT_POLICY
    send_ahead: bool = Field(True, description="Let devices leave before their task is ready")
    speedup: Annotated[float, Field(strict=True, ge=1e-3, le=1e6)] = 1.0
    device_timeout: Annotated[Seconds, Field(gt=0)] = 120.0
    retention: Annotated[Seconds, Field(gt=0)] = Field(
        7 * 86_400.0, description="How long ended missions and departed devices are kept"
    )
    clock_stopped: bool = Field(False, description="Time stands still, and nothing is assigned")


def graph_of(mission: Mission) -> Graph:
    """The graph that validation built, unless this is a copy with other tasks."""
    graph: Graph | None = mission.__dict__.get("_graph")
    return graph if graph and graph.tasks is mission.tasks else Graph(mission.tasks)


def dump(value: Frozen) -> dict[str, Any]:
    """The JSON form of a model: the fields that were given, so that it reads back the same."""
    return value.model_dump(mode="json", exclude_unset=True)
