"""`covey serve uav`: a Celery worker that flies squadrons of simulated UAVs."""

import gc
import logging
import os
import signal
import threading
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

from covey.service import configure_logging
from covey.store.connection import connect
from covey_uav.app import DEFAULT_QUEUE, FLY, SQUADRON_QUEUE, make_app
from covey_uav.settings import WorkerSettings
from covey_uav.worker import Worker

log = logging.getLogger(__name__)

# Threads beyond the squadrons' own: a full worker must still be able to turn one down.
_SPARE_THREADS = 4
_LANDING_PATIENCE = 5.0
_STUDY_TASKS = "covey_uav.study_tasks"


def main() -> None:
    settings = WorkerSettings.load()
    configure_logging("uav", settings.log_level)
    if settings.log_level != "debug":
        for chatty in ("celery", "httpx"):
            logging.getLogger(chatty).setLevel(logging.WARNING)
    # A malformed URL is refused now, and not with the first squadron.
    connect(settings.redis_url.get_secret_value())
    app = make_app(settings.broker)
    worker = Worker(app, settings)

    def fly_squadron(name: str) -> None:
        worker.fly_squadron(name)

    app.task(name=FLY, shared=False)(fly_squadron)
    if find_spec(_STUDY_TASKS):
        import_module(_STUDY_TASKS).register(app, settings.broker)
    app.set_default()
    # Thousands of UAVs make garbage fast, and a collection holds them all up.
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)

    # Squadrons wait rather than compute, so threads serve them as well as processes would. They
    # start at once, cost nothing while idle, and can't outlive a killed worker.
    consumer = app.WorkController(
        hostname=worker.name,
        pool_cls="threads",
        concurrency=settings.squadrons + _SPARE_THREADS,
        queues=[SQUADRON_QUEUE, DEFAULT_QUEUE],
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        ready_callback=lambda _: log.info("worker_ready", extra={"worker": worker.name}),
    )
    os._exit(_serve(consumer.start, worker))


def _serve(consume: Callable[[], None], worker: Worker) -> int:
    """Celery's warm shutdown would wait for the flights, which never end by themselves."""
    asked = threading.Event()

    def stop(*_: object) -> None:
        asked.set()
        worker.shutdown.set()

    def consume_or_stop() -> None:
        try:
            consume()
        finally:
            worker.shutdown.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    threading.Thread(target=consume_or_stop, daemon=True).start()
    mustering = threading.Thread(target=worker.muster, daemon=True)
    mustering.start()
    worker.shutdown.wait()
    worker.wait_until_landed(_LANDING_PATIENCE)
    mustering.join(0.5)
    log.info("worker_stopped", extra={"worker": worker.name})
    return 0 if asked.is_set() else 1
