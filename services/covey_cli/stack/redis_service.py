"""`covey serve redis`: make a deployment's secrets at its first start, then become its Valkey."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr

from covey.errors import BadInput
from covey.service import ServiceSettings
from covey_cli.stack import folder, valkey
from covey_cli.stack.ports import address, choose_port, reachable_host


class RedisSettings(ServiceSettings):
    data_dir: Path
    secrets_dir: Path
    redis_host: str = "127.0.0.1"
    redis_port: Annotated[int, Field(ge=1, le=65535)] = 6379
    # The host and port at which the other services reach this one.
    redis_address: str | None = None
    # The MQTT broker's host and port, if the bridge is to get a password for it.
    mqtt_address: str | None = None
    appendfsync: valkey.Durability = "always"
    api_key: SecretStr | None = None


def main() -> None:
    settings = RedisSettings.load()
    host, port = settings.redis_host, choose_port(settings.redis_host, settings.redis_port)
    secrets = folder.Secrets(folder.make_private(settings.secrets_dir))
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.set_inheritable(folder.lock(settings.data_dir), True)
    except OSError as error:
        raise BadInput(f"can't keep data in {settings.data_dir}: {error.strerror}") from None

    secrets.first_key(settings.api_key.get_secret_value() if settings.api_key else None)
    if settings.mqtt_address:
        login = f"covey-bridge:{secrets.get_or_make('mqtt_password', folder.new_password)}"
        secrets.set("mqtt_url", f"mqtt://{login}@{settings.mqtt_address}")
    password = secrets.get_or_make("redis_password", folder.new_password)
    where = settings.redis_address or address(reachable_host(host), port)
    secrets.set("redis_url", valkey.server_url(where, password))
    secrets.set("broker_url", valkey.server_url(where, password, database=1))
    command = valkey.server_command(
        settings.data_dir / "redis", host, port, password, settings.appendfsync
    )
    os.execv(command[0], command)
