"""The speeds, durations and wind that simulated devices really have. No decision sees them."""

from collections.abc import Collection

from covey.errors import BadInput, Problem, some
from covey.model import Device, Scenario, Task, Wind, World
from covey.model.fields import Frozen
from covey.model.world import AIR
from covey.travel.atlas import atlas_of


class Actual(Frozen):
    """By id. Whatever isn't listed is as it was told."""

    durations: dict[str, float] = {}  # noqa: RUF012
    speeds: dict[str, float] = {}  # noqa: RUF012
    own_durations: dict[str, dict[str, float]] = {}  # noqa: RUF012
    path_speeds: dict[str, float | None] = {}  # noqa: RUF012
    wind: Wind | None = None

    @staticmethod
    def of(told: Scenario, actual: Scenario) -> "Actual":
        """Raises `BadInput` unless both have the same tasks and the same devices."""
        problems = []
        for kind in ("tasks", "devices"):
            ours, theirs = ({each.id for each in getattr(s, kind)} for s in (told, actual))
            for ids, cause in ((ours - theirs, "it lacks"), (theirs - ours, "only it has")):
                if ids:
                    names = some([repr(id) for id in sorted(ids)])
                    problems.append(Problem(f"the actual scenario, {kind}", f"{cause} {names}"))
        if problems:
            raise BadInput(*problems)
        truth = Actual.model_construct(
            durations={task.id: task.duration for task in actual.tasks},
            speeds={device.id: device.speed for device in actual.devices},
            own_durations={device.id: device.durations for device in actual.devices},
            path_speeds={task.id: task.speed for task in actual.tasks if task.path},
            wind=actual.world.wind,
        )
        if slow := [repr(id) for id in _too_slow(truth.scenario(told)) - _too_slow(told)]:
            cause = f"its wind is too strong for the speed of {some(sorted(slow))}"
            raise BadInput(Problem("the actual scenario", cause))
        return truth

    def for_devices(self, ids: Collection[str]) -> "Actual":
        """Without what concerns only other devices. Any of them may be given any task."""
        ours = [id for id in ids if id in self.speeds]
        return Actual.model_construct(
            durations=self.durations,
            speeds={id: self.speeds[id] for id in ours},
            own_durations={id: self.own_durations[id] for id in ours},
        )

    def task(self, told: Task) -> Task:
        duration = self.durations.get(told.id)
        if duration is None:
            return told
        speed = self.path_speeds.get(told.id, told.speed) if told.path else None
        return told.model_copy(update={"duration": duration, "speed": speed})

    def world(self, told: World) -> World:
        if "wind" not in self.model_fields_set or self.wind == told.wind:
            return told
        world = told.replaced(wind=self.wind)
        atlas_of(world, previous=atlas_of(told))
        return world

    def device(self, told: Device) -> Device:
        if told.id not in self.speeds:
            return told
        real = {"speed": self.speeds[told.id], "durations": self.own_durations[told.id]}
        return told.model_copy(update=real)

    def scenario(self, told: Scenario) -> Scenario:
        tasks, devices = tuple(map(self.task, told.tasks)), tuple(map(self.device, told.devices))
        real = {"tasks": tasks, "devices": devices, "world": self.world(told.world)}
        return told.model_copy(update=real)


def _too_slow(scenario: Scenario) -> set[str]:
    """The flying devices, and the paths, whose speed the wind makes up for."""
    wind, flying = scenario.world.wind, [each for each in scenario.devices if each.travel == AIR]
    if wind is None or not flying:
        return set()
    both: list[Device | Task] = [*flying, *scenario.tasks]
    return {each.id for each in both if each.speed is not None and each.speed <= wind.speed}
