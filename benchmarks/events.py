"""What one event costs the dispatcher as a fleet grows, in one process and without Redis."""

import argparse
import gc
import heapq
import time
from collections.abc import Callable
from math import sqrt
from random import Random
from typing import Any, get_args

from covey.dispatch.dispatcher import Dispatcher
from covey.model import Device, FleetSettings, NewTasks, PolicyName
from covey.model.fleet import FleetRecords
from covey.model.messages import Assign, DeviceArrived, Start, SubmitMission, TaskCompleted
from covey.model.records import FleetRecord
from covey.model.validation import parse
from covey.model.world import NO_WORLD, World
from covey.policies import make_policy
from covey.study.design import Case
from covey.study.generator import generate

_TASKS_A_DEVICE = 10
# How many levels the graph has, and whether it has locations.
_SHAPES = {"backlog": (3, True), "idle devices": (20, True), "no locations": (3, False)}


class Load:
    """Devices that finish their tasks when the dispatcher expects them to."""

    def __init__(
        self,
        policy: PolicyName,
        devices: int,
        shape: str,
        impossible: int,
        world: World = NO_WORLD,
        adapt: Callable[[dict[str, Any]], None] = lambda scenario: None,
    ) -> None:
        levels, located = _SHAPES[shape]
        # The map grows with the fleet, which is the same as slowing the devices down.
        speed = 10 / sqrt(devices / 20)
        data = generate(Random(0), Case(_TASKS_A_DEVICE * devices), devices, levels, speed, 4)
        extra: dict[str, Any] = {"after": [], "requires": ["sonar"]}
        data["tasks"] += [t | extra | {"id": f"x{t['id']}"} for t in data["tasks"][:impossible]]
        for item in () if located else (*data["tasks"], *data["devices"]):
            del item["location"]
        adapt(data)
        settings = FleetSettings(policy=policy, device_timeout=1e9)
        self.dispatcher = Dispatcher(make_policy, FleetRecords(FleetRecord(settings), world=world))
        self.dispatcher.decide(0.0)
        tasks = parse(NewTasks, {"tasks": data["tasks"]}).tasks
        self.dispatcher.apply_control(SubmitMission(mission="m", upload="u", tasks=tasks), 0.0)
        for device in data["devices"]:
            self.dispatcher.apply_event(DeviceArrived(device=parse(Device, device)), 0.0)
        self._agenda: list[tuple[float, str, str]] = []
        self._now = 0.0

    def turn(self, batch: int) -> float:
        """Deliver the next completions, and return the processor time that they took."""
        events = []
        for _ in range(min(batch, len(self._agenda))):
            finish, device, assignment = heapq.heappop(self._agenda)
            self._now = max(self._now, finish)
            events.append(TaskCompleted(device=device, assignment=assignment))
        began = time.process_time()
        for event in events:
            self.dispatcher.apply_event(event, self._now)
        self.dispatcher.decide(self._now)
        commands = self.dispatcher.flush().commands
        spent = time.process_time() - began
        for id, command in commands:
            working = isinstance(command, Start) or (
                isinstance(command, Assign) and not command.hold
            )
            if working and (leg := self.dispatcher.state.devices[id].leg):
                heapq.heappush(self._agenda, (leg.finish, id, command.assignment))
        return spent

    def cost(self, batch: int, events: int) -> float:
        spent, count = 0.0, 0
        while count < events and self._agenda:
            count += min(batch, len(self._agenda))
            spent += self.turn(batch)
        return spent / count

    def takeover(self) -> float:
        """The first turn of a dispatcher that has just loaded the fleet."""
        self.dispatcher = Dispatcher(make_policy, self.dispatcher.records, id_prefix="b")
        return self.turn(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", choices=get_args(PolicyName), default="lookahead")
    parser.add_argument("--devices", type=int, default=10_000, help="in the larger fleet")
    parser.add_argument("--events", type=int, default=3000, help="for each batch size")
    options = parser.parse_args()

    gc.disable()
    for shape, impossible in [*((shape, 0) for shape in _SHAPES), ("backlog", 5)]:
        costs = []
        print(shape + (", and half as many tasks that no device can do" if impossible else ""))
        for devices in (options.devices // 10, options.devices):
            load = Load(options.policy, devices, shape, impossible * devices)
            first = load.turn(0)
            costs.append([load.cost(batch, options.events) for batch in (1, 500)])
            print(
                f"  {devices:>7,} devices: {costs[-1][0] * 1e6:4.0f} µs an event alone, "
                f"{costs[-1][1] * 1e6:4.0f} µs in batches of 500; first turn {first:.2f} s, "
                f"after a takeover {load.takeover():.2f} s",
                flush=True,
            )
            del load
            gc.collect()
        growth = [f"{large / small:.2f}" for small, large in zip(*costs, strict=True)]
        print(f"  growth: {' and '.join(growth)} times")


if __name__ == "__main__":
    main()
