"""The second reference: a graph of empty tasks, run by Celery alone, in each of two ways.

`levels` uses Celery's own groups and results, one level of the graph after the other. `counters`
needs no results and no barriers: a task counts down its successors in Redis, and sends those that
reach zero. Tasks are acknowledged late, so that a dead worker loses none, as with Covey.
"""

import json
import os
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any

from celery import Celery, group
from redis import Redis

from covey_cli.stack.processes import Service
from covey_uav.broker import celery_settings, connect_broker
from load_tests.load.driver import PATIENCE, Stalled
from load_tests.load.target import reference
from load_tests.load.workload import Json

_BROKER, _QUEUE = "LOAD_CELERY_BROKER", "LOAD_CELERY_QUEUE"
_KEPT_FOR = 600
# For each core. Threads overlap their waits for the disk, and so beat the prefork and solo pools.
_WORKER = ("--pool=threads", "--concurrency=4")
_QUIET = ("--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=error")


def celery_rates(broker_url: str, tasks: Sequence[Json]) -> dict[str, float]:
    """Tasks a second in each way, from the first task sent to the last one done."""
    queue = f"load-{secrets.token_hex(4)}"
    environment = {_BROKER: broker_url, _QUEUE: queue}
    arguments = ("-m", "celery", "--app", f"{__name__}:worker_app", "worker", *_WORKER, *_QUIET)
    with ExitStack() as stack:
        app = stack.enter_context(_make_app(broker_url, queue))
        redis = stack.enter_context(connect_broker(broker_url))
        stack.callback(lambda: [redis.delete(key) for key in redis.scan_iter(f"*{queue}*", 1000)])
        cores = os.cpu_count() or 1
        for number in range(cores):
            worker = reference("celery", *arguments, f"-n{number}", environment=environment)
            _await(redis, f"{queue}:ready", "a Celery worker to start", stack.enter_context(worker))
        rates = {}
        for name, run in _WAYS.items():
            began = time.perf_counter()
            run(app, redis, queue, tasks)
            rates[name] = len(tasks) / (time.perf_counter() - began)
        return rates


def _by_levels(app: Celery, _: Redis, __: str, tasks: Sequence[Json]) -> None:
    depth: dict[str, int] = {}
    levels = defaultdict(list)
    for task in tasks:
        depth[task["id"]] = 1 + max((depth[id] for id in task["after"]), default=0)
        levels[depth[task["id"]]].append(task["id"])
    for ids in levels.values():
        level = group((app.signature("empty", [id]) for id in ids), app=app)
        if level.apply_async().join_native(timeout=PATIENCE) != ids:
            raise Stalled("Celery's results don't match its tasks")


def _by_counters(app: Celery, redis: Redis, queue: str, tasks: Sequence[Json]) -> None:
    successors: dict[str, list[str]] = {task["id"]: [] for task in tasks}
    for task in tasks:
        for before in task["after"]:
            successors[before].append(task["id"])
    redis.set(f"{queue}:graph", json.dumps(successors))
    # The field with no name counts the tasks that are left.
    waits = {task["id"]: len(task["after"]) for task in tasks} | {"": len(tasks)}
    redis.hset(f"{queue}:waits", mapping=waits)
    with app.producer_or_acquire() as producer:
        for task in tasks:
            if not task["after"]:
                app.tasks["counted"].apply_async([task["id"]], producer=producer)
    _await(redis, f"{queue}:done", "Celery to finish the graph")


_WAYS: dict[str, Callable[[Celery, Redis, str, Sequence[Json]], None]] = {
    "levels": _by_levels,
    "counters": _by_counters,
}


def _await(redis: Redis, key: str, what: str, worker: Service | None = None) -> None:
    for _ in range(int(PATIENCE)):
        if redis.blpop([key], 1):
            return
        if worker and worker.died:
            raise Stalled(worker.obituary())
    raise Stalled(f"waited {PATIENCE:g} s for {what}")


def _make_app(broker_url: str, queue: str) -> Celery:
    app = Celery("reference", set_as_current=False, fixups=[])
    broker = celery_settings(broker_url)
    url, tls = broker["broker_read_url"], broker["broker_use_ssl"]
    app.conf.update(
        broker,
        result_backend=url.replace("redis", "rediss", 1) if tls else url,
        redis_backend_use_ssl=tls or None,
        result_backend_transport_options={"global_keyprefix": f"{queue}:"},
        result_expires=_KEPT_FOR,
        task_default_queue=queue,
        task_acks_late=True,
        worker_enable_remote_control=False,
    )
    redis = connect_broker(broker_url)

    @cache
    def graph() -> dict[str, list[str]]:
        successors: dict[str, list[str]] = json.loads(redis.get(f"{queue}:graph") or "{}")
        return successors

    def counted(id: str) -> None:
        waiting = [*graph()[id], ""]
        with redis.pipeline(transaction=False) as pipeline:
            for successor in waiting:
                pipeline.hincrby(f"{queue}:waits", successor, -1)
            counts = pipeline.execute()
        for successor, left in zip(waiting, counts, strict=True):
            if not left and successor:
                app.tasks["counted"].delay(successor)
            elif not left:
                redis.rpush(f"{queue}:done", 1)

    def empty(id: str) -> str:
        return id

    app.task(name="empty", shared=False)(empty)
    app.task(name="counted", shared=False, ignore_result=True)(counted)
    return app


def _announce(**_: Any) -> None:
    Redis.from_url(os.environ[_BROKER]).rpush(f"{os.environ[_QUEUE]}:ready", 1)


if _BROKER in os.environ:
    from celery.signals import worker_ready

    worker_app = _make_app(os.environ[_BROKER], os.environ[_QUEUE])
    worker_ready.connect(_announce)
