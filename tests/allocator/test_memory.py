import gc

import pytest

from covey.dispatch.dispatcher import Dispatcher
from covey.model import Device, Task
from covey.model.messages import ChangeSettings, DeviceArrived, SubmitMission
from covey.model.validation import paused_collector
from covey.policies import make_policy
from covey.rules.nodes import TaskNode
from covey_allocator.memory import take_apart


def live_tasks():
    return sum(type(it) is TaskNode and it.id.startswith("freed") for it in gc.get_objects())


@pytest.mark.parametrize("policy", ["priority", "lookahead"])
def test_a_dropped_fleet_is_freed_without_the_cycle_collector(policy):
    tasks = [
        Task(id=f"freed{n}", duration=1, after=[f"freed{n - 50}"] * (n >= 50)) for n in range(200)
    ]
    with paused_collector():
        dispatcher = Dispatcher(make_policy)
        dispatcher.apply_control(ChangeSettings(changes={"policy": policy}), 0)
        dispatcher.apply_control(SubmitMission(mission="m", upload="u", tasks=tasks), 0)
        for id in "abc":
            dispatcher.apply_event(DeviceArrived(device=Device(id=id)), 0)
        dispatcher.decide(0)
        before = live_tasks()
        take_apart(dispatcher)
        assert before - live_tasks() == 200
