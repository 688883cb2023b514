"""Real Celery workers, and what becomes of their squadrons when they fail."""

import base64
import json
import pickle
import subprocess
import sys
import time

import pytest

from covey import CoveyError, Device
from covey_uav.app import FLY, SQUADRON_QUEUE, make_app
from covey_uav.launch import launch
from tests.support.tools import wait_for
from tests.support.wire import Wire

HOME, FAR = {"x": 0, "y": 0}, {"x": 1000, "y": 0}


def healthy(worker):
    command = [sys.executable, "-m", "covey_uav.health"]
    return subprocess.run(command, env=worker.env, capture_output=True).returncode == 0


def complaint(flight):
    with pytest.raises(CoveyError) as caught:
        flight.wait_until_airborne(0)
    return str(caught.value)


def presence(client):
    return {device["id"]: device["presence"] for device in client.devices()}


def test_a_worker_flies_squadrons_until_they_are_stopped(stack, client, broker, make_worker):
    client.configure(speedup=1000)
    options = {"fleet": client.fleet, "speedup": 1000}
    direct = [Device(id=f"uav/{number}", skills=["direct"]) for number in range(3)]
    with (
        launch(broker.url, direct, squadron_size=2, **options) as first,
        launch(broker.url, [Device(id="web", skills=["web"])], over="http", **options) as second,
    ):
        assert "no worker is running" in complaint(first)
        worker = make_worker(url=stack.url, api_key=stack.api_key, squadrons=3)
        first.wait_until_airborne(60)
        second.wait_until_airborne(60)
        assert healthy(worker)
        tasks = [
            {"id": "a", "duration": 20, "requires": ["direct"]},
            {"id": "b", "duration": 20, "requires": ["web"], "after": ["a"]},
        ]
        assert client.wait(client.submit({"tasks": tasks})["id"], 60)["state"] == "completed"
        flown = [(line["event"], line["task"]) for line in worker.flown(client.fleet)]
        assert flown == [("began", "a"), ("ended", "a"), ("began", "b"), ("ended", "b")]

        with launch(broker.url, [Device(id="extra")], **options) as third:
            wait_for(lambda: worker.logged("no_room_for_squadron"))
            wait_for(lambda: "every worker is full" in complaint(third))
            second.stop()
            third.wait_until_airborne(60)
    wait_for(lambda: list(presence(client).values()) == ["left"] * 5)
    assert worker.stop() == 0
    assert not healthy(worker)
    stored = broker.folder.rglob("*.aof")
    assert not any(stack.api_key.encode() in file.read_bytes() for file in stored)


def test_a_squadron_survives_its_workers_and_never_flies_twice(stack, client, broker, make_worker):
    workers = [make_worker(lease=1) for _ in range(3)]
    wire = Wire(stack.redis_url, client.fleet)
    uav = Device(id="u", location=HOME, endurance=5000, available_until=9000)

    def pilot(others):
        return wait_for(lambda: next((w for w in others if w.logged("squadron_claimed")), None))

    def boots():
        return [event["boot"] for event in wire.events("device_arrived")]

    with launch(broker.url, [uav], fleet=client.fleet) as flight:
        flight.wait_until_airborne(60)
        mission = client.submit({"tasks": [{"id": "t", "duration": 1, "location": FAR}]})["id"]
        (name,) = broker.call("SMEMBERS", "covey:uav:squadrons")
        wait_for(lambda: broker.call("HEXISTS", f"covey:uav:squadron:{name}", "uav:u"))

        sleeper = pilot(workers)
        sleeper.pause()
        victim = pilot([worker for worker in workers if worker is not sleeper])
        wait_for(lambda: len(set(boots())) >= 2)
        sleeper.resume()
        wait_for(lambda: sleeper.logged("squadron_released"))
        assert sleeper.stop() == 0

        victim.kill()
        before = max(boots())
        wait_for(lambda: max(boots()) > before)
        again = wire.events("device_arrived", boot=max(boots()))[0]["device"]
        assert 0 < again["location"]["x"] < 1000
        assert (again["base"], again["available_until"]) == (HOME, 9000)
        assert (
            wait_for(lambda: wire.events("heartbeat", boot=max(boots())))[0]["endurance_left"]
            < 5000
        )

        (last,) = (worker for worker in workers if worker not in (sleeper, victim))
        assert last.stop() == 0
        assert not wire.events("device_left")
        assert not any(worker.logged("squadron_failed") for worker in workers)
        assert "device_duplicated" not in {entry["type"] for entry in client.journal(follow=False)}
        assert len(client.task(mission, "t")["attempts"]) == 1


