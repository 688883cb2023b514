"""The bridge between Debian's Mosquitto and a real Redis."""

import socket
import subprocess
import sys
import threading
from functools import partial
from urllib.parse import quote

import pytest

from covey import BadInput, DeviceClient
from covey_mqtt.settings import BridgeSettings
from covey_mqtt.topics import sender_of, signed
from tests.support.mosquitto import Bridge, Broker
from tests.support.servers import Server
from tests.support.tools import wait_for
from tests.support.wire import Wire

ODD = "a/b+#é %"


def test_a_redis_an_http_and_an_mqtt_device_complete_one_mission(stack, client, connect, tmp_path):
    def work(assignment):
        return 1 + sum(assignment.inputs.values())

    access = {"key": stack.api_key, "fleet": client.fleet}
    others = [
        DeviceClient(url, {"id": over, "skills": [over]}, **access)
        for over, url in (("redis", stack.redis_url), ("http", stack.url))
    ]
    threads = [threading.Thread(target=other.run, args=[work]) for other in others]
    tasks = [
        {"id": "a", "duration": 1, "requires": ["redis"]},
        {"id": "b", "duration": 1, "requires": ["mqtt"], "after": ["a"]},
        {"id": "c", "duration": 1, "requires": ["http"], "after": ["b"]},
    ]
    with (
        Broker(tmp_path, client.fleet, quote(ODD, safe="")) as broker,
        Bridge(broker, stack.redis_url),
    ):
        device = connect(broker, ODD)
        device.send("device_arrived", device={"skills": ["mqtt"]})
        for thread in threads:
            thread.start()
        try:
            mission = client.submit({"tasks": tasks})["id"]
            command = wait_for(lambda: device.commands)[0]
            result = 1 + command["inputs"]["a"]
            device.send("task_completed", assignment=command["assignment"], result=result)
            assert client.wait(mission, 60)["state"] == "completed"
        finally:
            for other, thread in zip(others, threads, strict=True):
                other.stop()
                thread.join()
        assert client.task(mission, "c")["result"] == 3
        via = {one["id"]: one["via"] for one in client.devices()}
        assert via == {"redis": None, "http": "http", ODD: "mqtt"}

        device.mqtt.reconnect_delay_set(600, 600)
        device.mqtt.socket().shutdown(socket.SHUT_RDWR)
        wait_for(lambda: any(one["presence"] == "lost" for one in client.devices()))


def test_a_device_hears_that_it_is_refused(stack, client, connect, tmp_path):
    client.submit({"tasks": [{"id": "t", "duration": 1, "location": {"x": 0, "y": 0}}]})
    arrivals = {
        "on-earth": ({"speed": 1, "location": {"lat": 1, "lon": 2}}, "the fleet uses x/y"),
        "misspelt": ({"skils": []}, "'skills'"),
        "misnamed": ({"id": "other"}, "not for 'other'"),
        "shapeless": ("shapeless", "must be an object"),
    }

    def refusals(device):
        return [command for command in device.commands if command["type"] == "refuse"]

    with (
        Broker(tmp_path, client.fleet, *arrivals, "twin") as broker,
        Bridge(broker, stack.redis_url),
    ):
        devices = {id: connect(broker, id) for id in (*arrivals, "twin")}
        for id, (description, reason) in arrivals.items():
            devices[id].send("device_arrived", device=description, boot=7)
            (refusal,) = wait_for(partial(refusals, devices[id]), id)
            assert refusal["boot"] == 7 and reason in refusal["reason"]
        assert list(client.devices()) == []

        twin = devices["twin"]
        twin.send("device_arrived", boot=1)
        wait_for(lambda: list(client.devices()))
        newer = DeviceClient(stack.redis_url, {"id": "twin"}, fleet=client.fleet)
        thread = threading.Thread(target=newer.run, args=[lambda _: None])
        thread.start()
        try:
            wire = Wire(stack.redis_url, client.fleet)
            wait_for(lambda: wire.events("heartbeat", device="twin"))
            twin.send("heartbeat", boot=1, seq=1)
            assert wait_for(lambda: refusals(twin))[0]["boot"] == 1
            assert thread.is_alive()
        finally:
            newer.stop()
            thread.join()


