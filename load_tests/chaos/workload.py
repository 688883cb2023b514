"""Seeded devices, and tasks that depend on each other."""

from random import Random

from covey import Device
from load_tests.audit import Json
from load_tests.chaos.settings import SPEEDUP, Settings

_SIDE = 1000.0
_SKILLS = ("rgb", "thermal", "lidar")
# A task's predecessors are among this many tasks before it, for each device of the fleet.
_REACH = 0.75


def make_devices(settings: Settings, random: Random) -> list[Device]:
    """Every fifth has a battery that lasts for about ten tasks."""
    work = settings.mean_work * SPEEDUP
    devices = []
    for number in range(settings.devices):
        fields = {
            "id": f"uav-{number}",
            "location": _place(random),
            "speed": 2 * _SIDE / work,
            "skills": [skill for skill in _SKILLS if skill != _SKILLS[number % len(_SKILLS)]],
        }
        battery = {"endurance": 15 * work, "recharge_time": work / 2} if number % 5 == 4 else {}
        devices.append(Device.model_validate(fields | battery))
    return devices


def make_tasks(settings: Settings, random: Random, first: int, count: int) -> list[Json]:
    """The next tasks of a mission that has `first` already. Most wait for one to three others."""
    reach, tasks = max(3, round(_REACH * settings.devices)), []
    for number in range(first, first + count):
        earlier = random.sample(range(number - reach, number), random.randint(1, 3))
        task = {
            "id": f"t{number}",
            "duration": round(random.uniform(0.4, 1.6) * settings.mean_work * SPEEDUP, 1),
            "location": _place(random),
            "after": [f"t{before}" for before in sorted(earlier) if before >= 0],
            "requires": random.sample(_SKILLS, random.randint(0, 1)),
        }
        tasks.append(task)
    return tasks


def _place(random: Random) -> Json:
    return {axis: round(random.uniform(0, _SIDE), 1) for axis in "xy"}
