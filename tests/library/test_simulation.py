from contextlib import suppress
from math import inf

import pytest

from covey import BadInput, Impossible, Noise, plan, simulate
from covey.dispatch import state
from covey.dispatch.board import Board
from covey.model import FleetSettings
from covey.policies import priority
from covey.search.effort import Effort
from covey.simulation.advised import AdvisedSimulation
from covey.simulation.engine import Simulation
from covey.status.waiting import Explainer
from covey.travel.geometry import distance
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import POLICIES
from tests.support.invariants import validate
from tests.support.scenarios import SIX_TASKS, device, random_scenario, scenario, task


def section_3_4(given):
    """The paper's allocation, written as plainly as possible. None if it gets stuck."""
    tasks = {t.id: t for t in given.tasks}
    waiting, finish, rows, now = plan(given).priority, {}, set(), 0.0
    place, free = {d.id: d.location for d in given.devices}, {d.id: 0.0 for d in given.devices}
    while waiting:
        idle = [d for d in given.devices if free[d.id] <= now]
        ready = [id for id in waiting if all(finish.get(b, inf) <= now for b in tasks[id].after)]
        ends = [time for time in free.values() if time > now]
        for t in map(tasks.get, ready):
            offers = [
                (travel + work, d.id, travel, work, d)
                for d in idle
                if set(t.requires) <= set(d.skills) and (d.interests is None or t.id in d.interests)
                for travel in [distance(place[d.id], t.location) / d.speed]
                for work in [d.durations.get(t.id, t.duration)]
            ]
            if offers:
                _, id, travel, work, chosen = min(offers)
                finish[t.id] = free[id] = now + travel + work
                place[id] = t.location or place[id]
                rows.add((t.id, id, now))
                ends.append(free[id])
                idle.remove(chosen)
                waiting.remove(t.id)
        if not ends:
            return None
        now = min(ends)
    return rows


class Watched(Simulation):
    def before_deciding(self):
        super().before_deciding()
        self.instants = getattr(self, "instants", 0) + 1
        assert self.instants < 5000, "it hangs"
        self.dispatcher.decide(self.now)
        validate(self.dispatcher.state)


class WatchedWithAdvice(Watched, AdvisedSimulation):
    """Without advice, `search` would only be `lookahead` again."""

    def __init__(self, given, settings):
        super().__init__(given, settings, None, {}, Effort(inf, 1, 0), 0.0)


def could_do_at_any_time(who, wanted):
    """From the scenario alone. A battery that starts nowhere has no known range."""
    base = who.base or who.location
    way = distance(base, wanted.location) / who.speed
    needs = 2 * way + who.durations.get(wanted.id, wanted.duration)
    return (
        who.available_until is None
        and set(wanted.requires) <= set(who.skills)
        and (who.interests is None or wanted.id in who.interests)
        and (who.endurance is None or (who.location is not None and needs <= who.endurance))
    )


def test_six_tasks_by_hand():
    result = simulate(scenario(SIX_TASKS, [device("a"), device("b")]), "priority")
    assert [(v.task, v.device, v.start) for v in result.assignments] == [
        ("t2", "b", 0),
        ("t3", "a", 0),
        ("t1", "b", 4),
        ("t5", "a", 5),
        ("t4", "b", 6),
        ("t6", "a", 9),
    ]
    assert result.makespan == result.lower_bound == 12


def test_priority_is_the_papers_rule():
    finished = 0
    for seed in range(200):
        given = random_scenario(seed, hard_rules=False, most_tasks=30, most_devices=25)
        expected = section_3_4(given)
        if expected is None:
            with pytest.raises(Impossible):
                simulate(given, "priority")
        else:
            result = simulate(given, "priority")
            assert {(v.task, v.device, v.depart) for v in result.assignments} == expected, seed
            finished += 1
    assert finished > 150


