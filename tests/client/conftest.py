import asyncio

import pytest

from covey import AsyncDeviceClient
from tests.support.shared_stack import client, stack  # noqa: F401
from tests.support.wire import Wire


@pytest.fixture
def wire(redis_url, fleet):
    wire = Wire(redis_url, fleet)
    yield wire
    wire.redis.close()


@pytest.fixture
async def start(redis_url, fleet):
    """Runs a device until the test ends. It is returned once it has arrived."""
    devices = []

    async def nothing(_):
        return None

    async def start(work=nothing, *, travel=None, recharge=None, spec=None, url=None, **options):
        device = AsyncDeviceClient(url or redis_url, spec or {"id": "d"}, fleet=fleet, **options)
        device.running = asyncio.create_task(device.run(work, travel=travel, recharge=recharge))
        devices.append(device)
        await asyncio.wait_for(device.arrived(), 60)
        return device

    yield start
    for device in devices:
        device.stop()
    await asyncio.gather(*(device.running for device in devices if not device.running.done()))
