"""A new mission's first decision may wait a moment for the optimizer, where that is cheap."""

from itertools import islice
from math import inf
from statistics import fmean

from covey.dispatch.state import FleetState
from covey.rules.nodes import MissionNode, TaskNode
from covey.rules.work import expected_travel, usual_work

# In wall seconds. Advice hardly comes sooner than the first.
_SHORTEST_WAIT = 0.5
_LONGEST_WAIT = 2.0
# The wait is at most this share of a typical leg, judged from this many tasks and devices.
_SHARE_OF_LEG = 0.25
_SAMPLED = 16


class FirstAdvice:
    def __init__(self) -> None:
        # The ready tasks that are kept back, by mission, and until when.
        self._kept: dict[MissionNode, dict[TaskNode, None]] = {}
        self._until: dict[MissionNode, float] = {}
        self._done: set[str] = set()

    @property
    def next_end(self) -> float:
        return min(self._until.values(), default=inf)

    def keeps(self, task: TaskNode) -> bool:
        """Asked of each task that has changed."""
        mission = task.mission
        if not mission.record.awaits_advice:
            self._done.discard(mission.id)
            return False
        if kept := task.standing is not None and mission.id not in self._done:
            self._kept.setdefault(mission, {})[task] = None
        return kept

    def let_go(self, state: FleetState) -> list[TaskNode]:
        """The tasks that have waited long enough, or that the advice now covers."""
        free: list[TaskNode] = []
        for mission, tasks in list(self._kept.items()):
            if mission not in self._until and state.idle:
                self._until[mission] = state.now + _wait(state, tasks)
            advice = state.records.advice
            advised = advice is not None and advice.revision == state.fleet.revision
            # Without a free device, nothing is decided yet; with only busy ones, advice has time.
            busy = not state.idle and (state.active or mission.record.ended is not None)
            if (advised and state.devices) or busy or state.now >= self._until.get(mission, inf):
                free += self._kept.pop(mission)
                self._until.pop(mission, None)
                self._done.add(mission.id)
        return free


def _wait(state: FleetState, tasks: dict[TaskNode, None]) -> float:
    legs = (
        expected_travel(device, device.point, task.entry) + usual_work(task)
        for task in islice(tasks, _SAMPLED)
        for device in islice(state.idle, _SAMPLED)
    )
    speedup = state.settings.speedup
    wait = min(_LONGEST_WAIT * speedup, _SHARE_OF_LEG * fmean(legs))
    return wait if wait >= _SHORTEST_WAIT * speedup else 0.0
