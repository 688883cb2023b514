from collections import Counter
from random import Random

import pytest

from covey import BadInput, Scenario, plan
from covey.model import FleetSettings
from covey.model.messages import DeviceArrived, TaskCompleted
from covey.model.validation import parse
from covey.simulation.engine import Simulation
from covey.study.crowd import Crowd
from covey.study.design import CASES, PUBLISHED, Case, Cell
from covey.study.generator import generate, level_sizes
from covey.study.runner import make_trials, run_locally
from covey.study.table import Row, agreement, gain, margin, tabulate
from covey.study.trials import Reading
from covey.verify import schedule_faults

CELL = Cell("A", "levels", 70, 12)


def test_the_design_has_the_papers_78_cells():
    assert Counter(cell.sweep for cell in PUBLISHED) == {"users": 42, "levels": 36}
    assert PUBLISHED[Cell("C", "users", 50, 6)] == 1.999


@pytest.mark.parametrize(("tasks", "levels"), [(200, 6), (200, 16), (400, 14), (7, 7), (9, 1)])
def test_level_sizes_stay_near_the_mean_and_add_up(tasks, levels):
    for seed in range(20):
        sizes = level_sizes(Random(seed), tasks, levels)
        assert (sum(sizes), len(sizes)) == (tasks, levels)
        assert all(size >= 1 and abs(size - tasks / levels) <= 5 for size in sizes)


def test_predecessors_lie_in_the_level_before():
    given = parse(Scenario, generate(Random(0), CASES["E"], 5, 8, 10))
    levels = plan(given).levels
    assert max(levels.values()) == 8
    assert {len(t.after) for t in given.tasks if levels[t.id] > 1} == {1, 2, 3, 4}
    for t in given.tasks:
        assert 30 <= t.duration <= 50
        assert all(levels[before] == levels[t.id] - 1 for before in t.after)


def test_every_skill_is_dealt_to_some_device():
    devices = generate(Random(0), Case(20), 2, 2, 1, skills=9)["devices"]
    assert len({skill for device in devices for skill in device["skills"]}) == 9


def test_more_levels_than_tasks_are_refused():
    with pytest.raises(BadInput, match="3 tasks can't fill 4 levels"):
        generate(Random(0), Case(3), 1, 4, 1)


@pytest.mark.parametrize("policy", ["priority", "lookahead"])
def test_users_name_unassigned_tasks_and_get_only_those(policy):
    named, arrivals = {}, []

    class Listener(Simulation):
        def report(self, body, event):
            id, tasks = body.spec.id, self.dispatcher.state.missions[self.mission].tasks
            if isinstance(event, TaskCompleted):
                assert self.dispatcher.state.devices[id].task.id in named[id]
                named[id] = event.interests
            elif isinstance(event, DeviceArrived):
                named[id] = event.device.interests
                arrivals.append(self.now)
            assert len(named[id]) <= 10
            assert all(tasks[name].record.state == "pending" for name in named[id])
            super().report(body, event)

    class Watched(Crowd, Listener):
        pass

    given = parse(Scenario, generate(Random(1), Case(100), 20, 5, 10))
    run = Watched(given, FleetSettings(policy=policy), Random(1), (4, 10), 30)
    run.run()
    assert schedule_faults(given, run.result()) == []
    assert sorted(set(arrivals))[:2] == [0, 30]


def test_the_seed_alone_settles_the_results():
    def study(seed, backwards=False):
        trials = make_trials([CELL], ["priority"], 6, seed, Reading())
        return tabulate(run_locally(trials[::-1] if backwards else trials, processes=1))

    (row,) = study(0)
    assert [row] == study(0, backwards=True) != study(1)
    assert len(set(row.ratios)) == 6
    assert row.ratio == pytest.approx(PUBLISHED[CELL], rel=0.1)


def test_the_interval_is_students():
    assert margin([1, 2, 3]) == pytest.approx(4.303 / 3**0.5, rel=1e-3)
    assert margin([1]) is None


def test_a_cell_counts_as_worse_only_beyond_noise():
    other = Cell("C", "users", 50, 6)
    rows = [
        Row(CELL, "priority", [1.0, 1.116, 1.232]),
        Row(CELL, "lookahead", [1.1, 1.22, 1.33]),
        Row(other, "priority", [1.5, 1.6, 1.7]),
        Row(other, "lookahead", [1.9, 1.4, 1.8]),
    ]
    assert gain(rows, "lookahead").worse_cells == 1
    assert agreement(rows) == (pytest.approx(0.1, abs=1e-3), 1)
