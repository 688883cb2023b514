"""The simpler forms in which large instances and job shops are searched."""

from itertools import permutations, product
from math import inf
from random import Random

import numpy as np
import pytest

from benchmarks.missions import bridges, clusters
from covey import Scenario, simulate
from covey.model.fleet import records_at_start
from covey.model.validation import parse
from covey.search import strategy, ways
from covey.search.bottleneck import find_bottleneck
from covey.search.draft import draft_of
from covey.search.effort import Effort
from covey.search.improve import improve, laid_out
from covey.search.proposal import propose
from covey.search.shop import is_job_shop
from covey.search.snapshot import Snapshot
from covey.search.stretches import cut_routes, join_nearest, unfold
from covey.search.tuning import tuning_for
from covey.verify import schedule_faults
from tests.support.scenarios import device, scenario, task


def snapshot_of(given):
    return Snapshot(records_at_start(given), 0.0)


def found(given, iterations):
    return propose(snapshot_of(given), {}, Effort(inf, iterations)).score.makespan


def survey(seed, size):
    """Points and lines in the wind, for unlike devices."""
    random = Random(seed)

    def near(x, y, within):
        return {"x": x + random.uniform(0, within), "y": y + random.uniform(0, within)}

    tasks = []
    for i in range(size):
        place, kind = near(0, 0, 1000), random.random()
        where = {"path": [place, near(**place, within=40)]} if kind < 0.5 else {"location": place}
        extras = {"one_way": True} if kind < 0.05 else {"requires": ["ir"]} if kind > 0.9 else {}
        tasks.append(task(f"t{i}", random.uniform(0, 5), **where, **extras))
    devices = [
        device("a", 0, speed=10, skills=["ir"], return_to_base=True, durations={"t1": 50}),
        device("b", 900, speed=6, available_from=30),
        device("c", 500, speed=8, travel="ground"),
    ]
    return scenario(tasks, devices, world={"wind": {"speed": 3, "from": 40}})


@pytest.mark.parametrize("seed", range(3))
def test_a_schedule_of_stretches_takes_as_long_as_the_one_that_it_stands_for(seed):
    instance = snapshot_of(survey(seed, 300)).instance
    tuning, (stretches, outline) = tuning_for(instance), join_nearest(instance, 40)
    for count in (100, 200):
        assert stretches.part.n < 0.9 * instance.n
        coarse = improve(stretches.part, outline, Effort(inf, 500), tuning)
        draft = unfold(instance, stretches, draft_of(stretches.part, coarse.schedule))
        assert laid_out(instance, draft, tuning).score.makespan == pytest.approx(
            coarse.score.makespan
        )
        stretches, outline = cut_routes(instance, draft, count)
        again = laid_out(stretches.part, outline, tuning)
        assert again.score.makespan == pytest.approx(coarse.score.makespan)


def test_stretches_put_clusters_in_a_better_order(monkeypatch):
    given = parse(Scenario, clusters(1, tasks=1500, groups=30, devices=3))
    result = simulate(given, budget=0, iterations=15_000)
    assert not schedule_faults(given, result)
    monkeypatch.setattr(strategy, "_LARGE", inf)
    assert result.makespan < 0.95 * found(given, 15_000)


def test_the_bottleneck_is_the_skill_with_most_work_for_each_device():
    random = Random(0)
    sites = [(39 + random.random() / 10, -76 + random.random() / 10) for _ in range(200)]
    mission = bridges(0, sites, 200, 16)
    snapshot = snapshot_of(given := parse(Scenario, mission))
    bottleneck = find_bottleneck(snapshot.instance)
    assert {snapshot.tasks[i].id for i in bottleneck.tasks} == {
        each.id for each in given.tasks if each.requires == ("lidar",)
    }
    assert all("lidar" in snapshot.devices[i].skills for i in bottleneck.devices)
    result = simulate(given, budget=0, iterations=10_000)
    assert not schedule_faults(given, result)
    assert result.makespan < 0.95 * simulate(given, "lookahead").makespan
    mission["devices"] = [
        each | {"skills": ["lidar", *each["skills"]]} for each in mission["devices"]
    ]
    assert find_bottleneck(snapshot_of(parse(Scenario, mission)).instance) is None


