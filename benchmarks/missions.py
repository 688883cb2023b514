"""Seeded missions for the benchmarks, as plain data."""

import csv
import math
from pathlib import Path
from random import Random
from typing import Any

from covey.study.design import Case
from covey.study.generator import generate

Data = dict[str, Any]
Site = tuple[float, float]

_DRONES = [
    (18, ["rgb", "zoom"]),
    (15, ["rgb", "thermal"]),
    (12, ["rgb", "lidar"]),
    (15, ["rgb", "thermal", "zoom"]),
]


def layered(seed: int, tasks: int, devices: int, speed: float) -> Data:
    """A graph of the paper's kind with six levels, and a standing fleet with four skills."""
    return generate(Random(seed), Case(tasks), devices, 6, speed, skills=4)


def read_sites(path: Path) -> list[Site]:
    """From a CSV file with the columns `lat` and `long`."""
    with path.open(newline="", encoding="utf-8") as file:
        return [(float(row["lat"]), float(row["long"])) for row in csv.DictReader(file)]


def bridges(seed: int, sites: list[Site], count: int, devices: int) -> Data:
    """The inspection of the `count` sites nearest to a random one, by drones from a few depots.

    Each gets an overview. Most then need a thermal and some a lidar scan, and after both a
    close-up. The traffic on a road is measured once its bridges are done.
    """
    random = Random(seed)
    lat, lon = random.choice(sites)
    squeeze = math.cos(math.radians(lat))
    chosen = sorted(sites, key=lambda s: math.hypot(s[0] - lat, (s[1] - lon) * squeeze))[:count]
    random.shuffle(chosen)
    tasks: list[Data] = []

    def add(id: str, site: Site, skill: str, least: int, most: int, after: list[str]) -> str:
        fields = {"duration": random.randint(least, most), "requires": [skill], "after": after}
        tasks.append({"id": id, "location": _location(site), **fields})
        return id

    last = []
    for number, site in enumerate(chosen):
        overview = add(f"b{number}-overview", site, "rgb", 90, 180, [])
        scans = []
        if random.random() < 0.8:
            scans.append(add(f"b{number}-deck", site, "thermal", 180, 300, [overview]))
        if random.random() < 0.42:
            scans.append(add(f"b{number}-piers", site, "lidar", 240, 420, [overview]))
        if len(scans) == 2:
            add(f"b{number}-closeup", site, "zoom", 120, 240, scans)
        last.append(tasks[-1]["id"])
    for number in range(count // 9):
        road = random.sample(range(count), min(count // 4, int(1 + random.paretovariate(1.2))))
        add(f"road{number}-flow", chosen[road[0]], "rgb", 240, 240, [last[i] for i in road])

    depots = random.sample(chosen, max(2, devices // 8))
    fleet = []
    for number in range(devices):
        speed, skills = _DRONES[number % len(_DRONES)]
        depot = _location(depots[number // len(_DRONES) % len(depots)])
        fleet.append({"id": f"uav{number}", "location": depot, "speed": speed, "skills": skills})
    return {"tasks": tasks, "devices": fleet}


def chained_sites(seed: int, tasks: int, devices: int = 10) -> Data:
    """Three tasks in a row at each site, for drones from one depot that must often recharge."""
    random = Random(seed)
    steps: list[Data] = []
    for site in range(tasks // 3):
        location = {axis: random.uniform(-3000, 3000) for axis in "xy"}
        for step in range(3):
            fields = {"duration": random.randint(60, 240), "location": location}
            after = [steps[-1]["id"]] if step else []
            steps.append({"id": f"s{site}-{step}", "after": after, **fields})
    fleet = [{"id": f"uav{n}", "location": {"x": 0, "y": 0}, "speed": 15} for n in range(devices)]
    return with_batteries({"tasks": steps, "devices": fleet}, 1800, 300)


def clusters(seed: int, tasks: int, groups: int, devices: int) -> Data:
    """Tours from the middle of a plane through tight groups of places that lie far apart."""
    random = Random(seed)
    centres = [(random.uniform(0, 20_000), random.uniform(0, 20_000)) for _ in range(groups)]
    places = (
        {"x": random.gauss(x, 60), "y": random.gauss(y, 60)}
        for x, y in random.choices(centres, k=tasks)
    )
    tourer = {"location": {"x": 10_000, "y": 10_000}, "return_to_base": True}
    return {
        "tasks": [{"id": f"t{i}", "duration": 0, "location": at} for i, at in enumerate(places)],
        "devices": [{"id": f"d{number}", **tourer} for number in range(devices)],
    }


def job_shop(seed: int, jobs: int, machines: int) -> Data:
    """Each job visits each machine once, in an order of its own, for 1 to 99 seconds."""
    random, tasks = Random(seed), list[Data]()
    for job in range(jobs):
        for step, machine in enumerate(random.sample(range(machines), machines)):
            fields = {"duration": random.randint(1, 99), "requires": [f"m{machine}"]}
            after = [f"j{job}-{step - 1}"] if step else []
            tasks.append({"id": f"j{job}-{step}", "after": after, **fields})
    return {
        "tasks": tasks,
        "devices": [{"id": f"m{i}", "skills": [f"m{i}"]} for i in range(machines)],
    }


def with_batteries(scenario: Data, endurance: float, recharge_time: float) -> Data:
    battery = {"endurance": endurance, "recharge_time": recharge_time, "return_to_base": True}
    return scenario | {"devices": [device | battery for device in scenario["devices"]]}


def with_deadlines(seed: int, scenario: Data, share: float, horizon: float) -> Data:
    """Give a share of the tasks a deadline: from the earliest that its chain allows to `horizon`.

    The tasks must be listed after their predecessors.
    """
    random = Random(seed)
    earliest: dict[str, float] = {}
    tasks = []
    for task in scenario["tasks"]:
        ready = max((earliest[before] for before in task["after"]), default=0.0)
        finish = earliest[task["id"]] = ready + task["duration"]
        if random.random() < share:
            task = task | {"deadline": round(random.uniform(finish, max(finish, horizon)), 2)}
        tasks.append(task)
    return scenario | {"tasks": tasks}


def _location(site: Site) -> Data:
    return {"lat": site[0], "lon": site[1]}
