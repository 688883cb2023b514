"""Random graphs and fleets of the paper's kind."""

from random import Random
from typing import Any

from covey.errors import BadInput, Problem
from covey.study.design import Case

_LEVEL_SPREAD = 5
_MOST_PREDECESSORS = 4


def generate(
    random: Random, case: Case, users: int, levels: int, speed: float, skills: int = 0
) -> dict[str, Any]:
    """A scenario as plain data. With `skills`, a task needs one and a device has one or two."""
    if levels > case.tasks:
        cause = f"{case.tasks:,} tasks can't fill {levels:,} levels"
        raise BadInput(Problem("levels", cause))
    tasks: list[dict[str, Any]] = []
    above: list[str] = []
    for size in level_sizes(random, case.tasks, levels):
        ids = [f"t{len(tasks) + number}" for number in range(size)]
        for id in ids:
            count = min(random.randint(1, _MOST_PREDECESSORS), len(above))
            duration = round(random.uniform(*case.durations), 2)
            after, location = random.sample(above, count), _location(random, case)
            tasks.append({"id": id, "duration": duration, "location": location, "after": after})
        above = ids
    devices = [
        {"id": f"u{number}", "location": _location(random, case), "speed": speed}
        for number in range(users)
    ]
    if skills:
        _deal_skills(random, tasks, devices, [f"s{number}" for number in range(skills)])
    return {"tasks": tasks, "devices": devices}


def level_sizes(random: Random, tasks: int, levels: int) -> list[int]:
    """Sizes within 5 of the mean, and at least 1, that add up to `tasks`."""
    least = max(1, -(-tasks // levels) - _LEVEL_SPREAD)
    most = tasks // levels + _LEVEL_SPREAD
    sizes = [random.randint(least, most) for _ in range(levels)]
    excess = sum(sizes) - tasks
    while excess:
        level, step = random.randrange(levels), 1 if excess > 0 else -1
        if least <= sizes[level] - step <= most:
            sizes[level] -= step
            excess -= step
    return sizes


def _location(random: Random, case: Case) -> dict[str, float]:
    return {
        axis: round(random.gauss(50, 3) if case.clustered else random.uniform(0, 100), 2)
        for axis in "xy"
    }


def _deal_skills(
    random: Random, tasks: list[dict[str, Any]], devices: list[dict[str, Any]], names: list[str]
) -> None:
    owned = [set(random.choices(names, k=2)) for _ in devices]
    for name in names:
        if not any(name in skills for skills in owned):
            min(owned, key=len).add(name)
    for device, skills in zip(devices, owned, strict=True):
        device["skills"] = sorted(skills)
    for task in tasks:
        task["requires"] = [random.choice(names)]
