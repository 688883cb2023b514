"""A bug costs at most the message that set it off."""

import json

import pytest

from covey.errors import Refused
from covey.model.messages import ChangeMission
from covey.store.devices import append_events
from covey.store.history import read_journal, read_set_aside
from tests.support.servers import Allocator, Server
from tests.support.store_driver import chain, fleet_at


@pytest.fixture(scope="module")
def buggy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buggy")
    with (
        Server(folder) as server,
        Allocator(server.url, folder / "log", module="tests.allocator.buggy") as allocator,
    ):
        yield server.url, allocator


@pytest.fixture
async def served(buggy, fleet):
    async with fleet_at(buggy[0], fleet) as served:
        await served.configure(policy="priority")
        yield served


async def test_only_the_events_that_trigger_bugs_are_set_aside(served):
    ids = ["a", "bug-in-apply", "b", "bug-in-decide", "bug-in-encode", "c"]
    events = [json.dumps({"type": "device_arrived", "device": {"id": id}}).encode() for id in ids]
    await append_events(served.redis, served.keys, events)
    mission = await served.submit(chain(1))
    await served.work("a", 1)

    assert set((await served.completion(mission)).devices) == {"a", "b", "c"}
    aside = await read_set_aside(served.redis, served.keys)
    assert [entry.message.encode() for entry in aside] == [e for e in events if b"bug" in e]
    assert all("planted" in entry.reason for entry in aside)


async def test_a_bug_deep_in_a_backlog_loses_and_repeats_nothing_else(served):
    ids = [f"uav{number}" for number in range(1010)]
    ids[1005] = "bug-in-apply"
    events = [json.dumps({"type": "device_arrived", "device": {"id": id}}).encode() for id in ids]
    await append_events(served.redis, served.keys, events)
    await served.settle()

    journal = await read_journal(served.redis, served.keys, count=2000)
    ids.remove("bug-in-apply")
    assert [entry.device for _, entry in journal.entries if entry.device] == ids


async def test_a_control_message_that_triggers_a_bug_is_refused(served):
    with pytest.raises(Refused, match="triggered a bug"):
        await served.submit(chain(1), name="bug-in-control")
    assert list((await served.records()).missions) == []
    assert [await served.submit(chain(1))] == list((await served.records()).missions)


async def test_priority_stands_in_for_a_policy_that_fails(served):
    await served.configure(policy="search")
    mission = await served.submit(chain(2))
    await served.arrive("uav")
    await served.work("uav", 2)
    assert (await served.completion(mission)).fleet.settings.policy == "search"
    assert await read_set_aside(served.redis, served.keys) == []


async def test_a_bug_that_no_message_caused_blames_none_and_can_be_cancelled_away(served, buggy):
    mission = await served.submit(chain(1), name="bug-in-time")
    await served.configure(speedup=10_000)

    def stopped_deciding():
        return any(line["remedy"] == "stop deciding" for line in buggy[1].logged("dispatch_failed"))

    while not stopped_deciding():
        await served.settle()
    await served.arrive("uav")
    await served.control(ChangeMission(mission=mission, action="cancel"))
    await served.submit(chain(1))
    assert (await served.command("uav"))["type"] == "assign"
    assert await read_set_aside(served.redis, served.keys) == []
