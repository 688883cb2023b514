"""A real Mosquitto, set up from the sample files, and the bridge beside it."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from tests.support.servers import Process
from tests.support.stack import clean_environment
from tests.support.tools import free_port, require, wait_for

SAMPLES = Path(__file__).parents[2] / "examples" / "mqtt"
PASSWORD = "let/me:in"


class Broker(Process):
    def __init__(self, folder, fleet, *users):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        config = (SAMPLES / "mosquitto.conf").read_text()
        config = config.replace("listener 1883", f"listener {self.port} 127.0.0.1")
        for place in ("/mosquitto/config", "/mosquitto/data"):
            config = config.replace(place, str(folder))
        # Started as root, it would become a user who can't read this folder.
        (folder / "mosquitto.conf").write_text(config + "user root\n" * (os.geteuid() == 0))
        (folder / "acl").write_text(
            (SAMPLES / "acl").read_text().replace("/default/", f"/{fleet}/")
        )
        (folder / "passwords").touch(0o600)
        for user in ("covey-bridge", *users):
            add = [require("mosquitto_passwd"), "-b", folder / "passwords", user, PASSWORD]
            subprocess.run(add, check=True)
        super().__init__([require("mosquitto"), "-c", folder / "mosquitto.conf"], folder / "log")

    def start(self):
        super().start()
        wait_for(self._listens, "the broker to start")
        return self

    def _listens(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Bridge(Process):
    def __init__(self, broker, redis_url):
        url = f"mqtt://covey-bridge:let%2Fme%3Ain@127.0.0.1:{broker.port}"
        env = clean_environment(
            COVEY_REDIS_URL=redis_url, COVEY_MQTT_URL=url, COVEY_MQTT_CLIENT_ID=f"b{broker.port}"
        )
        super().__init__([sys.executable, "-m", "covey_mqtt"], broker.log.with_name("bridge"), env)

    def start(self):
        before = self.logged("bridge_ready") if self.log.exists() else 0
        super().start()
        wait_for(lambda: self.logged("bridge_ready") > before, "the bridge to connect")
        return self

    def logged(self, action):
        return self.log.read_text().count(f'"action": "{action}"')