@pytest.mark.slow
def test_a_squadron_of_the_first_release_restores_and_keeps_a_new_pace(
    stack, client, broker, make_worker
):
    wire, key = Wire(stack.redis_url, client.fleet), "covey:uav:squadron:old"
    client.configure(speedup=0.001)
    uav = {"id": "u", "location": HOME, "endurance": 1e6}
    orders = {"fleet": client.fleet, "devices": [uav], "speedup": 10}
    # Ordered at 10 times real time, it took off 1,000 simulated seconds ago and is halfway.
    then = time.time() - 100
    saved = json.dumps([[0, 0], [2000, 0], False, then, then + 200, then])
    fields = {"orders": json.dumps(orders), "flight": "f", "state": "airborne", "uav:u": saved}
    broker.call("HSET", key, "zero", then, *(part for pair in fields.items() for part in pair))
    broker.call("SADD", "covey:uav:squadrons", "old")

    first = make_worker()
    wait_for(lambda: broker.call("HEXISTS", key, "clock"))
    beats = len(wire.events("heartbeat"))
    before = wait_for(lambda: wire.events("heartbeat")[beats:])[0]
    assert 1000 <= before["location"]["x"] < 2000
    assert before["endurance_left"] == pytest.approx(1e6 - before["location"]["x"], abs=0.1)
    assert first.stop() == 0
    make_worker()
    later = wait_for(lambda: [e for e in wire.events("heartbeat") if e["boot"] > before["boot"]])
    assert later[0]["location"]["x"] == pytest.approx(before["location"]["x"], abs=0.2)


class Bomb:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_worker_shrugs_off_bad_messages_and_a_broker_restart(
    client, broker, make_worker, tmp_path
):
    with make_app(broker.url) as app:
        app.send_task(FLY, ["no such squadron"])
    message = json.loads(broker.call("LINDEX", SQUADRON_QUEUE, 0))
    message["body"] = base64.b64encode(pickle.dumps(([Bomb(tmp_path / "boom")], {}, {}))).decode()
    message |= {"content-type": "application/x-python-serialize", "content-encoding": "binary"}
    message["properties"]["delivery_tag"] = "pickled"
    broker.call("LPUSH", SQUADRON_QUEUE, json.dumps(message))
    worker = make_worker()
    with launch(broker.url, [Device(id="u")], fleet=client.fleet) as flight:
        flight.wait_until_airborne(60)
        assert "Refusing to deserialize" in worker.log.read_text()
        assert not (tmp_path / "boom").exists()
        broker.restart()
        with launch(broker.url, [Device(id="web")], fleet=client.fleet, over="http") as doomed:  # noqa: SIM117
            with pytest.raises(CoveyError, match="needs COVEY_URL"):
                doomed.wait_until_airborne(60)
        with launch(broker.url, [Device(id="u", skills=["new"])], fleet=client.fleet) as relaunch:
            relaunch.wait_until_airborne(60)
            with pytest.raises(CoveyError, match="launched again"):
                flight.check()
            flight.stop()
            tasks = [{"id": "t", "duration": 0, "requires": ["new"]}]
            assert client.wait(client.submit({"tasks": tasks})["id"], 60)["state"] == "completed"
