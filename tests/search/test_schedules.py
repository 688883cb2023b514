"""What the search finds."""

import time
from contextlib import suppress
from itertools import chain, permutations, product
from math import dist, inf
from random import Random

import pytest

from benchmarks.missions import layered
from covey import Impossible, Noise, Scenario, simulate
from covey.model import FleetSettings
from covey.model.records import AdvisedLeg
from covey.model.validation import parse
from covey.search import annealing, proposal, warmup
from covey.search.effort import Effort
from covey.search.proposal import propose
from covey.search.routes import routes_flown
from covey.search.snapshot import Snapshot
from covey.simulation import searching
from covey.simulation.advised import AdvisedSimulation
from covey.simulation.engine import Simulation
from covey.simulation.rollout import roll_out
from covey.simulation.simulate import run_simulation
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, random_scenario, scenario, task

MEDIUM = parse(Scenario, layered(1, tasks=60, devices=8, speed=2))


def counted(iterations, seed=0):
    return Effort(inf, iterations, seed)


def least_makespan(given):
    """By trying every order with every choice of devices."""
    best = inf
    for order in permutations(given.tasks):
        if any(t.id in earlier.after for i, t in enumerate(order) for earlier in order[:i]):
            continue
        for chosen in product(given.devices, repeat=len(order)):
            last, finishes = {}, {}
            for job, who in zip(order, chosen, strict=True):
                free, at = last.get(who.id, (0, who.location))
                arrive = free + dist((at.x, at.y), (job.location.x, job.location.y)) / who.speed
                start = max([arrive, *(finishes[before] for before in job.after)])
                finishes[job.id] = start + job.duration
                last[who.id] = finishes[job.id], job.location
            best = min(best, max(finishes.values()))
    return best


@pytest.mark.parametrize("seed", range(3))
def test_a_small_mission_is_solved_exactly(seed):
    random = Random(seed)

    def spot():
        return {"x": random.randint(0, 50), "y": random.randint(0, 50)}

    after = [random.sample(range(i), min(i, seed % 3)) for i in range(6)]
    tasks = [
        task(f"t{i}", random.randint(0, 20), *(f"t{j}" for j in after[i]), **spot())
        for i in range(6)
    ]
    given = scenario(tasks, [device("a", **spot()), device("b", speed=2, **spot())])
    assert simulate(given, "search").makespan == pytest.approx(least_makespan(given))


def test_its_own_schedule_is_as_good_as_the_one_it_starts_from_and_often_better():
    # Not through `simulate`, which would fall back on lookahead's.
    gains = []
    for seed in range(30):
        given = random_scenario(seed, hard_rules=False)
        theirs = Simulation(given, FleetSettings(policy="lookahead"))
        with suppress(Impossible):
            theirs.run()
            start = routes_flown(theirs.dispatcher.records)
            for effort in (counted(1), counted(100)):
                ours = AdvisedSimulation(given, FleetSettings(), None, start, effort, 0)
                ours.run()
                gain = theirs.result().makespan - ours.result().makespan
                assert gain > -1e-6, (seed, effort)
            gains.append(gain)
    assert sum(gain > 1e-6 for gain in gains) >= 12


def test_a_schedule_that_flies_worse_than_lookahead_is_dropped(monkeypatch):
    def one_does_all(snapshot, *given, **options):
        legs = [AdvisedLeg(t.mission.id, t.id, 0, 0, 1e6) for t in snapshot.tasks]
        return proposal.Proposal({"a": legs, "b": []}, None, None)

    given = scenario([task(f"t{x}", x=x) for x in (-9, 5, 20)], [device("a", 0), device("b", 0)])
    monkeypatch.setattr(proposal, "propose", one_does_all)
    misled = AdvisedSimulation(given, FleetSettings(), None, {}, counted(1), 0)
    misled.run()
    theirs = simulate(given, "lookahead")
    assert misled.result().makespan > theirs.makespan > theirs.lower_bound
    assert simulate(given, iterations=1) == theirs


def test_lookahead_is_not_flown_first_where_that_would_take_much_of_the_budget(monkeypatch):
    flown, run = [], Simulation.run
    monkeypatch.setattr(Simulation, "run", lambda self: (flown.append(type(self)), run(self)))
    monkeypatch.setattr(searching, "_SECONDS_UNADVISED", 1.0)
    for budget, expected in [(10_000, [Simulation, AdvisedSimulation]), (100, [AdvisedSimulation])]:
        flown.clear()
        assert not schedule_faults(MEDIUM, simulate(MEDIUM, budget=budget, iterations=200))
        assert flown == expected


def test_a_budget_too_small_for_so_many_tasks_is_named_and_gives_lookahead(monkeypatch, capsys):
    monkeypatch.setattr(searching, "_SECONDS_UNADVISED", 1.0)
    monkeypatch.setattr(searching, "_TASKS_IN_A_SECOND", 30)
    assert simulate(MEDIUM, budget=2) == simulate(MEDIUM, "lookahead")
    assert "60 tasks takes a budget of 7 s or more" in capsys.readouterr().err


