"""Cuts the study into trials, and runs them on this machine's cores."""

import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context, parent_process

from covey.model import PolicyName
from covey.study.design import Cell
from covey.study.trials import Reading, Trial, run_trial

# Trials with their ratios, as they come in.
Outcomes = Generator[tuple[Trial, list[float]], None, None]

_INSTANCES_A_TRIAL = 5


def make_trials(
    cells: Sequence[Cell],
    policies: Sequence[PolicyName],
    instances: int,
    seed: int,
    reading: Reading,
    send_ahead: bool = True,
) -> list[Trial]:
    return [
        Trial(
            cell=cell,
            policy=policy,
            send_ahead=send_ahead,
            reading=reading,
            seed=seed,
            instances=tuple(range(first, min(first + _INSTANCES_A_TRIAL, instances))),
        )
        for first in range(0, instances, _INSTANCES_A_TRIAL)
        for cell in cells
        for policy in policies
    ]


def run_locally(trials: Sequence[Trial], processes: int | None = None) -> Outcomes:
    """Close the generator to stop early."""
    processes = min(processes or usable_cores(), len(trials))
    if processes <= 1:
        yield from ((trial, run_trial(trial)) for trial in trials)
        return
    pool = make_pool(processes)
    try:
        futures = {pool.submit(run_trial, trial): trial for trial in trials}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def make_pool(processes: int) -> ProcessPoolExecutor:
    # Forking isn't safe beside threads, such as that of a progress bar.
    return ProcessPoolExecutor(processes, get_context("spawn"), initializer=_follow_parent)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it, even if it is killed."""

    def wait_and_exit() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()