def random_shop(seed, size, machines):
    """With any graph, tasks that take no time, and chains on one machine."""
    random, tasks = Random(seed), []
    for i in range(size):
        after = [f"t{j}" for j in random.sample(range(i), min(i, random.choice([0, 1, 1, 2])))]
        fields = {"requires": [f"m{random.randrange(machines)}"]}
        fields |= {"earliest_start": random.randint(0, 15)} if random.random() < 0.2 else {}
        tasks.append(task(f"t{i}", random.choice([0, 1, 2, 3, 5, 8, 13]), *after, **fields))
    devices = [device(f"m{i}", skills=[f"m{i}"], available_from=i) for i in range(machines)]
    return scenario(tasks, devices)


def least_makespan(shop):
    """By trying every order on every machine."""
    best, own = inf, [[t for t in shop.tasks if t.requires == d.skills] for d in shop.devices]
    for orders in product(*map(permutations, own)):
        queues, frees, finishes = list(map(list, orders)), list(range(len(orders))), {}
        for _, (i, queue) in product(shop.tasks, enumerate(queues)):
            if queue and all(id in finishes for id in queue[0].after):
                job = queue.pop(0)
                start = max([frees[i], job.earliest_start or 0, *map(finishes.get, job.after)])
                frees[i] = finishes[job.id] = start + job.duration
        best = best if any(queues) else min(best, max(finishes.values()))
    return best


def test_small_job_shops_are_solved_exactly():
    for seed in range(15):
        shop = random_shop(seed, 8, 3)
        assert is_job_shop(snapshot_of(shop).instance)
        assert found(shop, 400) == least_makespan(shop), seed


def test_a_job_shop_is_flown_as_the_tabu_search_foresaw():
    for seed in range(5):
        shop = random_shop(seed, 120, 6)
        routes, score, first = propose(snapshot_of(shop), {}, Effort(inf, 3000))
        assert score.makespan <= first.makespan
        assert max(route[-1].finish for route in routes.values()) == score.makespan
        result = simulate(shop, iterations=3000)
        assert not schedule_faults(shop, result)
        assert result.makespan <= 1.02 * score.makespan


def test_a_choice_of_devices_makes_it_no_job_shop():
    shop = random_shop(0, 20, 3)
    spare = shop.devices[0].model_copy(update={"id": "spare"})
    given = shop.model_copy(update={"devices": (*shop.devices, spare)})
    assert not is_job_shop(snapshot_of(given).instance)


def test_a_later_search_works_out_only_the_ways_of_new_places(monkeypatch):
    given, cells, time_table = survey(5, 60), [], ways.time_table

    def counting(travel, origins, targets):
        cells.append(len(origins) * len(targets))
        return time_table(travel, origins, targets)

    monkeypatch.setattr(ways, "time_table", counting)
    moved = given.model_copy(update={"tasks": (*given.tasks[10:], *survey(6, 1).tasks)})
    expected = snapshot_of(moved).instance.ways
    ways._known.clear()
    snapshot_of(given)
    first, cells[:] = sum(cells), []
    assert np.array_equal(snapshot_of(moved).instance.ways, expected)
    assert 0 < sum(cells) < first / 10


@pytest.mark.parametrize("most_places", [ways.MOST_PLACES, 10])
def test_too_many_speeds_or_places_for_tables_still_give_a_valid_schedule(most_places, monkeypatch):
    monkeypatch.setattr(ways, "MOST_PLACES", most_places)
    fleet = [device(f"d{i}", 40 * i, speed=6 + i / 4, skills=["ir"]) for i in range(20)]
    given = scenario(survey(7, 150).tasks, fleet, world={"wind": {"speed": 3, "from": 40}})
    instance = snapshot_of(given).instance
    assert len(instance.ways) <= 8 * instance.places**2
    result = simulate(given, iterations=3000)
    assert not schedule_faults(given, result)
    assert result.makespan < 0.9 * simulate(given, "lookahead").makespan
