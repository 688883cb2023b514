"""The pilot always wins, and nothing arms unless the file says so."""

import shutil
import time

import pytest

from covey_mavlink import control
from tests.mavlink.airframe import at
from tests.mavlink.arducopter import ARM, AUTO, GUIDED, LOITER, SET_MODE, START
from tests.support.wire import until


async def in_flight(field, **options):
    copter = field.copter(**options)
    await field.join()
    field.wire.assign("a1", location=at(9000, 0))
    await until(lambda: copter.body.place.real > 5)
    return copter


async def assert_left_alone(field, copter):
    since = time.monotonic()
    field.wire.command("cancel", "a1")
    field.wire.command("go_home", "home", location=at(0, 0))
    field.wire.assign("a2", location=at(0, 30))
    await field.wire.settle()
    await field.reports_of(copter)
    assert copter.orders(since) == [] and not field.wire.events("task_failed")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"mode": LOITER}, "took over, in LOITER"),
        ({"mode": GUIDED}, "took over, in GUIDED"),
        ({"failsafe": True}, "a failsafe has begun, in AUTO"),
        ({"armed": False}, "it was disarmed"),
        ({"lists": {0: [None] * 30}}, "somebody else has given it a mission"),
    ],
)
async def test_it_lets_go_at_anything_that_it_did_not_bring_about(field, change, reason):
    copter = await in_flight(field, modern=True)
    with copter.lock:
        copter.say("statustext", 4, b"Fence breach")
        vars(copter).update(change)
    said = (await field.grounded())["reason"]
    assert reason in said and '"Fence breach"' in said
    await assert_left_alone(field, copter)


async def test_it_stays_let_go_over_a_restart_and_until_both_pilot_and_operator_agree(field):
    copter = await in_flight(field)
    copter.mode = LOITER
    first = await field.grounded()
    copter.mode = AUTO
    await field.stop()
    await field.join()
    second = await field.grounded(after=first)
    await assert_left_alone(field, copter)

    copter.mode = LOITER
    await until(lambda: abs(copter.body.velocity) < 0.1)
    field.release(second)
    third = await field.grounded(after=second)
    assert "land it, or let it hover in GUIDED or BRAKE" in third["reason"]
    await assert_left_alone(field, copter)

    copter.mode = GUIDED
    await field.reports_of(copter)
    field.release(third)
    field.wire.assign("a3", location=at(copter.body.place.real, 30))
    await field.wire.event("task_completed", assignment="a3")
    assert copter.body.take_offs == 1


async def test_a_mission_that_its_notes_do_not_name_is_somebody_elses(field):
    copter = await in_flight(field)
    await field.stop()
    shutil.rmtree(field.folder / "state")
    await field.join()
    grounding = await field.grounded()
    assert "flying in AUTO, not on the bridge's orders" in grounding["reason"]
    field.release(grounding)
    await field.grounded(after=grounding)
    await assert_left_alone(field, copter)


async def test_one_that_was_landed_while_the_bridge_was_away_does_not_take_off_again(field):
    copter = await in_flight(field)
    await field.stop()
    with copter.lock:
        copter.armed, copter.body.height = False, 0.0
    await field.join()
    assert "came down while the bridge was away" in (await field.grounded())["reason"]
    await assert_left_alone(field, copter)


async def test_silence_is_reported_and_its_end_changes_nothing(field, monkeypatch):
    copter = await in_flight(field)
    copter.silent = True
    with monkeypatch.context() as patch:
        patch.setattr(control, "SILENCE", 0.2)
        assert "has not been heard" in (await field.grounded())["reason"]
    copter.silent = False
    await assert_left_alone(field, copter)


async def test_it_does_not_arm_in_the_hands_of_whoever_changed_its_battery(field):
    copter = field.copter()
    await field.join()
    copter.booted = time.monotonic()
    assert "somebody may be at it" in (await field.grounded())["reason"]
    await assert_left_alone(field, copter)


async def test_one_that_its_pilot_arms_during_the_upload_is_left_to_them(field):
    copter = field.copter()
    store = copter._on_mission_item_int

    def pilot_arms(item):
        copter.armed = True
        store(item)

    copter._on_mission_item_int = pilot_arms
    await field.join()
    field.wire.assign("a1", location=at(30, 0))
    assert "somebody else has armed it" in (await field.grounded())["reason"]
    assert copter.commands() == []


async def test_by_default_the_pilot_arms_it_and_a_cancel_takes_its_mission_away(field, caplog):
    copter = field.copter()
    del field.entry["arm"]
    await field.join()
    field.wire.assign("a1", location=at(30, 0))
    await until(lambda: "waiting_to_be_armed" in caplog.messages)
    field.wire.command("cancel", "a1")
    await field.wire.event("task_cancelled")
    assert copter.mission == []

    caplog.clear()
    field.wire.assign("a2", location=at(30, 0))
    await until(lambda: "waiting_to_be_armed" in caplog.messages)
    assert copter.commands() == [SET_MODE]
    copter.armed = True
    await field.wire.event("task_completed")
    assert copter.commands() == [SET_MODE, START]


async def test_a_pilot_who_arms_it_in_a_manual_mode_flies_it(field, caplog):
    copter = field.copter()
    await field.join(arm=False)
    field.wire.assign("a1", location=at(30, 0))
    await until(lambda: "waiting_to_be_armed" in caplog.messages)
    with copter.lock:
        copter.mode, copter.armed = LOITER, True
    await field.reports_of(copter)
    copter.body.height = 3.0
    assert "in LOITER" in (await field.grounded())["reason"]
    assert copter.commands() == [SET_MODE]


async def test_a_refused_arming_is_told_in_its_words_and_leaves_no_mission_behind(field):
    copter = field.copter()
    copter.objection = "PreArm: Compass not calibrated"
    await field.join()
    field.wire.assign("a1", location=at(30, 0))
    reason = (await field.grounded())["reason"]
    assert "refused arming" in reason and '"PreArm: Compass not calibrated"' in reason
    assert START not in copter.commands() and copter.mission == []
    # Never by force, which skips the autopilot's checks.
    assert {o.param2 for o in copter.orders() if getattr(o, "command", 0) == ARM} == {0}


async def test_it_joins_only_as_a_multirotor_with_a_3d_fix(field):
    copter = field.copter()
    copter.fix, copter.airframe = 2, 1
    field.start()
    await until(lambda: "no multirotor" in field.state and copter._streams)
    await field.reports_of(copter)
    copter.airframe = 2
    await until(lambda: "lacks a 3D fix" in field.state)
    assert not field.wire.events()
    copter.fix = 3
    await field.wire.event("device_arrived")


async def test_two_vehicles_with_one_id_get_no_orders(field):
    copter = field.copter()
    await field.join()
    twin = field.copter(place=3 + 0j)
    assert "two vehicles" in (await field.grounded())["reason"]
    await assert_left_alone(field, copter)
    assert twin.orders() == []
