import json
from urllib.parse import quote

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.mosquitto import PASSWORD
from tests.support.shared_stack import client, stack  # noqa: F401
from tests.support.tools import wait_for


class MqttDevice:
    """A bare MQTT client with a session that the broker keeps."""

    def __init__(self, broker, fleet, id):
        self.user = quote(id, safe="")
        self.topic, self.commands, self.errors = f"covey/{fleet}/{self.user}", [], []
        self.mqtt = Client(CallbackAPIVersion.VERSION2, self.user, clean_session=False)
        self.mqtt.username_pw_set(self.user, PASSWORD)
        self.mqtt.will_set(f"{self.topic}/events", '{"type": "device_lost"}', qos=1)
        self.mqtt.reconnect_delay_set(0.05, 0.2)
        self.mqtt.on_message = self._receive
        subscribed = []
        self.mqtt.on_subscribe = lambda *_: subscribed.append(True)
        self.mqtt.connect("127.0.0.1", broker.port)
        self.mqtt.subscribe([(f"{self.topic}/commands", 1), (f"{self.topic}/errors", 1)])
        self.mqtt.loop_start()
        wait_for(lambda: subscribed)

    def send(self, type=None, *, raw=None, topic=None, retain=False, **fields):
        payload = raw or json.dumps({"type": type, **fields})
        wait_for(self.mqtt.is_connected)
        self.mqtt.publish(topic or f"{self.topic}/events", payload, 1, retain).wait_for_publish(60)

    def told(self, assignment):
        return any(command["assignment"] == assignment for command in self.commands)

    def _receive(self, _, __, message):
        inbox = self.commands if message.topic.endswith("/commands") else self.errors
        inbox.append(json.loads(message.payload))


@pytest.fixture
def connect(fleet):
    devices = []

    def connect(broker, id):
        devices.append(MqttDevice(broker, fleet, id))
        return devices[-1]

    yield connect
    for device in devices:
        device.mqtt.disconnect()
        device.mqtt.loop_stop()
