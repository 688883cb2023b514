"""What the search finds, and that the dispatcher flies it as foreseen."""

import time
from contextlib import suppress
from itertools import chain, permutations, product
from math import dist, inf
from random import Random

import msgspec
import pytest

from benchmarks.missions import layered
from covey import Impossible, Noise, Scenario, simulate
from covey.model import FleetSettings
from covey.model.messages import Advise
from covey.model.validation import parse
from covey.search import annealing, warmup
from covey.search.effort import Effort
from covey.search.proposal import propose
from covey.search.routes import routes_flown
from covey.search.snapshot import Snapshot
from covey.simulation import searching
from covey.simulation.engine import Simulation
from covey.simulation.rollout import roll_out
from covey.simulation.simulate import run_simulation
from covey.status.waiting import check_possible
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, random_scenario, scenario, task

MEDIUM = parse(Scenario, layered(1, tasks=60, devices=8, speed=2))


def counted(iterations, seed=0):
    return Effort(inf, iterations, seed)


class Foreseen(Simulation):
    """Searches once, at the given one of its instants, and notes the outcome that it expects."""

    def __init__(self, given, send_ahead, instant):
        super().__init__(given, FleetSettings(policy="search", send_ahead=send_ahead))
        self.countdown, self.expected = instant, None

    def before_deciding(self):
        self.countdown -= 1
        records = self.dispatcher.records
        if self.countdown == -1 and self.dispatcher.state.pending_tasks:
            snapshot = Snapshot(records, self.now)
            routes, score, _ = propose(snapshot, {}, counted(100))
            advice = Advise(routes=msgspec.to_builtins(routes), revision=records.fleet.revision)
            self.dispatcher.apply_control(advice, self.now)
            stops = {stop.task: stop for route in routes.values() for stop in route if stop.task}
            if score.broken < 1e-6 and len(stops) >= self.dispatcher.state.pending_tasks:
                self.expected = stops


@pytest.mark.parametrize("instant", [0, 3])
def test_every_task_finishes_when_the_search_says_it_will(instant):
    flown = 0
    for seed in range(80):
        given = random_scenario(seed, hard_rules=seed % 4 > 0)
        run = Foreseen(given, send_ahead=seed % 3 > 0, instant=instant)
        try:
            check_possible(given)
            run.run()
        except Impossible:
            assert not run.expected, seed
            continue
        result = run.result()
        assert not schedule_faults(given, result), seed
        flown += bool(run.expected)
        for visit in result.assignments:
            if stop := (run.expected or {}).get(visit.task):
                assert visit.finish == pytest.approx(stop.finish, abs=1e-5), (seed, visit)
    assert flown > 40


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


def test_it_is_never_worse_than_lookahead():
    for seed in range(25):
        given = random_scenario(seed)
        with suppress(Impossible):
            theirs = simulate(given, "lookahead")
            ours = simulate(given, "search", iterations=1)
            gain = sum(theirs.late.values()) - sum(ours.late.values())
            assert gain > 1e-9 or (gain > -1e-6 and ours.makespan <= theirs.makespan + 1e-6), seed


def test_lookahead_may_fly_beside_the_search(monkeypatch):
    monkeypatch.setattr(searching, "_SIDE_BY_SIDE", range(100))
    monkeypatch.setattr(searching, "cores", lambda: 2)
    result = simulate(MEDIUM, budget=0.1)
    assert not schedule_faults(MEDIUM, result)
    assert result.makespan <= simulate(MEDIUM, "lookahead").makespan


def test_a_seed_and_a_count_make_it_repeatable():
    first, again, other = (simulate(MEDIUM, iterations=2000, seed=seed) for seed in (1, 1, 2))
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
    result = simulate(scenario(tasks, [device("a", x=0, available_until=28)]))
    assert result.assignments[0].task == "behind"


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
