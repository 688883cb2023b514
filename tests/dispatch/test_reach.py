"""Leaving out the tasks beyond a device's reach must change nothing but the time that it takes."""

from random import Random

import pytest

from benchmarks.missions import chained_sites
from covey import Impossible, Scenario, simulate
from covey.dispatch.board import Board
from covey.dispatch.indexes import ready
from covey.model import FleetSettings
from covey.model.validation import parse
from covey.policies import priority
from covey.simulation.engine import Simulation
from tests.support.scenarios import device, scenario, task


def two_depots(seed, out_of_range=0):
    """Each depot reaches only the tasks around it. The longest, and so first, are out of range."""
    random = Random(seed)

    def near(x):
        return {"x": x + random.uniform(-25, 25), "y": random.uniform(-25, 25)}

    tasks = [
        {
            "id": f"t{i}",
            "duration": random.randint(0, 25),
            "location": near(random.choice([0, 400])) if i % 9 else None,
            "after": [f"t{random.randrange(i)}"] if i > 120 else [],
        }
        for i in range(300)
    ]
    tasks += [{"id": f"x{i}", "duration": 90, "location": near(200)} for i in range(out_of_range)]
    devices = [
        {"id": f"d{i}", "location": near(x), "base": {"x": x, "y": 0}, "endurance": 100}
        for i, x in enumerate([0, 0, 400, 400, 400])
    ]
    devices[1] |= {"durations": {"t7": 0}, "available_until": 900}
    return parse(Scenario, {"tasks": tasks, "devices": devices})


@pytest.mark.parametrize("seed", range(3))
def test_the_schedule_is_that_of_a_scan(seed, monkeypatch):
    def schedule():
        run = Simulation(two_depots(seed), FleetSettings(policy="priority"))
        run.run()
        return run.result().assignments

    monkeypatch.setattr(ready, "_MOST_PASSED_OVER", -1)
    indexed = schedule()
    monkeypatch.setattr(ready, "_MOST_PASSED_OVER", 10**9)
    assert indexed == schedule()


def test_a_low_battery_is_not_offered_every_task(monkeypatch):
    offered, quickest = [], priority.quickest
    monkeypatch.setattr(priority, "quickest", lambda *given: offered.append(1) or quickest(*given))
    Simulation(parse(Scenario, chained_sites(0, 900)), FleetSettings(policy="priority")).run()
    assert len(offered) < 6 * 900


def test_a_pinned_task_is_offered_to_its_device_alone(monkeypatch):
    asked, fit = [], Board.fit
    monkeypatch.setattr(Board, "fit", lambda *given: asked.append(given[1].id) or fit(*given))
    given = scenario([task("t", x=0, pinned_to="d9")], [device(f"d{i}", i) for i in range(10)])
    assert simulate(given, "priority").assignments[0].device == "d9"
    assert asked == ["d9"]


def test_a_task_beyond_reach_is_not_offered_again_in_every_turn(monkeypatch):
    offered, quickest = [], priority.quickest

    def counting(board, task):
        offered.append(task.id)
        return quickest(board, task)

    monkeypatch.setattr(priority, "quickest", counting)
    with pytest.raises(Impossible):
        Simulation(two_depots(0, out_of_range=500), FleetSettings(policy="priority")).run()
    assert sum(id.startswith("x") for id in offered) < 2 * 500
