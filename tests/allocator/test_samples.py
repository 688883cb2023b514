"""Data that an earlier version stored still opens, and its missions go on."""

import json

import pytest

from covey.dispatch.dispatcher import Dispatcher
from covey.model.fleet import FORMAT_VERSION
from covey.model.messages import ChangeMission, ChangeTask
from covey.policies import make_policy
from covey.store.devices import read_commands
from covey.store.history import read_journal, read_set_aside, stream_lag
from covey.store.mirror import FleetMirror
from tests.allocator.samples.files import SAMPLES, restore
from tests.support.invariants import validate
from tests.support.servers import Allocator, Server
from tests.support.store_driver import eventually, fleet_at

ANSWERS = {
    "assign": "task_completed",
    "start": "task_completed",
    "recharge": "recharged",
    "cancel": "task_cancelled",
}


def check_format_2(records):
    assert records.kinds["thermal"].factor > 1.5
    assert records.devices["slow"].grounded
    assert records.device_specs["slow"].reserve == 60
    added = records.specs["running"]["added"]
    assert (added.pinned_to, added.duration) == ("newcomer", 7)
    world = records.world
    assert (world.zones[0].id, world.wind.from_, world.docks[0].id) == ("stadium", 270, "roof")
    assert world.networks["car"].seconds.rows() == [[0, 240.5], [None, 0]]
    line = records.tasks["mapped"]["line"].completion
    assert line.reversed and line.via and line.legs_home[-1].via


async def check_what_is_stored(fleet, format):
    mirror = FleetMirror(fleet.redis, fleet.keys)
    await mirror.refresh()
    records = mirror.records
    validate(Dispatcher(make_policy, records).state)
    states = {state: state for state in ("running", "paused", "completed", "failed", "cancelled")}
    if format >= 2:
        states["taught"] = states["mapped"] = "completed"
        check_format_2(records)
    assert {id: mission.state for id, mission in records.missions.items()} == states
    assert records.tasks["completed"]["t0"].result == {"cracks": [1, 2.5]}
    assert [leg.outcome for leg in records.tasks["running"]["first"].attempts] == ["failed", None]
    [hold] = records.tasks["running"]["held"].attempts
    assert (hold.allowed, hold.outcome) == (None, None)
    assert [trip.kind for trip in records.trips["running"].values()].count("recharge") >= 1
    assert records.devices["battery"].assignment.trip.kind == "recharge"
    assert records.devices["stopping"].assignment.cancelled_wall
    assert records.devices["lost/1"].unanswered[0].task == "dropped"
    assert records.advice.routes["worker"][0].task == "t0"
    assert (await read_journal(fleet.redis, fleet.keys)).entries[-1][1].type == "settings_changed"
    assert len(await read_set_aside(fleet.redis, fleet.keys)) == 1
    assert (await stream_lag(fleet.redis, fleet.keys)).entries == 2


async def obey(fleet, devices):
    """Each device answers its last command, which does no harm if it has before."""
    for device in devices:
        for _, raw in (await read_commands(fleet.redis, fleet.keys, device, "0", 1000))[-1:]:
            command = json.loads(raw)
            if command["type"] in ANSWERS and not command.get("hold"):
                await fleet.send(ANSWERS[command["type"]], device, assignment=command["assignment"])


@pytest.mark.parametrize("format", range(1, FORMAT_VERSION + 1))
async def test_each_format_opens_and_runs_on(tmp_path, format):
    with Server(tmp_path) as server:
        async with fleet_at(server.url, "sample") as fleet:
            await restore(fleet.redis, SAMPLES / f"format-{format}.jsonl")
            await check_what_is_stored(fleet, format)
            with Allocator(server.url, tmp_path / "log") as allocator:
                await fleet.configure(clock_stopped=False)
                await fleet.send("heartbeat", "lost/1")
                await fleet.arrive("later", skills=["later"])
                await fleet.control(ChangeTask(mission="failed", task="t0", action="retry"))
                await fleet.control(ChangeMission(mission="paused", action="resume"))
                await fleet.control(ChangeMission(mission="running", action="close"))

                async def all_ended():
                    records = await fleet.records()
                    await obey(fleet, list(records.devices))
                    return all(mission.ended is not None for mission in records.missions.values())

                await eventually(all_ended)

    records = fleet.mirror.records
    assert [m.id for m in records.missions.values() if m.state != "completed"] == ["cancelled"]
    assert records.tasks["running"]["first"].result == "unread"
    assert [leg.outcome for leg in records.tasks["running"]["held"].attempts] == ["completed"]
    assert not allocator.logged("dispatch_failed")
