"""A standby keeps a copy of a large fleet, and builds a dispatcher as the lease runs out."""

import pytest

from covey.model.messages import AddTasks
from covey.store import keys as names
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror
from covey_allocator.graphs import SpareGraphs
from covey_allocator.memory import BIG
from covey_allocator.standby import Standby, new_dispatcher
from tests.store.writer import Writer
from tests.support.invariants import validate
from tests.support.servers import Allocator, Server
from tests.support.store_driver import chain, eventually, fleet_at
from tests.support.tools import wait_for


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path / "server") as server:
        yield server


@pytest.mark.slow
async def test_it_takes_over_warm_and_a_false_alarm_does_no_harm(server, tmp_path):
    with Allocator(server.url, tmp_path / "first") as first:
        async with fleet_at(server.url) as fleet:
            await fleet.configure(policy="priority")
            mission = await fleet.submit(chain(BIG + 1))
            await fleet.arrive("uav")
            done = await fleet.work("uav", 2)
            with Allocator(server.url, tmp_path / "second") as second:
                wait_for(lambda: second.logged("standing_by"))
                for alarms in (1, 2):
                    done += await fleet.work("uav", 2)
                    command = await fleet.command("uav")
                    first.pause()
                    wait_for(lambda n=alarms: len(second.logged("takeover_prepared")) >= n)
                    first.resume() if alarms == 1 else first.kill()
                    await fleet.complete("uav", command)
                    done += [command, *await fleet.work("uav", 2)]
                assert second.logged("fleet_loaded")[0]["from"] == "prepared standby"
                await fleet.settle()
                await eventually(lambda: _no_standbys(fleet.redis))
            records = await fleet.records()
    assert [command["task"]["id"] for command in done] == [f"t{n}" for n in range(len(done))]
    assert records.missions[mission].counts["completed"] == len(done)


async def _no_standbys(redis):
    return not await redis.exists(names.STANDBYS)


@pytest.mark.parametrize("owner_came_back", [False, True])
async def test_a_dispatcher_counts_only_if_no_commit_followed(server, caplog, owner_came_back):
    caplog.set_level("INFO")
    async with fleet_at(server.url) as fleet:
        redis, keys = fleet.redis, Keys()
        writer = await Writer.claiming(redis, keys)
        await writer.bring("m", "a")
        # The owner commits the arrival without deciding, so the standby's first turn has a move.
        await fleet.arrive("uav")
        writer.dispatcher.decide = lambda _: None
        await writer.step()

        async def prepared():
            return "takeover_prepared" in caplog.messages

        standby = Standby(redis, keys)
        standby.note_owner(overdue=True)
        await eventually(prepared)
        if owner_came_back:
            await writer.bring("other", "b")
        mirror, dispatcher = await standby.hand_over(writer.position.head)

        if owner_came_back:
            await mirror.refresh()
            assert dispatcher is None and mirror.records == writer.dispatcher.records
        else:
            assert [device for device, _ in dispatcher.flush().commands] == ["uav"]


@pytest.mark.parametrize("grew", [False, True])
async def test_a_graph_is_built_ahead_and_counts_while_the_tasks_are_the_same(server, grew):
    async with fleet_at(server.url) as fleet:
        writer = await Writer.claiming(fleet.redis, Keys())
        await writer.bring("m", "ab", open=True)
        mirror, graphs = FleetMirror(fleet.redis, Keys()), SpareGraphs()
        await mirror.refresh()
        assert await graphs.keep_up(mirror.records)
        assert not await graphs.keep_up(mirror.records)

        await fleet.arrive("uav")
        await (writer.bring("m", "c", AddTasks) if grew else writer.step())
        await mirror.refresh()
        taken = await graphs.take(mirror.records)

        assert [mission.id for mission in taken] == ([] if grew else ["m"])
        state = new_dispatcher(mirror.records, taken).state
        validate(state)
        assert state.devices["uav"].task.record.state == "assigned"
        assert "".join(state.missions["m"].tasks) == ("abc" if grew else "ab")
