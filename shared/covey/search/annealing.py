"""One chain of simulated annealing, and how it is cooled."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from covey.search.kernels.anneal import SAME, anneal
from covey.search.layout import Problem, Schedule, new_workspace
from covey.search.routes import Draft, floating_schedule

_NO_DEVICES = np.zeros(0, np.uint32)


class Score(NamedTuple):
    """Less is better, and each field counts only where those before it tie."""

    broken: float
    late: float
    makespan: float
    travel: float

    def beats(self, other: "Score") -> bool:
        gains = (theirs - ours for ours, theirs in zip(self, other, strict=True))
        return next((gain > 0 for gain in gains if abs(gain) > SAME), False)


@dataclass(frozen=True)
class Tuning:
    hot: float = 1.0
    cold: float = 0.02
    soft: float = 1.0
    sharp: float = 0.2
    thrift: float = 1.0
    thrift_end: float = 0.3
    removed: float = 12
    string: float = 5
    blink: float = 0.02
    critical: float = 0.5
    by_place: float = 0.6
    by_link: float = 0.3
    exchange: float = 0.1
    scan_chance: float = 0.2
    haste: float = 0.0
    near: int = 32
    scan: int = 150
    period: int = 40
    reach: int = 8


class Annealer:
    def __init__(
        self,
        problem: Problem,
        draft: Draft,
        seed: np.random.SeedSequence,
        warm: bool = False,
        tuning: Tuning = Tuning(),
    ) -> None:
        self._problem, self._tuning, self._head_start = problem, tuning, 0.4 if warm else 0.0
        self._schedule = floating_schedule(problem, draft)
        self._space = new_workspace(problem, self._schedule, seed)
        self._knobs = self._space.knobs[0]
        for name, value in asdict(tuning).items():
            if name in self._knobs.dtype.names:
                self._knobs[name] = value
        self._step = float(problem.tasks["least_work"].mean()) or 1.0
        self._set(1.0)
        anneal(problem, self._schedule, self._space, 0, draft.devices)
        nodes = self._schedule.nodes[: problem.n]
        self._step = float(nodes["gap"].mean() + 0.25 * nodes["work"].mean()) or 1.0

    @property
    def score(self) -> Score:
        """That of the best schedule so far."""
        return Score(*self._space.best_score[0].tolist())

    @property
    def cost(self) -> float:
        """That of the accepted schedule, comparable between chains at the same progress."""
        return float(self._knobs["cost"] + self._knobs["level"])

    def best(self) -> Schedule:
        """Go back to the best schedule."""
        self._schedule.memory[:] = self._space.best
        return self._schedule

    def follow(self, leader: "Annealer") -> None:
        self._schedule.memory[:] = leader._schedule.memory

    def run(self, iterations: int, progress: float) -> None:
        self._set(self._head_start + (1 - self._head_start) * progress)
        anneal(self._problem, self._schedule, self._space, iterations, _NO_DEVICES)

    def polish(self, iterations: int) -> None:
        """Take needless travel out of the best schedule."""
        self.best()
        self.run(iterations, 1.0)

    def _set(self, progress: float) -> None:
        def between(first: float, last: float) -> float:
            return float(first * (last / first) ** progress)

        tuning, knobs, m = self._tuning, self._knobs, self._problem.m
        knobs["temperature"] = between(tuning.hot, tuning.cold) * self._step / m
        knobs["softness"] = between(tuning.soft, tuning.sharp) * self._step * m
        knobs["thrift"] = between(tuning.thrift, tuning.thrift_end) / m
        knobs["strictness"] = between(0.3, 10)
