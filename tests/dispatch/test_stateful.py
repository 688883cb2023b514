"""Anything may happen to any message, in any order, and the fleet must still finish its work."""

from contextlib import suppress
from random import Random

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from covey import Refused
from covey.dispatch.dispatcher import Dispatcher
from covey.model import dump
from covey.model.messages import Advise
from covey.policies import make_policy
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import device, random_scenario, task

seeds = st.integers(0, 10**6)
ANSWERS = {
    "assign": ["task_started", "task_completed", "task_completed", "task_failed"],
    "start": ["task_completed", "task_completed", "task_failed"],
    "cancel": ["task_cancelled", "task_cancelled", "task_completed"],
    "recharge": ["recharged", "recharged", "task_failed"],
    "go_home": ["task_completed"],
}


class UnreliableWorld(RuleBasedStateMachine):
    """`Fleet.step` checks the invariants and the stored records after each of these."""

    policy = "priority"

    @initialize(seed=seeds)
    def begin(self, seed):
        self.fleet = Fleet(self.policy, device_timeout=150, retention=5000)
        self.given = random_scenario(seed, most_tasks=10)
        self.specs = [dump(spec) for spec in self.given.devices]
        self.in_transit, self.seq = [], 0
        self.fleet.arrive(*self.specs)
        self.fleet.submit([dump(spec) for spec in self.given.tasks], open=True)

    def say(self, random, type, device, **fields):
        """Send an event, which may arrive now, later, twice or never."""
        self.seq += 1
        numbers = {"boot": 1, "seq": self.seq} if random.random() < 0.7 else {}
        message = (type, device, fields | numbers)
        self.in_transit += [message] * random.choice([0, 0, 1, 2])
        if random.random() < 0.75:
            self.deliver(message, decide=random.random() < 0.8)
            self.fleet.step()

    def deliver(self, message, decide=True):
        type, device, fields = message
        with suppress(Refused):
            self.fleet.event(type, device, decide=decide, **fields)

    def some_task(self, random):
        missions = self.fleet.records.specs
        mission = random.choice(sorted(missions) or ["gone"])
        return mission, random.choice(list(missions.get(mission) or ["gone"]))

    @rule(seed=seeds)
    def devices_answer(self, seed):
        random = Random(seed)
        for id in list(self.fleet.commands) * 2:
            commands = self.fleet.commands[id]
            command = commands[-1] if random.random() < 0.8 else random.choice(commands)
            self.say(
                random, random.choice(ANSWERS[command.type]), id, assignment=command.assignment
            )

    @rule(seed=seeds)
    def a_device_speaks_up(self, seed):
        random = Random(seed)
        spec = random.choice(self.specs)
        match random.choice(["arrives", "changes", "beats", "beats", "leaves", "drops"]):
            case "arrives":
                self.say(random, "device_arrived", spec)
            case "changes":
                self.say(random, "device_arrived", spec | {"skills": [random.choice("ab")]})
            case "beats":
                place = dump(random.choice(self.given.tasks)).get("location")
                left = random.choice([None, random.uniform(0, 150)])
                self.say(random, "heartbeat", spec["id"], location=place, endurance_left=left)
            case other:
                self.say(random, "device_left" if other == "leaves" else "device_lost", spec["id"])

    @rule(seed=seeds)
    def late_messages_arrive_as_one_batch(self, seed):
        Random(seed).shuffle(self.in_transit)
        for message in self.in_transit[:4]:
            self.deliver(message, decide=False)
        del self.in_transit[:4]
        self.fleet.step()

    @rule(seconds=st.sampled_from([1, 10, 40, 160]))
    def time_passes(self, seconds):
        self.fleet.wait(seconds)

    @rule(seed=seeds)
    def an_operator_steps_in(self, seed):
        random, fleet = Random(seed), self.fleet
        mission, id = self.some_task(random)
        with suppress(Refused):
            match random.choice(["add", "submit", "task", "task", "mission"]):
                case "add":
                    fleet.add([task(f"new{seed}", 5, id, max_attempts=1)], mission)
                case "submit":
                    tasks = [dump(spec) for spec in self.given.tasks[:4]]
                    fleet.submit(tasks, f"m{seed}", priority=seed % 2)
                case "task":
                    fleet.change(random.choice(["cancel", "retry", "retry"]), id, mission)
                case "mission":
                    action = random.choice(["pause", "resume", "resume", "close", "cancel"])
                    fleet.change(action, mission=mission)
        fleet.step()

    @rule(seed=seeds)
    def senseless_advice_arrives(self, seed):
        random, now = Random(seed), self.fleet.dispatcher.state.now
        stops = [(None, None), ("gone", "gone"), *(self.some_task(random) for _ in range(6))]
        routes = {
            id: [[*stop, now, now + 5, now + 9] for stop in random.sample(stops, 4)]
            for id in ["stranger", *(spec["id"] for spec in self.specs)]
        }
        self.fleet.control(Advise(routes=routes, revision=self.fleet.records.fleet.revision))

    @rule()
    def the_allocator_restarts(self):
        loaded = Dispatcher(make_policy, self.fleet.load())
        loaded.state.advance_to(self.fleet.wall)
        for node in list(loaded.state.releases.due(loaded.state.now)):
            loaded.state.refresh_task(node)
        assert derived(loaded) == derived(self.fleet.dispatcher)
        self.fleet.restart()

    def teardown(self):
        """Once the others fall silent, one reliable device finishes every mission."""
        if not hasattr(self, "fleet"):
            return
        fleet = self.fleet
        for id, mission in list(fleet.records.missions.items()):
            for action in ("resume", "close") if mission.ended is None else ():
                with suppress(Refused):
                    fleet.change(action, mission=id)
        fleet.arrive(device("reliable", skills=["a", "b"], speed=1))
        for _ in range(500):
            if all(mission.ended is not None for mission in fleet.records.missions.values()):
                break
            node = fleet.dispatcher.state.devices["reliable"]
            if node.record.assignment and not node.holding:
                fleet.answer("reliable")
            else:
                fleet.wait(50)
                fleet.event("heartbeat", "reliable")
        else:
            raise AssertionError("work was left undone")
        completions = [(e.mission, e.task) for e in fleet.journal if e.type == "task_completed"]
        assert len(completions) == len(set(completions))


def derived(dispatcher):
    """What a dispatcher works out from the records, in a form that can be compared."""
    state = dispatcher.state
    tasks = {
        (mission.key, t.key, t.latest_start, t.standing, t.unfinished, t.unassigned, repr(t.device))
        for mission in state.missions.values()
        for t in mission.tasks.values()
        if t.record.state in ("pending", "assigned")
    }
    devices = {
        (d.id, d.point, d.base, d.available_until, repr(d.task), d in state.stopping)
        for d in state.devices.values()
    }
    return tasks, devices, state.pending_tasks, state.ended.first, state.absent.first


@pytest.mark.parametrize("policy", POLICIES)
def test_no_work_is_lost_whatever_happens_to_messages(policy):
    world = type("World", (UnreliableWorld,), {"policy": policy})
    run_state_machine_as_test(
        world,
        settings=settings(
            max_examples=40,
            stateful_step_count=40,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
