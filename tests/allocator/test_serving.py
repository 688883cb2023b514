"""One allocator, and fleets in which nothing fails."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from covey.errors import Refused
from covey.model.messages import AddTasks, ChangeMission, ChangeSettings, SubmitMission
from covey.store.devices import append_events, watch_recipients
from covey.store.history import read_journal, read_set_aside, stream_lag
from covey.store.platform import list_fleets
from tests.support.store_driver import Fleet, chain, eventually


async def test_a_mission_runs_to_its_end_and_passes_results_on(served):
    mission = await served.submit(chain(2))
    await served.arrive("uav")
    await served.complete("uav", await served.command("uav"), result={"cracks": 2})
    [second] = await served.work("uav", 1)

    assert second["inputs"] == {"t0": {"cracks": 2}}
    await served.completion(mission)
    journal = await read_journal(served.redis, served.keys)
    assert [e.task for _, e in journal.entries if e.type == "task_completed"] == ["t0", "t1"]
    assert await stream_lag(served.redis, served.keys) == (0, 0.0)


async def test_a_fleet_that_nobody_registered_is_found_and_served(allocator, redis, fleet):
    unregistered = Fleet(redis, fleet)
    await unregistered.arrive("uav")
    await unregistered.until(lambda records: "uav" in records.devices)
    assert fleet in await list_fleets(redis)


async def test_ids_are_any_text(served):
    odd = 'a/b {c}:events "é" \\ 🛸'
    mission = await served.submit([{"id": odd}])
    await served.arrive(odd)
    [command] = await served.work(odd, 1)
    assert command["task"]["id"] == odd
    assert (await served.completion(mission)).tasks[mission][odd].attempts[0].device == odd


async def test_bad_events_are_set_aside_and_the_stream_goes_on(served):
    redis, keys = served.redis, served.keys
    await redis.xadd(keys.events, {"evnt": "{}"})
    bad = [b"{", b"\xff\xfe", b'{"type": "hello"}', b'{"type": "heartbeat", "device": "ghost"}']
    await append_events(redis, keys, bad)
    await served.arrive("uav")
    await served.until(lambda records: "uav" in records.devices)

    aside = await read_set_aside(redis, keys)
    causes = ["field named event", "not valid JSON", "not valid JSON", "unknown type", "'ghost'"]
    for entry, cause in zip(aside, causes, strict=True):
        assert cause in entry.reason
    assert aside[-1].message == bad[-1].decode()


async def test_a_repeated_completion_changes_nothing(served):
    mission = await served.submit(chain(3))
    await served.arrive("uav")
    [first] = await served.work("uav", 1)
    await served.complete("uav", first)
    await served.settle()
    counts = (await served.records()).missions[mission].counts
    assert counts == {"completed": 1, "assigned": 1, "pending": 1}


async def test_a_refusal_reaches_the_sender(served):
    with pytest.raises(Refused, match="no mission 'nope'") as refusal:
        await served.control(ChangeMission(mission="nope", action="pause"))
    assert refusal.value.kind == "not_found"
    with pytest.raises(Refused, match="speedup"):
        await served.control(ChangeSettings(changes={"speedup": -1}))
    with pytest.raises(Refused, match="expired"):
        await served.control(SubmitMission(mission="m", upload="never-made"))


async def test_unreadable_and_outdated_control_messages_take_no_effect(served):
    redis, keys = served.redis, served.keys
    change = json.dumps({"type": "change_settings", "changes": {"speedup": 9}})
    await redis.xadd(keys.control, {"control": '{"type": "from_the_future"}'})
    await redis.xadd(keys.control, {"control": change, "valid_ms": 0})
    await served.settle()
    unreadable, outdated = await read_set_aside(redis, keys)
    assert "from_the_future" in unreadable.reason
    assert "stopped waiting" in outdated.reason
    assert (await served.records()).fleet.settings.speedup == 1


async def test_only_an_adopted_upload_is_kept_and_repeats_count_once(served):
    await served.submit(chain(2), id="m", open=True)
    repeat = await served.upload("m", chain(5))
    await served.control(SubmitMission(mission="m", upload=repeat))
    more = await served.upload("m", [{"id": "extra", "after": ["t1"]}])
    for _ in range(2):
        await served.control(AddTasks(mission="m", upload=more))

    records = await served.records()
    assert list(records.specs["m"]) == ["t0", "t1", "extra"]
    for name in records.missions["m"].uploads:
        assert await served.redis.ttl(served.keys.upload("m", name)) == -1
    assert await served.redis.ttl(served.keys.upload("m", repeat)) > 0


async def test_timers_fire_with_no_message_to_prompt_them(served):
    await served.configure(speedup=1000)
    await served.arrive("uav")
    mission = await served.submit([{"id": "later", "earliest_start": 200}])
    await served.command("uav")
    records = await served.records()
    assert (
        records.tasks[mission]["later"].attempts[0].depart
        >= records.missions[mission].started + 200
    )


async def test_a_clock_time_in_an_event_counts_from_its_stamp(served):
    await served.configure(speedup=10)
    until = datetime.now(UTC) + timedelta(hours=1)
    await served.arrive("uav", available_until=until.isoformat())
    records = await served.until(lambda records: "uav" in records.devices)
    assert records.device_specs["uav"].available_until == pytest.approx(36_000, abs=600)


async def test_an_id_set_by_hand_cannot_move_the_clock(served):
    event = json.dumps({"type": "device_arrived", "device": {"id": "uav"}})
    await served.redis.xadd(served.keys.events, {"event": event}, id="99999999999999-0")
    records = await served.until(lambda records: "uav" in records.devices)
    assert records.devices["uav"].seen_wall <= served.mirror.wall


async def test_a_spoilt_command_stream_stops_only_its_device(served):
    await served.redis.set(served.keys.commands("a"), "not a stream")
    await served.arrive("a")
    await served.arrive("b")
    await served.submit([{"id": "x"}, {"id": "y"}])
    assert (await served.command("b"))["type"] == "assign"


async def test_a_gateway_learns_which_devices_got_commands(served):
    feed = watch_recipients(served.redis, served.keys)
    assert await anext(feed) is None
    for device in ("a", "b", "idle"):
        await served.arrive(device)
    await served.submit([{"id": "x"}, {"id": "y"}])
    assert await anext(feed) == {"a", "b"}
    await feed.aclose()


async def test_a_big_commit_is_written_whole(served):
    mission = await served.submit([{"id": f"t{n}"} for n in range(6000)])
    await served.control(ChangeMission(mission=mission, action="cancel"))
    assert await served.redis.hlen(served.keys.table(f"tasks:{mission}")) == 6000
    assert (await served.records()).missions[mission].counts == {"cancelled": 6000}


async def test_retention_leaves_no_key_of_a_mission_or_a_device(served):
    redis, keys = served.redis, served.keys
    mission = await served.submit(chain(1))
    await served.arrive("uav")
    await served.work("uav", 1)
    await served.send("device_left", "uav")
    await served.completion(mission)
    assert len(await redis.keys(f"{keys.prefix}*{mission}")) == 2

    await served.configure(retention=0.01)
    await served.until(lambda records: not records.missions and not records.devices)
    assert await redis.keys(f"{keys.prefix}*{mission}") == []
    assert not await redis.exists(keys.commands("uav"), keys.table("devices"))

    async def journal_is_trimmed():
        return not await redis.xlen(keys.journal)

    await eventually(journal_is_trimmed)
