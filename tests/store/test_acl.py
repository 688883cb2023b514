"""The gateways' ACL, exactly as the manual gives it."""

import asyncio
import re
import shlex
from pathlib import Path

import pytest
from redis import ResponseError

from covey.store import devices
from covey.store.connection import connect, server_time
from covey.store.keys import FLEETS, LEASES, Keys, gateway_key
from covey.store.platform import keep_gateway_alive
from covey_mqtt.directory import Directory
from tests.store.writer import Writer
from tests.support.store_driver import Fleet, eventually

MANUAL = Path(__file__).parents[2] / "docs/how-to/manage-keys.md"
RULES = re.search(r"```redis\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]


@pytest.fixture
async def gateway(server, redis):
    server.call(*shlex.split(RULES))
    client = connect(server.url.replace("://", "://gateway:PASSWORD@"))
    yield client
    await client.aclose()


async def test_a_gateway_can_do_its_job(gateway, redis, keys):
    writer, feed = await Writer.claiming(redis, keys), devices.watch_recipients(gateway, keys)
    await anext(feed)
    cursor = await devices.commands_end(gateway, keys, "uav")
    await Fleet(gateway, keys.fleet).arrive("uav", via="mqtt")
    await devices.append_events(gateway, keys, [b'{"type": "heartbeat", "device": "uav"}'], "mqtt")
    await writer.bring("m", "a")

    assert await anext(feed) == {"uav"}
    await feed.aclose()
    [(_, command)] = await devices.read_commands(gateway, keys, "uav", cursor, wait=1)
    assert b'"assign"' in command
    assert b"device_timeout" in await gateway.hget(keys.table("fleet"), "fleet")
    assert await server_time(gateway) > 0
    assert await gateway.wait(0, 0) >= 0
    await Directory(gateway, "bridge").load()
    beating = asyncio.create_task(keep_gateway_alive(gateway, "mqtt"))
    await eventually(lambda: gateway.get(gateway_key("mqtt")), timeout=10)
    beating.cancel()


async def test_a_gateway_can_do_nothing_else(gateway, keys):
    for command in [
        ("XADD", keys.control, "*", "control", "{}"),
        ("XADD", keys.commands("uav"), "*", "command", "{}"),
        ("XRANGE", keys.events, "-", "+"),
        ("XRANGE", keys.changes, "-", "+"),
        ("XRANGE", keys.journal, "-", "+"),
        ("XTRIM", keys.events, "MAXLEN", 0),
        ("SET", keys.events, "spoilt"),
        ("DEL", keys.events),
        ("HGET", keys.table("tasks:m"), "a"),
        ("HSET", keys.table("fleet"), "fleet", "{}"),
        ("HGETALL", "covey:auth:keys"),
        ("HSET", LEASES, "f", "1 me"),
        ("SREM", FLEETS, "f"),
        ("EVAL", "return redis.call('HGETALL', 'covey:auth:keys')", 1, keys.events),
        ("EVAL", "return redis.call('SET', KEYS[1], '')", 1, keys.events),
        ("KEYS", "*"),
        ("FLUSHALL",),
        ("CONFIG", "GET", "dir"),
    ]:
        with pytest.raises(ResponseError, match=r"(?i)permission|can't (run|access)"):
            await gateway.execute_command(*command)


async def test_it_can_be_confined_to_one_fleet(server, gateway):
    server.call(*shlex.split(RULES.replace("{*}", "{ours}")))
    assert await devices.append_event(gateway, Keys("ours"), b"{}")
    with pytest.raises(ResponseError, match=r"(?i)permission"):
        await devices.append_event(gateway, Keys("theirs"), b"{}")