def test_a_seed_and_a_count_make_it_repeatable():
    first, again, other = (simulate(MEDIUM, iterations=500, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.makespan < 0.95 * simulate(MEDIUM, "lookahead").makespan


def test_lateness_counts_before_makespan():
    tasks = [task("near", 0, x=-1), task("far", 0, x=10, deadline=10)]
    result = simulate(scenario(tasks, [device("a", x=0)]))
    assert (result.late, result.makespan) == ({}, 21)


def test_it_stops_at_the_lower_bound(monkeypatch):
    # Only 3 + 3 beside 2 + 2 + 2 fills both devices, and longest first misses that.
    tasks = [task(f"t{i}", length) for i, length in enumerate([3, 3, 2, 2, 2])]
    given, batches, run = scenario(tasks, [device("a"), device("b")]), [], annealing.Annealer.run
    monkeypatch.setattr(annealing.Annealer, "run", lambda *given: batches.append(run(*given)))
    result = simulate(given, iterations=100_000)
    assert result.makespan == result.lower_bound == 6
    assert len(batches) < 20


def test_it_finds_a_way_where_lookahead_finds_none():
    # Only this order is done before the device's day ends.
    tasks = [task(f"t{x}", 0, x=x) for x in (1, 2, 3, 20)] + [task("behind", 0, x=-4)]
    given = scenario(tasks, [device("a", x=0, available_until=28)])
    with pytest.raises(Impossible):
        simulate(given, "lookahead")
    assert simulate(given, iterations=1000).assignments[0].task == "behind"


def test_with_noise_it_searches_again_and_beats_lookahead():
    noise = Noise(work=0.3, dropouts=0.15, noticed_after=10, seed=1)
    run = run_simulation(MEDIUM, FleetSettings(), noise=noise, iterations=10_000)
    assert run.searches > 3
    assert run.result().makespan < simulate(MEDIUM, "lookahead", noise=noise).makespan


def test_a_short_mission_doesnt_wait_for_a_long_equal():
    fleet = Fleet("search", clock_stopped=True)
    fleet.arrive(device("a", x=0), device("b", x=0))
    fleet.submit([task(f"t{i}", 10, x=i) for i in range(20)], mission="long")
    fleet.submit([task(f"t{i}", 10, x=25) for i in range(2)], mission="short")
    fleet.submit([task("t", 10, x=0)], mission="idle", priority=-1)
    routes = propose(Snapshot(fleet.records, 0.0), {}, counted(2000)).routes
    ends = {stop.mission: stop.finish for stop in sorted(chain(*routes.values()), key=finish)}
    assert ends.keys() == {"long", "short"}
    assert ends["short"] < ends["long"] / 2


def finish(stop):
    return stop.finish


def test_what_is_about_to_begin_stays_as_advised():
    run = Simulation(MEDIUM, FleetSettings())
    run.begin()
    start = routes_flown(roll_out(run.dispatcher.records, 0.0))
    assert max(map(finish, chain(*start.values()))) == simulate(MEDIUM, "lookahead").makespan
    snapshot = Snapshot(run.dispatcher.records, 0.0)
    routes, score, first = propose(snapshot, start, counted(1000), fixed_until=60)
    assert score.beats(first)
    for id, route in start.items():
        fixed = [stop.task for stop in route if stop.depart < 60]
        assert [stop.task for stop in routes[id][: len(fixed)]] == fixed


def test_an_overdue_device_isnt_counted_on():
    fleet = Fleet("search", device_timeout=1e9)
    fleet.arrive(device("late"))
    fleet.submit([task("first", 100), task("next", 50)])
    fleet.wait(150)
    fleet.arrive(device("other", available_from=200))
    routes = propose(Snapshot(fleet.records, 150.0), {}, counted(100)).routes
    assert [stop.task for stop in routes["other"]] == ["next"]


def test_an_interruption_ends_it_with_a_whole_schedule():
    run = Simulation(MEDIUM, FleetSettings())
    run.begin()
    effort = Effort(time.monotonic() + 3600, interrupted=lambda: True)
    routes, score, first = propose(Snapshot(run.dispatcher.records, 0.0), {}, effort)
    assert score == first
    assert sum(map(len, routes.values())) == len(MEDIUM.tasks)


def test_without_numba_it_says_so_and_acts_as_lookahead(monkeypatch, capsys):
    monkeypatch.setattr(warmup, "find_spec", lambda name: None)
    warmup.load_kernels.cache_clear()
    try:
        assert simulate(MEDIUM, "search") == simulate(MEDIUM, "lookahead")
    finally:
        warmup.load_kernels.cache_clear()
    assert "needs numba" in capsys.readouterr().err
