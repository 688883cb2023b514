"""Devices may misbehave for good, and the fleet must still finish its work."""

from collections import Counter
from random import Random

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
)

from covey.model import dump
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.exploring import assignments_while_grounded, explore, seeds
from tests.support.scenarios import device, random_scenario


class BadCompany(RuleBasedStateMachine):
    """Devices that keep misbehaving in one way each, beside a sound one that is lost at first."""

    policy = "priority"
    HABITS = ("hangs", "fails", "drops one task", "overstates its battery", "reports one place")

    @initialize(seed=seeds)
    def begin(self, seed):
        random, self.fleet = Random(seed), Fleet(self.policy, device_timeout=1e9)
        self.given = random_scenario(seed, hard_rules=False, most_tasks=8)
        self.place = next((dump(t)["location"] for t in self.given.tasks if t.location), None)
        self.habits = {f"d{n}": random.choice(self.HABITS) for n in range(random.randint(1, 3))}
        self.poison = random.choice(self.given.tasks).id
        self.specs = [self.spec(id) for id in (*self.habits, "sound")]
        self.fleet.arrive(*self.specs)
        self.fleet.event("device_lost", "sound")
        self.fleet.submit([dump(spec) for spec in self.given.tasks])

    def spec(self, id):
        battery = {"endurance": 500} if "battery" in self.habits.get(id, "") else {}
        return device(id, speed=1, skills=["a", "b"], location=self.place, **battery)

    def act(self, id):
        fleet, habit = self.fleet, self.habits.get(id)
        node = fleet.dispatcher.state.devices[id]
        assignment, leg = node.record.assignment, node.leg
        if habit == "overstates its battery":
            fleet.event("heartbeat", id, endurance_left=2)
        elif habit == "reports one place":
            fleet.event("heartbeat", id, location=self.place)
        if assignment is None or assignment is not node.record.assignment or node.holding:
            return
        if node.leg is None or node.task is None:
            answer = "task_cancelled" if node.leg is None else "recharged"
            fleet.event(answer, id, assignment=assignment.id)
        elif habit == "drops one task" and node.task.id == self.poison:
            fleet.event("device_lost", id)
            fleet.event("heartbeat", id)
        elif habit == "fails":
            fleet.event("task_failed", id, assignment=assignment.id)
        elif habit not in ("hangs", "reports one place") and fleet.wall >= leg.finish:
            fleet.event("task_completed", id, assignment=assignment.id)

    @rule(rounds=st.integers(1, 12), seconds=st.sampled_from([0, 5, 200]))
    def the_devices_carry_on(self, rounds, seconds):
        for _ in range(rounds):
            for id in self.habits:
                self.act(id)
            self.fleet.wait(seconds)

    @rule(action=st.sampled_from(["ground", "recall", "release"]), number=st.integers(0, 2))
    def an_operator_grounds_or_releases(self, action, number):
        self.fleet.set_devices(action, f"d{number % len(self.habits)}")

    @rule()
    def the_allocator_restarts(self):
        self.fleet.restart()

    @invariant()
    def no_task_is_given_out_without_bound(self):
        """Three drops are free, and then three more of those or three failures end it."""
        for record in self.fleet.records.tasks["m"].values():
            own_doing = [
                leg.device
                for leg in record.attempts
                if leg.outcome in ("failed", "lost") or "battery" in (leg.reason or "")
            ]
            assert max(Counter(own_doing).values(), default=0) <= 6
        assert assignments_while_grounded(self.fleet.journal) == []

    def teardown(self):
        """With the sound device back, and an operator who heeds alerts, harmless work gets done."""
        if not hasattr(self, "fleet"):
            return
        fleet = self.fleet
        fleet.event("heartbeat", "sound")
        for _ in range(300):
            if fleet.records.missions["m"].ended is not None:
                break
            for id in (*self.habits, "sound"):
                self.act(id)
            fleet.wait(40)
            for kind, id in fleet.alerts():
                hung = kind == "overdue" and fleet.dispatcher.state.missions["m"].tasks.get(id)
                if hung and hung.device and hung.device.id != "sound":
                    fleet.set_devices("recall", hung.device.id)
        # A device is suspected once it fails three tasks. Before that, its word on a task counts.
        assert fleet.records.missions["m"].ended is not None
        failed = [task for task in fleet.records.tasks["m"].values() if task.state == "failed"]
        failing = {id for id, habit in self.habits.items() if habit == "fails"}
        assert len(failed) <= 2 * len(failing)
        assert all(set(task.failed_on) & failing for task in failed)


@pytest.mark.parametrize("policy", POLICIES)
def test_no_misbehaving_device_keeps_a_mission_from_ending(policy):
    explore(BadCompany, policy, examples=25, steps=10)
