"""The optimizer as a process, beside a real allocator."""

import pytest

from covey_optimizer.adviser import MOST_TASKS
from tests.support.scenarios import task
from tests.support.servers import Allocator, Server
from tests.support.store_driver import eventually, fleet_at

# Nearest first would leave the one behind for last.
LINE = [task(f"t{x}", 0, x=1000 * x) for x in (1, 2, 3, 20, -4)]
HOME = {"location": {"x": 0, "y": 0}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("optimizer")
    with Server(folder, durable=True) as server, Allocator(server.url, folder / "allocator.log"):
        yield server


def start_optimizer(server, name):
    module = "covey_optimizer"
    return Allocator(server.url, server.folder / f"{name}.log", module, budget=0.2)


@pytest.fixture(scope="module")
def optimizer(server):
    with start_optimizer(server, "first") as process:
        yield process


@pytest.fixture
async def grounded(server, fleet):
    async with fleet_at(server.url, fleet) as grounded:
        await grounded.configure(policy="search", clock_stopped=True, device_timeout=3600)
        await grounded.arrive("a", **HOME)
        await grounded.until(lambda records: records.devices)
        yield grounded
        await grounded.configure(policy="priority")


async def advice_for(fleet):
    """The tasks of each route, once the advice is up to date."""
    records = await fleet.until(lambda r: r.advice and r.advice.revision == r.fleet.revision)
    return {id: [stop.task for stop in route] for id, route in records.advice.routes.items()}


async def test_it_advises_before_take_off_and_again_after_a_change(optimizer, grounded):
    await grounded.submit(LINE)
    assert await advice_for(grounded) == {"a": ["t-4", "t1", "t2", "t3", "t20"]}
    await grounded.configure(clock_stopped=False)
    assert (await grounded.command("a"))["task"]["id"] == "t-4"
    await grounded.arrive("b", location={"x": 21_000, "y": 0})
    await grounded.until(lambda records: "b" in records.devices)
    assert (await advice_for(grounded)).keys() == {"a", "b"}


async def test_it_advises_again_when_a_device_is_far_ahead_of_time(optimizer, grounded):
    await grounded.submit(LINE)
    await advice_for(grounded)
    await grounded.configure(clock_stopped=False)
    await grounded.work("a", 1)
    await grounded.until(lambda records: len(records.advice.routes["a"]) == 3)


async def test_it_outlives_redis_and_shares_with_a_second(server, optimizer, grounded):
    with start_optimizer(server, "second") as second:
        await eventually(lambda: logged(second, "optimizer_started"))
        server.restart()
        await eventually(lambda: grounded.submit(LINE, id="m"))
        assert len((await advice_for(grounded))["a"]) == 5
        assert second.stop() == 0
    lines = [*optimizer.logged("schedule_advised"), *second.logged("schedule_advised")]
    assert sum(line["fleet"] == grounded.keys.fleet for line in lines) <= 1


async def logged(process, action):
    return process.logged(action)


async def test_it_stands_back_from_a_huge_fleet_and_says_so(optimizer, grounded):
    await grounded.submit([{"id": f"t{n}"} for n in range(MOST_TASKS + 1)])
    assert await advice_for(grounded) == {}
    [line] = await eventually(lambda: logged(optimizer, "fleet_not_advised"))
    assert f"over {MOST_TASKS} tasks" in line["reason"]


async def test_a_mission_goes_on_when_it_is_killed(optimizer, grounded):
    mission = await grounded.submit(LINE[:3])
    await advice_for(grounded)
    optimizer.kill()
    await grounded.configure(clock_stopped=False)
    await grounded.submit(LINE[3:])
    await grounded.work("a", 5)
    await grounded.completion(mission)
    optimizer.start()
