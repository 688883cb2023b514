"""The speeds and durations that simulated devices really have. Nothing that decides sees them."""

from collections.abc import Collection

from covey.errors import BadInput, Problem, some
from covey.model import Device, Scenario, Task
from covey.model.fields import Frozen


class Actual(Frozen):
    """By id. Whatever isn't listed is as it was told."""

    durations: dict[str, float] = {}  # noqa: RUF012
    speeds: dict[str, float] = {}  # noqa: RUF012
    own_durations: dict[str, dict[str, float]] = {}  # noqa: RUF012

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
        return Actual.model_construct(
            durations={task.id: task.duration for task in actual.tasks},
            speeds={device.id: device.speed for device in actual.devices},
            own_durations={device.id: device.durations for device in actual.devices},
        )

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
        return told if duration is None else told.model_copy(update={"duration": duration})

    def device(self, told: Device) -> Device:
        if told.id not in self.speeds:
            return told
        real = {"speed": self.speeds[told.id], "durations": self.own_durations[told.id]}
        return told.model_copy(update=real)

    def scenario(self, told: Scenario) -> Scenario:
        tasks, devices = tuple(map(self.task, told.tasks)), tuple(map(self.device, told.devices))
        return told.model_copy(update={"tasks": tasks, "devices": devices})
