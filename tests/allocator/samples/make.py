"""Write a sample of today's storage format: `python -m tests.allocator.samples.make`.

Once a format is released, its sample must stay as it is. Every later version has to run on it.
"""

import asyncio
import json
import tempfile
from pathlib import Path
from unittest.mock import patch

from covey.model import Network, World
from covey.model.fleet import FORMAT_VERSION
from covey.model.messages import (
    AddTasks,
    Advise,
    ChangeDevices,
    ChangeMission,
    ChangeSettings,
    ChangeWorld,
    EditTask,
)
from covey.model.world import digest
from covey.policies.priority import PriorityPolicy
from covey.store.devices import append_events
from covey.store.worlds import encode_network, upload_network
from covey_allocator.supervisor import Supervisor
from tests.allocator.samples.files import export
from tests.support.servers import Server
from tests.support.store_driver import chain, fleet_at

BASE = {"lat": 39.29, "lon": -76.61}
SITE = {"lat": 39.28, "lon": -76.6}


class SendsAhead(PriorityPolicy):
    """Makes a hold whatever the real policies would think of it."""

    def decide(self, board):
        super().decide(board)
        for task in list(board.state.upcoming):
            holder = board.state.devices.get("holder")
            if task.id == "held" and holder and (fit := board.fit(holder, task)):
                board.assign(fit)


async def arrive(fleet, id, **fields):
    """A device that can do only the tasks that require its name."""
    await fleet.arrive(id, location=BASE, speed=15, skills=[id], **fields)


def needing(device, *tasks):
    return [{"requires": [device], "location": SITE} | task for task in tasks]


async def end_missions(fleet):
    await arrive(fleet, "worker")
    await fleet.submit(needing("worker", *chain(2)), id="completed", name="Brücke {north}")
    await fleet.complete("worker", await fleet.command("worker"), result={"cracks": [1, 2.5]})
    await fleet.work("worker", 1)

    tasks = needing("worker", {"id": "t0", "max_attempts": 2}, {"id": "t1", "after": ["t0"]})
    await fleet.submit(tasks, id="failed")
    for _ in range(2):
        assignment = (await fleet.command("worker"))["assignment"]
        await fleet.send("task_failed", "worker", assignment=assignment, reason="fog")

    await arrive(fleet, "stopping")
    await fleet.submit(needing("stopping", *chain(2)), id="cancelled")
    await fleet.control(ChangeMission(mission="cancelled", action="cancel"))


async def drain_battery(fleet):
    command = await fleet.command("battery")
    reports = [
        {"type": "task_completed", "assignment": command["assignment"]},
        {"type": "heartbeat", "endurance_left": 300},
    ]
    events = [json.dumps({"device": "battery"} | report).encode() for report in reports]
    await append_events(fleet.redis, fleet.keys, events)


async def leave_missions_running(fleet):
    """Returns an event that is yet to be sent."""
    await arrive(fleet, "battery", endurance=1000, recharge_time=60, durations={"long0": 500})
    await arrive(fleet, "lost/1", via="mqtt")
    await arrive(fleet, "gone", via="http", interests={"running": ["first"]})
    await fleet.send("device_left", "gone", via="http", boot=1, seq=2)
    tasks = [
        *needing("worker", {"id": "first", "payload": {"zoom": 2}, "deadline": 3600}),
        *needing("holder", {"id": "held", "after": ["first"], "description": "Wait there"}),
        *needing("lost/1", {"id": "dropped"}),
        *needing("battery", *({"id": f"long{n}", "duration": 600} for n in range(3))),
    ]
    await fleet.submit(tasks, id="running", priority=1, open=True)
    more = await fleet.upload("running", needing("newcomer", {"id": "added", "after": ["held"]}))
    await fleet.control(AddTasks(mission="running", upload=more))

    await fleet.send("device_lost", "lost/1", via="mqtt")
    assignment = (await fleet.command("worker"))["assignment"]
    await fleet.send("task_failed", "worker", assignment=assignment, reason="gust")
    assignment = (await fleet.command("worker"))["assignment"]
    await fleet.send("task_started", "worker", assignment=assignment)
    await arrive(fleet, "holder", return_to_base=True, breaks=[[1e8, 2e8]])
    await drain_battery(fleet)
    recharge = await fleet.command("battery")
    await fleet.send("recharged", "battery", assignment=recharge["assignment"])
    await drain_battery(fleet)
    return {"assignment": assignment, "result": "unread"}


async def learn_and_step_in(fleet):
    await arrive(fleet, "slow", endurance=1e9, reserve=60)
    task = {"id": "t0", "kind": "thermal", "duration": 0.25, "location": BASE}
    await fleet.submit(needing("slow", task), id="taught")
    assignment = (await fleet.command("slow"))["assignment"]
    await fleet.send("task_started", "slow", assignment=assignment)
    await asyncio.sleep(2 * task["duration"])
    await fleet.send("task_completed", "slow", assignment=assignment)
    await fleet.control(ChangeDevices(action="ground", device="slow"))
    changes = {"pinned_to": "newcomer", "duration": 7}
    await fleet.control(EditTask(mission="running", task="added", changes=changes))


async def fly_in_a_world(fleet):
    """A path behind a zone, so that there are turning points both ways."""
    far, end = {"lat": 39.33, "lon": -76.61}, {"lat": 39.32, "lon": -76.61}
    roads = Network(places=[BASE, SITE], seconds=[[0, 240.5], [None, 0]])
    upload = await upload_network(fleet.redis, fleet.keys, digest(roads), encode_network(roads))
    world = World(
        zones=[{"id": "stadium", "center": {"lat": 39.3, "lon": -76.61}, "radius": 300}],
        wind={"speed": 0.5, "from": 270},
        docks=[{"id": "roof", "location": far}],
    )
    await fleet.control(ChangeWorld(changes=world, uploads={"car": upload}))
    await arrive(fleet, "van", travel="car")
    await arrive(fleet, "far", endurance=400, docks=["roof"], return_to_base=True)
    line = {"id": "line", "duration": 1, "requires": ["far"], "path": [far, end]}
    await fleet.submit([line], id="mapped")
    await fleet.work("far", 1)
    await fleet.completion("mapped")


async def fill(url):
    async with fleet_at(url, "sample") as fleet:
        stopping = asyncio.Event()
        supervisor = Supervisor(fleet.redis, url)
        supervisor.keeper.name = "allocator"
        serving = asyncio.create_task(supervisor.run_until(stopping))
        await fleet.configure(policy="priority", retention=1e12)
        await end_missions(fleet)
        completion = await leave_missions_running(fleet)
        await learn_and_step_in(fleet)
        await fly_in_a_world(fleet)
        await fleet.submit(needing("later", {"id": "t0", "earliest_start": 1}), id="paused")
        await fleet.control(ChangeMission(mission="paused", action="pause"))
        await fleet.send("no_such_type", "worker")
        stop = ["paused", "t0", 0, 90, 91]
        await fleet.control(Advise(routes={"worker": [stop]}, revision=1))
        # So that no battery runs out in the years to come.
        await fleet.control(ChangeSettings(changes={"clock_stopped": True}))
        stopping.set()
        await serving

        await fleet.send("task_completed", "worker", **completion)
        await arrive(fleet, "newcomer")
        return await export(fleet.redis)


def main():
    policy = patch("covey_allocator.standby.make_policy", lambda name: SendsAhead())
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, policy:
        keys = asyncio.run(fill(server.url))
    lines = (json.dumps(key, ensure_ascii=False) + "\n" for key in keys)
    Path(__file__).with_name(f"format-{FORMAT_VERSION}.jsonl").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main()
