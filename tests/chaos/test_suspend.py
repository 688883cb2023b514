"""A laptop's lid is closed, or a virtual machine is frozen, with the whole platform on it."""

import asyncio
import time

from covey.store.connection import server_time
from tests.support.servers import Allocator, Server
from tests.support.store_driver import chain, fleet_at


async def test_a_machine_that_slept_does_not_take_its_devices_for_dead(tmp_path):
    slept = tmp_path / "slept"
    slept.write_text("0")
    with (
        Server(tmp_path / "server") as server,
        Allocator(server.url, tmp_path / "log", "tests.chaos.sleeper", slept=slept) as allocator,
    ):
        async with fleet_at(server.url) as fleet:
            await fleet.configure(policy="priority")
            mission = await fleet.submit(chain(1))
            await fleet.arrive("uav")
            await fleet.command("uav")
            await fleet.configure(device_timeout=1.5)

            allocator.pause()
            server.pause()
            begun = time.monotonic()
            await asyncio.sleep(1.6)
            slept.write_text(str(time.monotonic() - begun))
            server.resume()
            back = await server_time(fleet.redis)
            allocator.resume()
            await fleet.settle()

            records = await fleet.until(lambda records: records.devices["uav"].presence == "lost")
            lost_at = records.tasks[mission]["t0"].attempts[-1].finish
            assert lost_at >= records.fleet.time_at(back) + 1.4, "the time-out began afresh"
