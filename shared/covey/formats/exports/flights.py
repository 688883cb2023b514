"""A result as flights: each device's legs with their places, split at its recharges."""

from collections import defaultdict
from typing import Literal, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.files import shown, some
from covey.model import Device, Location, Scenario, Task
from covey.model.consistency import check_one_space
from covey.model.results import OtherLeg, RechargeLeg, Result, TaskLeg
from covey.travel.geometry import distance

# Coordinates that went through a stream or a file may differ by this much, in metres.
_SAME_PLACE = 0.5


class FlownLeg(NamedTuple):
    """A leg and the stay at its end. For a move, `start` and `finish` are both its end."""

    kind: Literal["task", "recharge", "move"]
    task: Task | None
    place: Location | None
    depart: float
    arrive: float
    start: float
    finish: float


class Flight(NamedTuple):
    """Numbered from 1 for each device. A recharge is the last stop of the flight before it."""

    device: Device
    number: int
    origin: Location | None
    stops: list[FlownLeg]

    @property
    def base(self) -> Location | None:
        return self.device.base or self.device.location

    @property
    def tasks(self) -> list[Task]:
        return [stop.task for stop in self.stops if stop.task]


def flights_of(scenario: Scenario, result: Result) -> list[Flight]:
    tasks = {task.id: task for task in scenario.tasks}
    legs: defaultdict[str, list[TaskLeg | RechargeLeg | OtherLeg]] = defaultdict(list)
    everything: list[TaskLeg | RechargeLeg | OtherLeg] = [*result.assignments, *result.recharges]
    for leg in (*everything, *result.moves):
        legs[leg.device].append(leg)
    _require_known("tasks", [v.task for v in result.assignments if v.task not in tasks])
    _require_known("devices", sorted(set(legs) - {device.id for device in scenario.devices}))

    flights = []
    for device in scenario.devices:
        flight, place = Flight(device, 1, device.location or device.base, []), device.location
        for leg in sorted(legs[device.id], key=lambda leg: (leg.depart, leg.finish)):
            stop = _flown_leg(leg, tasks, flight, place)
            place = stop.place
            if not flight.stops:
                flights.append(flight)
            flight.stops.append(stop)
            if stop.kind == "recharge":
                flight = Flight(device, flight.number + 1, place, [])
    return flights


def is_same_place(a: Location | None, b: Location | None) -> bool:
    return distance(a, b) < _SAME_PLACE


def require_earth(scenario: Scenario, format: str) -> None:
    space = check_one_space(scenario.tasks, scenario.devices)
    if space != "geo":
        has = "x/y on a plane" if space else "no locations"
        raise BadInput(f"{format} needs lat/lon, but the scenario has {has}; CSV takes any")


def _flown_leg(
    leg: TaskLeg | RechargeLeg | OtherLeg,
    tasks: dict[str, Task],
    flight: Flight,
    here: Location | None,
) -> FlownLeg:
    if isinstance(leg, TaskLeg):
        task = tasks[leg.task]
        stop = FlownLeg("task", task, task.location or here, leg.depart, 0, leg.start, leg.finish)
    elif isinstance(leg, RechargeLeg):
        stop = FlownLeg("recharge", None, flight.base or here, leg.depart, 0, leg.start, leg.finish)
    else:
        stop = FlownLeg("move", None, leg.location or here, leg.depart, 0, leg.finish, leg.finish)
    arrive = leg.depart + distance(here, stop.place) / flight.device.speed
    return stop._replace(arrive=min(arrive, stop.start))


def _require_known(kind: str, unknown: list[str]) -> None:
    if unknown:
        raise BadInput(
            f"the result has {kind} that the scenario lacks: {some([shown(n) for n in unknown])}; "
            "give the files and options that it was made with"
        )
