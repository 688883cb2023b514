"""A worker's side of the roster: it flies what it is called to, and calls what nobody flies."""

import logging
import socket
import threading
import time
import uuid
from contextlib import suppress

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from covey_uav import roster
from covey_uav.app import FLY
from covey_uav.broker import connect_broker
from covey_uav.settings import WorkerSettings
from covey_uav.sortie import Sortie

log = logging.getLogger(__name__)

_ON_DUTY_FOR = 5.0


class Worker:
    def __init__(self, app: Celery, settings: WorkerSettings) -> None:
        self._app, self._settings = app, settings
        self._broker = connect_broker(settings.broker)
        self.name = f"{uuid.uuid4().hex[:8]}@{socket.gethostname()}"
        self.shutdown = threading.Event()
        self._flying: set[str] = set()
        self._lock = threading.Lock()

    def fly_squadron(self, name: str) -> None:
        with self._lock:
            if name in self._flying or self.shutdown.is_set():
                return
            if not self._room():
                # It stays on the roster, for a worker that has room to call again.
                log.warning("no_room_for_squadron", extra={"squadron": name})
                return
            self._flying.add(name)
        try:
            lease = roster.Lease(self._broker, name, uuid.uuid4().hex, self._settings.lease)
            Sortie(name, lease, self._settings, self.shutdown).run()
        except RedisError as error:
            log.warning("squadron_not_claimed", extra={"squadron": name, "error": str(error)})
        finally:
            self._flying.remove(name)

    def muster(self) -> None:
        """Run this beside the Celery worker, until `shutdown`."""
        vacant: set[str] = set()
        while not self.shutdown.is_set():
            try:
                roster.report_for_duty(self._broker, self.name, self._room(), _ON_DUTY_FOR)
                # Vacant twice running, or else its message may still be on its way.
                before, vacant = vacant, roster.vacant_squadrons(self._broker)
                for name in sorted(before & vacant)[: self._room()]:
                    log.info("squadron_called", extra={"squadron": name})
                    self._app.send_task(FLY, [name], retry=False)
            except (RedisError, KombuError, OSError):
                vacant = set()
            self.shutdown.wait(min(0.5, self._settings.lease / 5))
        with suppress(RedisError):
            self._broker.hdel(roster.WORKERS, self.name)

    def wait_until_landed(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while self._flying and time.monotonic() < deadline:
            time.sleep(0.02)

    def _room(self) -> int:
        return self._settings.squadrons - len(self._flying)
