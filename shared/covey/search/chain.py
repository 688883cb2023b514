"""One thread's search: a long cooling and then, if there is time, many short ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from covey.search.annealing import Annealer, Score, Slant
from covey.search.draft import Draft
from covey.search.layout import Instance, Schedule
from covey.search.tuning import Tuning

# A cooling of more iterations than this many times n squared gains little.
_LONG = 5
# A short one has this many for each task, begins at a progress in this range, and has this slant.
_SHORT = (10, 80)
_REHEAT = (-0.6, 0.6)
_SHARPNESS = (1, 20)
_EVENNESS = (1, 10)
_HURRIES = 0.5
# The next one sets out from its result if that is within this share of the best makespan.
_TOLERATED = 0.015
_LEAST_BATCHES = 10
_POLISHING = 20
_MOST_POLISHING = 5000


@dataclass
class _Cooling:
    iterations: int
    begin: float
    slant: Slant = field(default_factory=Slant)
    done: int = 0
    # Its schedules are scored by a pretence, so they don't count.
    pretends: bool = False


class Chain:
    def __init__(
        self,
        instance: Instance,
        draft: Draft,
        seed: np.random.SeedSequence,
        tuning: Tuning,
        begin: float = 0.0,
    ) -> None:
        """`begin` is the progress at which the long cooling begins."""
        self._instance, self._random = instance, np.random.default_rng(seed)
        self._annealer = Annealer(instance, draft, seed, tuning)
        self._best = self._base = self._annealer.best()
        self._long = self._cooling = _Cooling(_LONG * instance.n**2, begin)
        self._short = self._short_coolings()

    @property
    def score(self) -> Score:
        """That of the best schedule so far."""
        latest = self._annealer.score
        counts = not self._cooling.pretends and latest.beats(self._best.score)
        return latest if counts else self._best.score

    def run(self, iterations: int, progress: float) -> int:
        """Make up to this many iterations, and say how many. `progress` is the whole search's."""
        cooling = self._cooling
        share = cooling.done / cooling.iterations
        share = max(share, progress) if cooling is self._long else share
        iterations = min(iterations, -(-cooling.iterations // _LEAST_BATCHES))
        cooled = cooling.begin + (1 - cooling.begin) * share
        self._annealer.run(iterations, cooled, cooling.slant)
        cooling.done += iterations
        if cooling.done >= cooling.iterations:
            self._keep_best()
            self._cooling = next(self._short)
        return iterations

    def learn_from(self, other: Self) -> None:
        """Go on from the other's schedule if it is the better one."""
        self._keep_best()
        other._keep_best()
        if self._cooling is self._long and other._cooling is other._long:
            if other._annealer.cost < self._annealer.cost:
                self._annealer.restart(other._annealer.schedule.memory)
        elif other._best.score.beats(self._best.score):
            self._best = self._base = other._best

    def finish(self, polish: bool) -> Schedule:
        """The best schedule; with `polish`, after a short try at taking needless travel out."""
        self._keep_best()
        self._annealer.restart(self._best.memory)
        self._cooling = self._long
        if polish:
            n = self._instance.n
            self._annealer.run(min(_POLISHING * n, _MOST_POLISHING, 10**7 // n), 1.0)
            self._keep_best()
            self._annealer.restart(self._best.memory)
        return self._annealer.schedule

    def _keep_best(self) -> None:
        if self.score != self._best.score:
            self._best = self._base = self._annealer.best()

    def _short_coolings(self) -> Iterator[_Cooling]:
        annealer, random = self._annealer, self._random

        def draw(ends: tuple[float, float]) -> float:
            return float(ends[0] * (ends[1] / ends[0]) ** random.random())

        while True:
            annealer.restart(self._base.memory)
            iterations, begin = int(draw(_SHORT) * self._instance.n), random.uniform(*_REHEAT)
            slant = Slant(draw(_SHARPNESS), draw(_EVENNESS))
            if not self._instance.independent and random.random() < _HURRIES:
                annealer.hurry(random)
                iterations, begin = -(-iterations // 2), min(begin, 0.3)
                yield _Cooling(iterations, begin, slant, pretends=True)
                annealer.restart(annealer.best().memory)
                begin = max(begin, 0.0) + 0.2
            yield _Cooling(iterations, begin, slant)
            best = self._best.score
            if annealer.score.beats(best._replace(makespan=best.makespan * (1 + _TOLERATED))):
                self._base = annealer.best()
