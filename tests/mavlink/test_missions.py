"""Three drones on one link fly a mission through `covey serve mavlink` and a real platform."""

import json
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import shapely
from mavsdk.plugins.action_server import FlightMode

from covey import Client
from covey.model import dump
from tests.mavlink.airframe import at, free_udp_port, metres
from tests.mavlink.px4 import Px4
from tests.support.servers import Process
from tests.support.stack import COVEY, Stack, client_environment
from tests.support.tools import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(400)]

ZONE = shapely.box(25, -15, 45, 25)
TASKS = [
    {"id": "survey", "duration": 3, "location": at(70, 0), "requires": ["rgb"]},
    {"id": "near", "duration": 1, "location": at(-30, -20), "requires": ["thermal"]},
    {"id": "far", "duration": 1, "location": at(-50, -70), "requires": ["thermal"]}
    | {"after": ["near"]},
    {"id": "line", "duration": 0, "path": [at(70, 40), at(90, 60)], "requires": ["lidar"]}
    | {"after": ["survey"], "payload": {"camera_trigger": 10}},
]
DRONES = {
    "a": (0j, ["rgb"]),
    "b": (30j, ["rgb", "lidar"]),
    "c": (-30j, ["thermal"]),
}
ENDURANCE = 600


def fly(stack, folder, trouble):
    fleet, port = f"test-{secrets.token_hex(6)}", free_udp_port()
    entries = [
        {"system": system, "device": id, "skills": skills, "height": 5 * system, "arm": True}
        | {"speed": 12, "endurance": ENDURANCE, "autopilot": "px4"}
        for system, (id, (_, skills)) in enumerate(DRONES.items(), 1)
    ]
    file = folder / f"{fleet}.json"
    link = f"udpin:127.0.0.1:{port}"
    file.write_text(json.dumps({"fleet": fleet, "link": link, "vehicles": entries}))
    bridge = Process(
        [*COVEY, "serve", "mavlink", file], folder / f"{trouble}.log", client_environment(stack)
    )
    with ExitStack() as exits:
        client = exits.enter_context(Client(stack.url, stack.api_key, fleet))
        client.configure(policy="lookahead")
        corners = [at(*corner) for corner in ZONE.exterior.coords]
        client.set_world({"zones": [{"id": "school", "polygon": corners}]})
        loss = 0.2 if trouble == "loss" else 0.0
        drones = {
            id: exits.enter_context(Px4(port, system, place, ENDURANCE, loss))
            for system, (id, (place, _)) in enumerate(DRONES.items(), 1)
        }
        exits.enter_context(bridge)
        run = SimpleNamespace(drones=drones, client=client, bridge=bridge)

        def until(condition, what):
            def checked():
                drain(drones["c"])
                return time.sleep(0.1) or condition()

            try:
                wait_for(checked, what, timeout=120)
            except AssertionError as error:
                raise AssertionError(f"{error}\n{bridge.log.read_text()}") from None

        until(lambda: len(list(client.devices())) == 3, "the drones to join")
        mission = client.submit({"tasks": TASKS})["id"]
        if trouble in ("pilot", "kill"):
            until(lambda: drones["a"].body.place.real > 10, "the first to be under way")
        if trouble == "kill":
            bridge.restart()
        elif trouble == "pilot":
            drones["a"].switch_to(FlightMode.POSCTL)
            until(lambda: any(client.alerts()), "an alert")
            run.alerted = time.monotonic()
        until(lambda: client.status(mission)["state"] != "running", "the mission to end")
        ours = [drone for id, drone in drones.items() if (trouble, id) != ("pilot", "a")]
        until(lambda: not any(drone.armed for drone in ours), "the drones to land")
        run.status, run.result = client.status(mission), dump(client.result(mission))
        run.alerts, run.exit = list(client.alerts()), bridge.stop()
        run.survey = client.task(mission, "survey")
    return run


def drain(drone):
    """Its first flight takes so much from its battery that it must recharge for the second."""
    if drone.body.take_offs == 1 and drone.body.height:
        drone.body.battery = min(drone.body.battery, 22)


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    """All at once, since they fly in real time."""
    troubles, folder = ("none", "loss", "pilot", "kill"), tmp_path_factory.mktemp("mavlink")
    with Stack(optimizer=False) as stack, ThreadPoolExecutor(len(troubles)) as pool:
        yield {trouble: pool.submit(fly, stack, folder, trouble) for trouble in troubles}


def assert_well_flown(run, pilots=()):
    assert (run.status["state"], run.exit) == ("completed", 0)
    legs = {leg["task"]: leg for leg in run.result["assignments"]}
    for task in TASKS:
        leg = legs[task["id"]]
        assert all(legs[before]["finish"] <= leg["start"] for before in task.get("after", ()))
        track = run.drones[leg["device"]].body.track
        for place in task.get("path") or [task["location"]]:
            there = [s.time for s in track if abs(s.place - metres(**place)) < 2.5 and s.height]
            assert there[-1] - there[0] >= task["duration"]
    assert any(
        legs["near"]["finish"] <= leg["start"] <= legs["far"]["depart"]
        for leg in run.result["recharges"]
        if leg["device"] == "c"
    )
    assert run.drones["b"].body.photos[-1] == (206, 0)
    for system, (id, drone) in enumerate(run.drones.items(), 1):
        line = shapely.LineString([(s.place.real, s.place.imag) for s in drone.body.track])
        assert not line.intersects(ZONE) and len(drone.fence) == 4
        assert max(sample.height for sample in drone.body.track) == 5 * system
        assert id in pilots or abs(drone.body.place - DRONES[id][0]) < 2.5
    assert [drone.armings for drone in run.drones.values()] == [1, 1, 2]
    assert [(alert["kind"], alert["device"]) for alert in run.alerts] == [
        ("grounded", id) for id in pilots
    ]


def test_with_dependencies_a_zone_and_a_recharge(flights):
    assert_well_flown(flights["none"].result())


def test_with_a_fifth_of_all_packets_lost(flights):
    assert_well_flown(run := flights["loss"].result())
    assert all(0.15 < d.lost / (d.lost + d.carried) < 0.25 for d in run.drones.values())


def test_with_a_pilot_taking_over(flights):
    assert_well_flown(run := flights["pilot"].result(), pilots=["a"])
    assert "took over, in Position" in run.alerts[0]["message"]
    assert run.drones["a"].orders(run.alerted) == []
    attempts = [(leg["device"], leg["outcome"]) for leg in run.survey["attempts"]]
    assert attempts == [("a", "withdrawn"), ("b", "completed")]


def test_with_the_bridge_killed_in_flight(flights):
    assert_well_flown(run := flights["kill"].result())
    assert [drone.body.take_offs for drone in run.drones.values()] == [1, 1, 2]
