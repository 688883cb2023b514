"""The study on Celery workers: the task that they run, and the side that hands out the trials.

A trial gives the same ratios whenever it is run, so one that goes unanswered is simply sent again.
Answers come back on a list in the broker's Redis.
"""

from __future__ import annotations

import json
import threading
import time
import uuid
from collections import deque
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor
from typing import TYPE_CHECKING, Any

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from covey.errors import BadInput, CoveyError, Problem
from covey_uav import roster
from covey_uav.app import make_app
from covey_uav.broker import connect_broker

if TYPE_CHECKING:
    from covey.study.runner import Outcomes
    from covey.study.trials import Trial

RUN_TRIAL = "covey.run_trial"

# Enough to keep a large machine busy, and to leave half of a worker's threads to its squadrons.
_TRIALS_A_WORKER = 32
_ANSWERS_KEPT_FOR = 600
_WORKER_PATIENCE = 15.0
_ANSWER_PATIENCE = 120.0


def register(app: Celery, broker_url: str) -> None:
    broker = connect_broker(broker_url)
    cores = _Cores()

    def run_trial(study: str, number: int, trial: dict[str, Any]) -> None:
        # The sender renews this key, so what is left of an interrupted study isn't run.
        if not broker.exists(_key(study, "wanted")):
            return
        try:
            answer = {"number": number, "ratios": cores.run(trial)}
        except Exception as error:
            answer = {"number": number, "error": f"{type(error).__name__}: {error}"}
        broker.rpush(_key(study, "answers"), json.dumps(answer))
        broker.expire(_key(study, "answers"), _ANSWERS_KEPT_FOR)

    app.task(name=RUN_TRIAL, shared=False)(run_trial)


def run_on_workers(
    broker_url: str, trials: Sequence[Trial], patience: float = _WORKER_PATIENCE
) -> Outcomes:
    """Gives up once there has been no worker for `patience` seconds."""
    try:
        broker = connect_broker(broker_url)
    except BadInput as error:
        raise BadInput(Problem("--broker-url", error.problems[0].cause)) from None
    study = uuid.uuid4().hex
    try:
        with broker, make_app(broker_url) as app:
            try:
                yield from _hand_out(app, broker, study, trials, patience)
            finally:
                broker.delete(_key(study, "wanted"), _key(study, "answers"))
    except (RedisError, KombuError) as error:
        raise CoveyError(f"the broker can't be used: {error}") from None


def _hand_out(
    app: Celery, broker: Any, study: str, trials: Sequence[Trial], patience: float
) -> Outcomes:
    unsent, unanswered = deque(range(len(trials))), set(range(len(trials)))
    under_way: set[int] = set()
    workers: set[str] = set()
    staffed = answered = time.monotonic()
    while unanswered:
        before, workers, now = workers, set(roster.workers_on_duty(broker)), time.monotonic()
        if workers:
            staffed = now
        elif now > staffed + patience:
            raise CoveyError("no worker is on this broker: start one with `covey serve uav`")
        # There is no telling which trials a lost worker had.
        if before - workers or now > answered + _ANSWER_PATIENCE:
            unsent.extend(sorted(under_way))
            under_way, answered = set(), now
        broker.set(_key(study, "wanted"), 1, ex=_ANSWERS_KEPT_FOR)
        while unsent and len(under_way) < _TRIALS_A_WORKER * len(workers):
            if (number := unsent.popleft()) in unanswered:
                under_way.add(number)
                trial = trials[number].model_dump(mode="json")
                app.send_task(RUN_TRIAL, [study, number, trial], retry=False)
        if popped := broker.blpop(_key(study, "answers"), 0.5):
            answer, answered = json.loads(popped[1]), time.monotonic()
            if "error" in answer:
                raise CoveyError(f"a worker failed to run a trial: {answer['error']}")
            under_way.discard(number := answer["number"])
            if number in unanswered:
                unanswered.remove(number)
                yield trials[number], answer["ratios"]


class _Cores:
    """Processes for the trials, started on first use. On a thread they would hold up the UAVs."""

    def __init__(self) -> None:
        self._pool: Executor | None = None
        self._lock = threading.Lock()

    def run(self, data: dict[str, Any]) -> list[float]:
        from covey.study.runner import make_pool, usable_cores
        from covey.study.trials import Trial, run_trial

        trial = Trial.model_validate(data)
        with self._lock:
            pool = self._pool = self._pool or make_pool(usable_cores())
        try:
            return pool.submit(run_trial, trial).result()
        except BrokenExecutor:
            self._pool = None
            raise


def _key(study: str, part: str) -> str:
    return f"covey:study:{study}:{part}"
