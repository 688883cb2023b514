import asyncio

from covey.store.connection import run_at
from load_tests.load.audit import Ledger
from load_tests.load.bare_loop import bare_keys
from load_tests.load.driver import Driver, wave
from load_tests.load.swarm import Swarm
from load_tests.load.target import reference
from load_tests.load.workload import Workload
from tests.support.store_driver import eventually


async def test_sending_goes_on_through_a_stall_and_the_latency_shows_it(redis, redis_url, fleet):
    keys = bare_keys(fleet)
    driver = Driver(redis, keys, Swarm(Workload(5, 0).make_devices([]), Ledger(), 0.0, 0))
    program = ("-m", "load_tests.load.bare_loop", fleet)
    with reference("bare loop", *program, environment={"COVEY_REDIS_URL": redis_url}) as loop:
        await wave([driver])
        loop.pause()
        pacing = asyncio.create_task(driver.pace(rate=200, seconds=0.5, enough=lambda: False))

        async def all_sent():
            return await run_at(redis, keys.events, "XLEN", keys.events) == 5 + 100

        await eventually(all_sent)
        loop.resume()
        paced = await pacing
    assert len(paced.latencies) == 5 and not paced.unanswered
    assert all(latency > 0.4 for _, latency in paced.latencies)