@pytest.mark.parametrize("send_ahead", [True, False])
@pytest.mark.parametrize("policy", POLICIES)
def test_a_mission_completes_validly_or_names_what_is_impossible(policy, send_ahead):
    finished = 0
    for seed in range(250):
        given = random_scenario(seed)
        kind = WatchedWithAdvice if policy == "search" else Watched
        run = kind(given, FleetSettings(policy=policy, send_ahead=send_ahead))
        try:
            run.run()
        except Impossible as error:
            explainer = Explainer(run.dispatcher.records, run.now)
            reasons = {explainer.why(run.mission, id).reason for id in error.reasons}
            assert reasons and reasons <= {"no_skill", "no_interest", "out_of_range", "no_time"}, (
                seed
            )
            for blocked in (t for t in given.tasks if t.id in error.reasons):
                assert not any(could_do_at_any_time(d, blocked) for d in given.devices), seed
            assert not any(d.empty_at for d in run.dispatcher.records.devices.values()), seed
        else:
            assert schedule_faults(given, run.result()) == [], seed
            finished += 1
    assert 180 < finished < 250


@pytest.mark.parametrize(
    ("wanted", "reason"),
    [
        (task("t", requires=["lidar"]), "no device has the skill 'lidar'"),
        (task("other"), "no device that could do it lists it in its interests"),
        (task("t", x=46), "d comes closest, and needs 102 s there and back"),
        (task("t", earliest_start=495), "no device that could do it is available for long enough"),
    ],
)
def test_a_task_that_no_device_can_do_is_named(wanted, reason):
    fleet = [device("d", 0, interests=["t"], endurance=100, available_until=500)]
    with pytest.raises(Impossible) as error:
        simulate(scenario([wanted], fleet), "priority")
    assert reason in error.value.reasons[wanted["id"]]


def test_a_drone_recharges_between_tasks_and_its_flight_home_counts():
    drone = device("d", 0, endurance=70, recharge_time=7, return_to_base=True)
    result = simulate(scenario([task("a", 20, x=20), task("b", 15, x=20)], [drone]), "priority")
    assert (result.recharges[0].depart, result.recharges[0].finish) == (40, 67)
    assert result.makespan == 67 + 20 + 15 + 20


def test_noise_is_seeded_and_lost_devices_are_replaced():
    given = scenario(
        [task(f"t{i}", x=i) for i in range(40)], [device(f"d{i}", 0) for i in range(4)]
    )

    def fly(seed):
        return simulate(given, "priority", noise=Noise(work=0.3, dropouts=0.5, seed=seed))

    result = fly(1)
    assert result == fly(1) != fly(2)
    assert len(result.assignments) == 40 and len(result.moves) == 2
    works = [visit.finish - visit.start for visit in result.assignments]
    assert 7 <= min(works) < 9 and 11 < max(works) <= 13


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start": 1.0}, "was not ready"),
        ({"finish": 41.0}, "stays for less"),
        ({"depart": 39.0}, "can't be there"),
        ({"depart": 0.5}, "before it is free"),
        ({"finish": 500.0}, "stranded"),
        ({"task": "a"}, "done 2 times"),
    ],
)
def test_the_verifier_finds_a_spoilt_schedule(change, fault):
    given = scenario([task("a", x=10), task("b", 10, "a", x=30)], [device("d", 0, endurance=100)])
    result = simulate(given, "priority")
    assert schedule_faults(given, result) == []
    result.assignments[1] = result.assignments[1].model_copy(update=change)
    assert fault in " ".join(schedule_faults(given, result))


def test_pruning_by_reach_changes_no_decision(monkeypatch):
    def outcomes():
        for seed in range(60):
            given = random_scenario(seed, most_tasks=60)
            far = [t.model_copy(update={"id": f"far{t.id}", "after": ()}) for t in given.tasks]
            slow = [d.model_copy(update={"speed": d.speed / 4}) for d in given.devices]
            given = given.model_copy(update={"tasks": (*given.tasks, *far), "devices": slow})
            run = Simulation(given, FleetSettings(policy="priority"))
            with suppress(Impossible):
                run.run()
            yield run.result().assignments

    weighed, fit = [], Board.fit
    monkeypatch.setattr(Board, "fit", lambda *given, **how: weighed.append(1) or fit(*given, **how))
    pruned, when_pruned = list(outcomes()), len(weighed)
    weighed.clear()
    monkeypatch.setattr(state, "reach", lambda device, now: inf)
    monkeypatch.setattr(priority, "reaches", lambda device, now: [])
    assert pruned == list(outcomes())
    assert when_pruned < 0.9 * len(weighed)


@pytest.mark.parametrize("function", [plan, simulate])
def test_a_dict_in_place_of_the_model_is_named(function):
    with pytest.raises(BadInput, match=r"not a dict: use covey\."):
        function({"tasks": [task("a")]})
