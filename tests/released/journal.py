"""The journal's types are declared nowhere, so these fleets live through each of them."""

import msgspec

from covey.model.messages import Advise, EditMission, ResetLearning
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, task


def every_kind_of_entry():
    """As the API gives them: without the fields that are empty."""
    for story in (_changes, _failures, _silence, _battery, _hold, _withdrawal, _operator, _faults):
        fleet = Fleet("lookahead", device_timeout=100)
        story(fleet)
        yield from msgspec.to_builtins(fleet.journal)


def _changes(fleet):
    fleet.submit([task("a")], name="named", open=True)
    fleet.add([task("b")])
    fleet.control(Advise(routes={}, revision=fleet.records.fleet.revision))
    for action in ("pause", "resume", "close", "cancel"):
        fleet.change(action)


def _failures(fleet):
    fleet.arrive(device("d"))
    fleet.submit([task("a", max_attempts=1), task("b", 10, "a")])
    fleet.answer("d", "task_failed", reason="fog")
    fleet.change("retry", "a")
    fleet.answer("d", "task_started")
    fleet.answer("d")
    fleet.change("cancel", "b")
    for _ in range(20):
        fleet.wait(50)
        fleet.event("heartbeat", "d")
    fleet.event("device_left", "d")


def _silence(fleet):
    fleet.event("device_arrived", device("d"), boot=2, seq=1)
    fleet.event("device_arrived", device("d"), boot=1, seq=1)
    fleet.submit([task("a"), task("b", 10, "a")])
    fleet.wait(150)
    fleet.arrive(device("other"))
    fleet.answer("other")
    fleet.answer("d")
    fleet.answer("other")


def _battery(fleet):
    fleet.arrive(device("d", 0, endurance=70, return_to_base=True))
    fleet.submit([task("a", 20, x=20), task("b", 15, x=20)])
    for seconds, answer in ((40, "task_completed"), (20, "recharged"), (35, "task_completed")):
        fleet.wait(seconds)
        fleet.answer("d", answer)
    fleet.wait(90)


def _hold(fleet):
    fleet.arrive(device("d", 0, return_to_base=True))
    fleet.submit([task("a", x=50, earliest_start=30)])
    fleet.wait(60)
    fleet.answer("d")
    fleet.wait(60)


def _withdrawal(fleet):
    fleet.arrive(device("d", 0, interests=["a"]), device("far", 90, interests=["b"]))
    fleet.submit([task("a", x=0), task("b", 10, "a", x=0)])
    fleet.event("device_left", "d")


def _operator(fleet):
    fleet.arrive(device("d", 0))
    fleet.submit([task("a", x=100)])
    fleet.event("heartbeat", "d", location={"x": -100, "y": 0})
    fleet.edit("a", deadline=5)
    fleet.control(EditMission(mission="m", changes={"priority": 1}, by="key"))
    fleet.control(ResetLearning())
    for action, id in (("ground", "d"), ("recall", None), ("release", None)):
        fleet.set_devices(action, id)


def _faults(fleet):
    fleet.dispatcher.refuse_arrival("stranger", None, "speed: must be a number", 0.0)
    fleet.arrive({"id": "d", "location": {"lat": 0, "lon": 0}, "speed": 1, "endurance": 99})
    for _ in range(2):
        fleet.submit([task("a")], f"m{len(fleet.records.missions)}")
        fleet.answer("d")
        fleet.answer("d", "recharged")
        fleet.event("heartbeat", "d", endurance_left=50)
    fleet.submit([task(id, max_attempts=1) for id in "abc"])
    for _ in range(3):
        fleet.answer("d", "task_failed")
