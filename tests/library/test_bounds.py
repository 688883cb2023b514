"""The lower bound: what it counts, by hand, and that no schedule beats it, by trying them all."""

from itertools import combinations
from math import inf

import pytest

from benchmarks.missions import layered
from benchmarks.small_cases import Worker, small_case
from covey import Impossible, simulate
from covey.model import FleetSettings
from covey.rules.bounds import lower_bound, mission_lower_bound, travel, windows
from covey.simulation.engine import Simulation
from tests.support.scenarios import device, scenario, task


def can_end_by(given, limit):
    """Tries every order, device, direction and recharge. Waiting drains no battery here."""
    workers, tasks = [Worker(given, each) for each in given.devices], {t.id: t for t in given.tasks}

    tried = set()

    def departures(worker, free, point, flown):
        yield free, point, flown
        for way, seconds, dock in worker.recharges(point):
            if flown + way <= worker.range:
                yield free + seconds, dock, 0.0

    def gets_home(worker, state):
        return not worker.home or any(
            way <= min(limit - free, worker.range - flown)
            for free, point, flown in departures(worker, *state)
            for way in [worker.time(point, worker.home)]
        )

    def search(states, finishes, last_start):
        if len(finishes) == len(tasks):
            return all(gets_home(worker, state) for worker, state in states.items())
        if (key := (frozenset(states.items()), frozenset(finishes.items()))) in tried:
            return False
        tried.add(key)
        for worker in workers:
            state = states.get(worker, (worker.spec.available_from, worker.start, 0.0))
            for job in worker.jobs:
                wanted = tasks[job.task]
                ready = max(
                    [wanted.earliest_start or 0, *(finishes.get(id, inf) for id in wanted.after)]
                )
                if job.task in finishes or max(ready, state[0]) + job.work > limit:
                    continue
                for free, point, flown in departures(worker, *state):
                    way, end = worker.time(point, job.entry), job.exit or point
                    start, flown = max(free + way, ready), flown + way + job.work
                    finish = start + job.work
                    in_time = last_start <= start and finish <= min(limit, worker.until)
                    if in_time and (
                        worker.range == inf or flown + worker.to_dock(end) <= worker.range
                    ):
                        after = states | {worker: (finish, end, flown)}
                        if search(after, finishes | {job.task: finish}, start):
                            return True
        return False

    return search({}, {}, 0.0)


@pytest.mark.parametrize(
    ("seeds", "most_tasks"),
    [(range(200), 4), pytest.param(range(200, 800), 5, marks=pytest.mark.slow)],
)
def test_no_schedule_beats_it_and_many_come_close(seeds, most_tasks):
    close = 0
    for seed in seeds:
        given = small_case(seed, most_tasks)
        bound = lower_bound(given)
        assert not can_end_by(given, bound - 1e-4), seed
        close += can_end_by(given, 1.1 * bound)
    assert close > 0.3 * len(seeds)


def test_it_holds_from_a_sample_of_the_sites_and_without_first_flights(monkeypatch):
    monkeypatch.setattr(travel, "_MOST_SITES", 2)
    monkeypatch.setattr(windows, "_MOST_PAIRS", 0)
    for seed in range(100):
        given = small_case(seed, 4)
        assert not can_end_by(given, lower_bound(given) - 1e-4), seed


def test_a_live_missions_bound_holds_for_what_was_flown():
    for seed in range(60):
        run = Simulation(small_case(seed, 8), FleetSettings(policy="lookahead"))
        try:
            run.run()
        except Impossible:
            continue
        bound = mission_lower_bound(run.dispatcher.records, run.mission)
        assert bound <= run.result().makespan + 1e-6, seed


ROW = [task(f"t{i}", 10, x=10 * i) for i in range(1, 5)]


def test_it_counts_the_work_for_a_scarce_skill():
    tasks = [task(f"t{i}", 10, requires=["rare"]) for i in range(4)]
    assert lower_bound(scenario(tasks, [device("a", skills=["rare"]), device("b")])) == 40


def test_it_counts_the_travel_between_tasks_offline_and_live():
    run = Simulation(scenario(ROW, [device("a", 0)]), FleetSettings(policy="lookahead"))
    run.run()
    assert run.result().lower_bound == pytest.approx(80) == run.result().makespan
    assert mission_lower_bound(run.dispatcher.records, run.mission) == pytest.approx(80)


def test_devices_with_different_skills_each_travel_to_a_site():
    scans = [
        each | {"id": each["id"] + skill, "requires": [skill]} for each in ROW for skill in "xy"
    ]
    fleet = [device("a", 0, skills=["x"]), device("b", 0, skills=["y"])]
    # 80 of scans, 80 of other work, and 40 of travel for each.
    assert lower_bound(scenario([*scans, task("u", 40), task("v", 40)], fleet)) == pytest.approx(
        120
    )


def test_it_counts_recharges_and_hours():
    tasks = [task(f"t{i}", 10) for i in range(6)]
    drone = device("a", endurance=25, reserve=5, recharge_time=7)
    assert lower_bound(scenario(tasks, [drone])) == pytest.approx(74, abs=1e-3)
    early = device("b", available_until=20)
    assert lower_bound(scenario(tasks, [drone, early])) == pytest.approx(47, abs=1e-3)


def test_it_counts_the_way_out_and_back_for_each_flight():
    tasks = [task(f"t{i}", 20, x=40) for i in range(5)]
    given = scenario(tasks, [device("a", 0, endurance=100, return_to_base=True)])
    assert lower_bound(given) == pytest.approx(500) == simulate(given, "priority").makespan


def test_a_tail_wind_and_a_path_are_no_slower_than_they_are():
    line = {"id": "line", "duration": 0, "path": [{"x": 30, "y": 0}, {"x": 90, "y": 0}]}
    given = scenario(
        [line, task("end", 10, x=120)],
        [device("a", 0, speed=2)],
        world={"wind": {"speed": 1, "from": 270}},
    )
    assert lower_bound(given) == pytest.approx(50) == simulate(given, "lookahead").makespan


def test_mixed_skills_keep_a_devices_tasks_further_apart(monkeypatch):
    data = layered(0, 200, 10, 1)
    pairs = list(combinations(["s0", "s1", "s2", "s3"], 2))
    given = scenario(data["tasks"], [device(a + b, skills=[a, b]) for a, b in pairs])
    bound = lower_bound(given)
    monkeypatch.setattr(travel.LeastTravel, "by_neighbours", lambda *_: 0.0)
    assert lower_bound(given) < bound < simulate(given, "lookahead").makespan
