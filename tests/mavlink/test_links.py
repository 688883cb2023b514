"""Each kind of link but `udpin`, which the other tests use."""

import asyncio
import os
import socket
import tty

import pytest

from covey import BadInput
from covey_mavlink import links
from covey_mavlink.memory import holding
from tests.mavlink.airframe import at
from tests.mavlink.arducopter import ArduCopter
from tests.support.wire import until


async def test_a_closed_tcp_link_is_opened_again(field, monkeypatch):
    monkeypatch.setattr(links, "_RETRY_AFTER", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        field.start(link=f"tcp:127.0.0.1:{server.getsockname()[1]}")
        (await asyncio.to_thread(server.accept))[0].close()
        field.copter((await asyncio.to_thread(server.accept))[0])
    await field.wire.event("device_arrived")
    field.wire.assign("a1", location=at(10, 0), duration=0)
    await field.wire.event("task_completed")


async def test_a_serial_link_carries_noise_and_shows_up_twins_by_their_clocks(field):
    far, near = os.openpty()
    tty.setraw(near)
    os.write(far, b"Init ArduCopter\r\n\xfd\x01\xfe")
    copter = field.copter(os.fdopen(far, "r+b", buffering=0))
    await field.join(link=f"serial:{os.ttyname(near)}:57600")
    os.close(near)
    field.wire.assign("a1", location=at(10, 0), duration=0)
    await field.wire.event("task_completed")

    twin = ArduCopter(copter.link)
    twin.booted, twin._streams = twin.booted + 30, True
    await until(lambda: twin.tick(0.01) or "two vehicles" in field.state)


async def test_a_vehicle_that_listens_is_called(field):
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(60)
    field.start(link=f"udpout:127.0.0.1:{listener.getsockname()[1]}")
    listener.connect((await asyncio.to_thread(listener.recvfrom, 300))[1])
    field.copter(listener)
    await field.wire.event("device_arrived")


def test_two_bridges_cannot_share_their_notes(tmp_path):
    with holding(tmp_path), pytest.raises(BadInput, match="another bridge"), holding(tmp_path):
        pass


async def test_a_port_that_is_taken_is_an_error(field):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", field.port))
        field.start()
        with pytest.raises(BadInput, match=rf"udpin:127\.0\.0\.1:{field.port}: .*in use"):
            await field.running
    field.running = None
