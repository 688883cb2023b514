"""The bridge's `COVEY_*` variables."""

import socket
import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr

from covey.errors import BadInput, Problem
from covey.service import ServiceSettings

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BridgeSettings(ServiceSettings):
    mqtt_url: SecretStr = SecretStr("mqtt://127.0.0.1:1883")
    # The broker keeps events under this name while the bridge is away.
    mqtt_client_id: str = Field("covey-bridge", min_length=1)

    def connection(self) -> dict[str, Any]:
        """Options for `aiomqtt.Client`."""
        try:
            url = urlsplit(self.mqtt_url.get_secret_value())
            port = url.port or _PORTS[url.scheme]
            if url.scheme not in _PORTS or not url.hostname or url.path.strip("/") or url.query:
                raise ValueError
        except (ValueError, KeyError):
            cause = "must look like mqtt://user:password@host:1883, or mqtts://... for TLS"
            raise BadInput(Problem("COVEY_MQTT_URL", cause)) from None
        return {
            "hostname": url.hostname,
            "port": port,
            "username": url.username and unquote(url.username),
            "password": url.password and unquote(url.password),
            "tls_context": ssl.create_default_context() if url.scheme == "mqtts" else None,
            "identifier": self.mqtt_client_id,
            "clean_session": False,
            "keepalive": 5,
            "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        }
