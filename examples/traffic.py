"""Traffic monitoring on a running platform: a mission that grows with what its devices report.

Passing cars report their speed. Where it is low, drones find the cause and watch it, and a later
car verifies that the road has cleared. It needs COVEY_URL and COVEY_API_KEY.
"""

import argparse
import itertools
import math
import os
import random
import sys
import threading
import time
from typing import Any

import covey

SECTIONS = {"harbour": (0, 0), "bridge": (1500, 200), "tunnel": (3000, -100)}
ROUNDS, ROUND_SECONDS = 3, 240
JAM_BELOW_KMH = 30


def place(section: str) -> covey.XY:
    x, y = SECTIONS[section]
    return covey.XY(x=x, y=y)


class Monitor:
    """The requester. It knows only what the tasks' results say."""

    def __init__(self, client: covey.Client) -> None:
        self.client = client
        self.jammed: set[str] = set()
        self.unreported = len(SECTIONS) * ROUNDS
        self.serial = itertools.count(1)

    def run(self) -> str:
        """Returns the state that the mission ended in."""
        survey = [
            self.task("speed", section, 5, earliest_start=round * ROUND_SECONDS)
            for round in range(ROUNDS)
            for section in SECTIONS
        ]
        journal_end = self.client.settings()["journal"]
        self.mission = self.client.submit({"name": "traffic", "tasks": survey, "open": True})["id"]
        try:
            self.follow(journal_end)
        except BaseException:
            self.client.cancel(self.mission)
            raise
        self.client.close_mission(self.mission)
        return str(self.client.wait(self.mission)["state"])

    def follow(self, cursor: str) -> None:
        started = self.client.status(self.mission)["started"]
        for entry in self.client.journal(cursor, mission=self.mission):
            if entry["type"] == "task_completed":
                task = self.client.task(self.mission, entry["task"])
                minutes, seconds = divmod(round(entry["at"] - started), 60)
                print(f"{minutes:3}:{seconds:02}  {entry['device']:8} {task['id']:34}", end=" ")
                print(self.react(task["id"], task["result"], **task["task"]["payload"]), flush=True)
            if entry["type"] == "task_failed" or not (self.unreported or self.jammed):
                return

    def react(self, id: str, result: dict[str, Any], kind: str, section: str) -> str:
        if kind in ("find the cause", "watch it"):
            return str(result["seen"])
        self.unreported -= kind == "speed"
        speed, slow = f"{result['kmh']} km/h", result["kmh"] < JAM_BELOW_KMH
        if kind == "verify that it cleared" and not slow:
            self.jammed.remove(section)
            return f"{speed}: cleared"
        if kind == "verify that it cleared":
            self.client.add_tasks(self.mission, self.watch_and_verify(section, after=id))
            return f"{speed}: still jammed"
        if slow and section not in self.jammed:
            self.jammed.add(section)
            find = self.task("find the cause", section, 45, after=[id])
            self.client.add_tasks(self.mission, [find, *self.watch_and_verify(section, find.id)])
            return f"{speed}: a jam"
        return speed

    def watch_and_verify(self, section: str, after: str) -> list[covey.Task]:
        watch = self.task("watch it", section, 180, after=[after])
        return [watch, self.task("verify that it cleared", section, 5, after=[watch.id])]

    def task(self, kind: str, section: str, duration: float, **fields: Any) -> covey.Task:
        from_the_air = kind in ("find the cause", "watch it")
        return covey.Task(
            id=f"{next(self.serial)} {kind}: {section}",
            duration=duration,
            location=place(section),
            requires=("camera",) if from_the_air else (f"driving on {section}",),
            payload={"kind": kind, "section": section},
            **fields,
        )


class World:
    """A make-believe road. A lorry breaks down on the bridge, and is towed once it is found."""

    def __init__(self, url: str, key: str, fleet: str, speedup: float) -> None:
        self.url, self.access, self.speedup = url, {"key": key, "fleet": fleet}, speedup
        self.began, self.towed_at = time.monotonic(), math.inf
        self.random = random.Random(1)
        self.devices: dict[covey.DeviceClient, threading.Thread] = {}
        self.closed = threading.Event()
        self.traffic = threading.Thread(target=self.send_cars)

    def __enter__(self) -> None:
        for id in ("drone1", "drone2"):
            self.launch_drone(id)
        self.traffic.start()

    def __exit__(self, *_: object) -> None:
        self.closed.set()
        self.traffic.join()
        for device in self.devices:
            device.stop()
        for thread in self.devices.values():
            thread.join()

    def now(self) -> float:
        return (time.monotonic() - self.began) * self.speedup

    def blocked(self, section: str) -> bool:
        return section == "bridge" and ROUND_SECONDS * 0.8 <= self.now() < self.towed_at

    def send_cars(self) -> None:
        """Every half minute a car enters a section, and the one that entered longest ago goes."""
        on_the_road = []
        for number, section in enumerate(itertools.cycle(SECTIONS), start=1):
            car = {"id": f"car{number}", "location": place(section)}
            on_the_road.append(self.start(car | {"skills": [f"driving on {section}"]}, self.clock))
            if len(on_the_road) > len(SECTIONS):
                on_the_road.pop(0).leave()
            if self.closed.wait(max(30 / self.speedup, 0.2)):
                return

    def clock(self, assignment: covey.Assignment) -> dict[str, int]:
        assignment.sleep(assignment.task.duration / self.speedup)
        slowest, fastest = (5, 15) if self.blocked(assignment.task.payload["section"]) else (60, 90)
        return {"kmh": self.random.randint(slowest, fastest)}

    def launch_drone(self, id: str) -> None:
        here, speed = place("harbour"), 20.0

        def fly(trip: covey.Trip) -> None:
            nonlocal here
            if isinstance(to := trip.location, covey.XY):
                trip.sleep(math.hypot(to.x - here.x, to.y - here.y) / speed / self.speedup)
                here = to

        self.start(
            {"id": id, "location": here, "speed": speed, "skills": ["camera"]}, self.film, fly
        )

    def film(self, assignment: covey.Assignment) -> dict[str, str]:
        assignment.sleep(assignment.task.duration / self.speedup)
        if assignment.task.payload["kind"] == "find the cause":
            self.towed_at = self.now() + 300
            return {"seen": "a broken-down lorry"}
        blocked = self.blocked(assignment.task.payload["section"])
        return {"seen": "one lane is blocked" if blocked else "both lanes are open"}

    def start(self, spec: dict[str, Any], work: Any, travel: Any = None) -> covey.DeviceClient:
        device = covey.DeviceClient(self.url, spec, **self.access)
        self.devices[device] = threading.Thread(target=lambda: device.run(work, travel=travel))
        self.devices[device].start()
        return device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleet", default="traffic")
    parser.add_argument("--speedup", type=float, default=60)
    options = parser.parse_args()
    url, key = os.environ.get("COVEY_URL"), os.environ.get("COVEY_API_KEY")
    if not url or not key:
        parser.error("set COVEY_URL and COVEY_API_KEY to what `covey up` prints")
    with covey.Client(url, key, options.fleet, patience=5) as client:
        # A car can't be sent ahead to wait for its task: it has to drive on.
        client.configure(speedup=options.speedup, send_ahead=False)
        with World(url, key, options.fleet, options.speedup):
            state = Monitor(client).run()
    print(f"The mission has {state}.")
    sys.exit(state != "completed")


if __name__ == "__main__":
    try:
        main()
    except covey.CoveyError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
