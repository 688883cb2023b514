"""One thread's search of a job shop: tabu searches, each from between two of the best so far."""

from typing import NamedTuple, Self

import numpy as np

from covey.search.annealing import Annealer, Score
from covey.search.draft import Draft, blank_draft, in_order
from covey.search.kernels.tabu import tabu_search
from covey.search.layout import JOB, SHOP_STATE, Array, Instance, Schedule, Shop, able_devices
from covey.search.tuning import Tuning

_MOST_PAIRS = 20_000_000
_STEPS_AN_ITERATION = 4
# The search is made of this many runs, or fewer: each goes on until it has found nothing better
# for this many steps a task.
_RUNS = 40
_PATIENCE = 10
_POPULATION = 5
_TENURE = 6
# At first, members differ by at least this share of what the first ones did. It falls to nothing.
_DIVERSITY = 0.3


class _Member(NamedTuple):
    makespan: float
    order: Array
    # By task: the middle of the time in which it may be done, and its place on its device.
    times: Array
    places: Array


def is_job_shop(instance: Instance) -> bool:
    """There is no travel, each task has one device, and nothing counts but the last finish."""
    tasks = instance.tasks
    plain = not (instance.rich or instance.independent or instance.neighbours.shape[1])
    if not plain or (able_devices(instance) > 1).any() or tasks["pinned"].any():
        return False
    columns = np.isfinite(instance.times).argmax(axis=1)[tasks["row"]]
    ends_count = not tasks["least_tail"][tasks["after"] == tasks["end"]].any()
    return bool(ends_count and instance.n * np.bincount(columns).max() <= _MOST_PAIRS)


class ShopChain:
    def __init__(
        self, instance: Instance, draft: Draft, seed: np.random.SeedSequence, tuning: Tuning
    ) -> None:
        self._instance, self._seed, self._tuning = instance, seed, tuning
        self._random = np.random.default_rng(seed)
        schedule = Annealer(instance, draft, seed, tuning).schedule
        self._shop = _shop_of(instance, schedule, seed)
        self._state, self._done = self._shop.state[0], float(instance.devices["done"].max())
        self._members: list[_Member] = []
        self._began = self._spread = 0.0
        self._start_from(self._shop.order.copy())
        self._best = self._member()

    @property
    def score(self) -> Score:
        makespan = min(self._best.makespan, float(self._state["best"]))
        return Score(0.0, 0.0, max(makespan, self._done), 0.0)

    def run(self, iterations: int, progress: float) -> int:
        tabu_search(self._shop, iterations * _STEPS_AN_ITERATION)
        stalled = self._state["steps"] - self._state["improved"] > _PATIENCE * self._instance.n
        if stalled and progress >= self._began + 1 / _RUNS:
            self._began = progress
            self._admit(self._member())
            full = len(self._members) >= _POPULATION or self._spread
            self._start_from(self._between_two() if full else self._at_random())
        return iterations

    def learn_from(self, other: Self) -> None:
        for member in list(other._members):
            self._admit(member)

    def finish(self, polish: bool) -> Schedule:
        self._admit(self._member())
        devices = self._shop.jobs["device"][:-1].copy()
        draft = blank_draft(self._instance)._replace(order=self._best.order, devices=devices)
        return Annealer(self._instance, draft, self._seed, self._tuning).schedule

    def _start_from(self, order: Array) -> None:
        self._shop.order[:], self._shop.tabu[:] = order, 0
        self._state["best"], self._state["tenure"] = np.inf, _TENURE
        tabu_search(self._shop, 0)

    def _member(self) -> _Member:
        """The best order of the run that is under way."""
        self._start_from(self._shop.best)
        jobs, makespan = self._shop.jobs[:-1], float(self._state["best"])
        places = np.lexsort((jobs["rank"], jobs["device"])).argsort()
        return _Member(makespan, self._shop.best.copy(), jobs["finish"] - jobs["tail"], places)

    def _admit(self, new: _Member) -> None:
        """Keep the best members that differ enough from all better ones."""
        self._best = min(self._best, new, key=lambda member: member.makespan)
        if any(_distance(new, member) == 0 for member in self._members):
            return
        members = self._members = sorted([new, *self._members], key=lambda each: each.makespan)
        if len(members) > _POPULATION:
            gaps = [min(_distance(m, b) for b in members[:i]) for i, m in enumerate(members) if i]
            self._spread = self._spread or float(np.mean(gaps))
            close = min(gaps) < _DIVERSITY * self._spread * (1 - self._began)
            del members[1 + int(np.argmin(gaps)) if close else -1]

    def _between_two(self) -> Array:
        """Where both have one task before another, so has this."""
        a, b = (self._members[i] for i in self._random.choice(len(self._members), 2, False))
        share = self._random.uniform(0.35, 0.65)
        times = share * a.times + (1 - share) * b.times
        return in_order(self._instance, dict(enumerate(zip(times.tolist(), strict=True))))

    def _at_random(self) -> Array:
        jobs = self._shop.jobs[:-1]
        noise = self._random.normal(0, self._best.makespan / 3, len(jobs))
        times = noise - self._instance.tasks["least_tail"]
        return in_order(self._instance, dict(enumerate(zip(times.tolist(), strict=True))))


def _distance(a: _Member, b: _Member) -> int:
    return int(np.abs(a.places - b.places).sum())


def _shop_of(instance: Instance, schedule: Schedule, seed: np.random.SeedSequence) -> Shop:
    n, tasks, nodes = instance.n, instance.tasks, schedule.nodes[: instance.n]
    jobs, devices = np.zeros(n + 1, JOB), nodes["device"]
    for name in ("before", "after", "end"):
        jobs[name][:n] = tasks[name]
    for name, begin, end in (("predecessor", "before", "after"), ("successor", "after", "end")):
        jobs[name] = np.where(jobs[begin] < jobs[end], np.append(instance.links, n)[jobs[begin]], n)
    jobs["number"], jobs["device"][:n], jobs["work"][:n] = np.arange(n + 1), devices, nodes["work"]
    jobs["release"][:n] = np.maximum(tasks["release"], instance.devices["free"][devices])
    counts = np.bincount(devices)
    jobs["index"][:n] = devices.argsort().argsort() - (counts.cumsum() - counts)[devices]
    order = nodes["rank"].argsort().astype(np.uint32)
    return Shop(
        jobs=jobs,
        links=instance.links,
        order=order,
        best=order.copy(),
        lasts=np.zeros(instance.m, np.uint32),
        path=order.copy(),
        spare=order.copy(),
        tabu=np.zeros((n, counts.max()), np.uint32),
        state=np.zeros(1, SHOP_STATE),
        dice=seed.generate_state(16, np.uint64),
    )