def test_nothing_is_lost_when_bridge_broker_or_redis_restart(fleet, connect, tmp_path):
    with (
        Server(tmp_path / "redis", durable=True) as server,
        Broker(tmp_path / "mqtt", fleet, "d") as broker,
        Bridge(broker, server.url) as bridge,
    ):
        wire, device = Wire(server.url, fleet), connect(broker, "d")

        def both_ways(name):
            wait_for(lambda: wire.events("task_started", assignment=name), f"event {name}")
            wait_for(lambda: device.told(name), f"command {name}")

        wire.assign("from before it arrived")
        device.send("device_arrived", boot=1)
        wait_for(lambda: wire.events("device_arrived"))

        # The bridge dies with an event in its hands that Redis never got.
        server.kill()
        device.send("task_started", assignment="in hand")
        wait_for(lambda: bridge.logged("redis_unavailable"))
        bridge.kill()
        server.start()
        wire = Wire(server.url, fleet)
        wire.assign("in hand")
        bridge.start()
        both_ways("in hand")

        server.kill()
        device.send("task_started", assignment="redis away")
        server.start()
        wire = Wire(server.url, fleet)
        wire.assign("redis away")
        both_ways("redis away")

        bridge.pause()
        device.send("task_started", assignment="broker away")
        assert broker.stop() == 0
        wire.assign("broker away")
        bridge.resume()
        health = [sys.executable, "-m", "covey_mqtt.health"]
        wait_for(lambda: subprocess.run(health, env=bridge.env, capture_output=True).returncode)
        broker.start()
        both_ways("broker away")
        wait_for(lambda: not subprocess.run(health, env=bridge.env, capture_output=True).returncode)

        assert not device.told("from before it arrived")
        assert not wire.events("device_lost")
        assert bridge.stop() == 0
        assert "me%3Ain" not in bridge.log.read_text()


def test_a_device_can_speak_only_as_itself(redis_url, fleet, connect, tmp_path):
    wire = Wire(redis_url, fleet)
    with Broker(tmp_path, fleet, "d") as broker:
        device = connect(broker, "d")
        device.send("device_left", retain=True)
        with Bridge(broker, redis_url):
            device.send("device_left", topic=f"covey/{fleet}/victim/events")
            device.send("device_left", device="victim")
            device.send("device_arrived", device={"id": "victim"})
            device.send(
                raw='{"device": "victim", "type": "recharged", "device": "d", "assignment": "x"}'
            )
            device.send(raw=b"\xff not json")
            device.send("heartbeat", locaton={"x": 0, "y": 0})
            wait_for(lambda: wire.events("heartbeat") and len(device.errors) == 4)
    assert [(event["type"], event["device"]) for event in wire.events()] == [
        ("recharged", "d"),
        ("heartbeat", "d"),
    ]
    assert "victim" not in str(wire.redis.xrange(wire.keys.events))
    details = [error["detail"] for error in device.errors]
    assert "not for 'victim'" in details[0] and "not valid JSON" in details[2]
    assert "'location'" in details[3]


@pytest.mark.parametrize(
    "topic", ["a}b/d", "f/", "f/%00", "f/%0A", "f/%ff", "f/" + "x" * 201, "f/d/e"]
)
def test_a_topic_must_name_a_fleet_and_a_device(topic):
    with pytest.raises(BadInput):
        sender_of(f"covey/{topic}/events")


@pytest.mark.parametrize("payload", [b"", b"[]", b'{"type": "device_arrived", "device": "d"}'])
def test_an_event_must_have_room_for_its_sender(payload):
    with pytest.raises(BadInput):
        signed(payload, "d")


@pytest.mark.parametrize("url", ["broker:1883", "http://u:secret@h:80", "mqtt://u:sec/ret@h"])
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(BadInput, match="COVEY_MQTT_URL") as caught:
        BridgeSettings(mqtt_url=url).connection()
    assert "sec" not in str(caught.value)
