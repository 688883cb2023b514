"""Has Celery workers fly some devices, and calls them back."""

import hashlib
import json
import threading
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Literal, Self

from kombu.exceptions import KombuError
from redis import RedisError

from covey.errors import CoveyError, Unreachable
from covey.model import Device
from covey.model.consistency import check_devices
from covey.model.validation import parse
from covey.simulation.actual import Actual
from covey.simulation.noise import Noise
from covey.store.keys import Keys
from covey_uav import roster
from covey_uav.app import FLY, make_app
from covey_uav.broker import connect_broker
from covey_uav.orders import Orders
from covey_uav.roster import lease_key, squadron_key

SQUADRON_SIZE = 1000
# Squadrons land this long after their launcher was last heard of, unless they are detached.
_TETHER = 60


def launch(
    broker_url: str,
    devices: Iterable[Device],
    *,
    fleet: str = "default",
    speedup: float = 1.0,
    noise: Noise | None = None,
    dropouts: Mapping[str, float] | None = None,
    over: Literal["redis", "http"] = "redis",
    detached: bool = False,
    squadron_size: int = SQUADRON_SIZE,
    actual: Actual | None = None,
) -> "Flight":
    """Returns at once. Launching the same devices again replaces their earlier flight."""
    devices, dropouts = tuple(devices), dropouts or {}
    check_devices(devices)
    common = {"fleet": Keys(fleet).fleet, "speedup": speedup, "noise": noise or Noise()}
    squadrons = {}
    for first in range(0, len(devices), squadron_size):
        members = devices[first : first + squadron_size]
        ids = sorted(device.id for device in members)
        own = {"devices": members, "dropouts": {id: dropouts[id] for id in ids if id in dropouts}}
        real = {"actual": actual.for_devices(ids)} if actual else {}
        name = f"{fleet}:{hashlib.sha256(json.dumps(ids).encode()).hexdigest()[:16]}"
        squadrons[name] = parse(Orders, common | own | real | {"over": over})
    return Flight(broker_url, squadrons, detached)


class Flight:
    """The squadrons of one launch. As a context manager, it stops them at the end of the block."""

    def __init__(self, broker_url: str, squadrons: dict[str, Orders], detached: bool) -> None:
        self._broker = connect_broker(broker_url)
        self._id, self._names = uuid.uuid4().hex, list(squadrons)
        self._stopped = threading.Event()
        try:
            self._enrol(squadrons, detached)
            with make_app(broker_url) as app:
                for name in squadrons:
                    app.send_task(FLY, [name], retry=False)
        except (RedisError, KombuError) as error:
            raise Unreachable(f"can't use the Celery broker: {error}") from None
        if not detached:
            threading.Thread(target=self._hold_tether, daemon=True).start()

    def wait_until_airborne(self, timeout: float = 30.0) -> None:
        """Wait until every UAV has sent `device_arrived`."""
        deadline = time.monotonic() + timeout
        while not self._airborne():
            if time.monotonic() > deadline:
                raise CoveyError(f"the UAVs aren't flying after {timeout:g} s: {self._holdup()}")
            time.sleep(0.02)

    def check(self) -> None:
        """Raises if a squadron has ended for good. An outage of the broker is no such thing."""
        self._airborne()

    def stop(self, timeout: float = 5.0) -> None:
        """The UAVs leave their fleet. Without a broker, they do when their tether runs out."""
        if self._stopped.is_set():
            return
        self._stopped.set()
        deadline = time.monotonic() + timeout
        with suppress(RedisError), self._broker as broker:
            names = self._still_ours()
            for name in names:
                broker.hset(squadron_key(name), "recalled", 1)
                broker.expire(squadron_key(name), _TETHER)
            while names and broker.exists(*map(lease_key, names)) and time.monotonic() < deadline:
                time.sleep(0.02)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _enrol(self, squadrons: dict[str, Orders], detached: bool) -> None:
        with self._broker.pipeline() as transaction:
            for name, orders in squadrons.items():
                key, text = squadron_key(name), orders.model_dump_json(exclude_unset=True)
                transaction.delete(key)
                transaction.hset(key, mapping={"orders": text, "flight": self._id})
                transaction.hset(key, "state", "waiting")
                transaction.sadd(roster.SQUADRONS, name)
                if not detached:
                    transaction.expire(key, _TETHER)
            transaction.execute()

    def _hold_tether(self) -> None:
        while not self._stopped.wait(_TETHER / 12):
            with suppress(RedisError):
                for name in self._still_ours():
                    self._broker.expire(squadron_key(name), _TETHER)

    def _still_ours(self) -> list[str]:
        flights = {name: self._broker.hget(squadron_key(name), "flight") for name in self._names}
        return [name for name, flight in flights.items() if flight == self._id]

    def _airborne(self) -> bool:
        try:
            rows = [
                self._broker.hmget(squadron_key(name), "flight", "state", "error")
                for name in self._names
            ]
        except RedisError:
            return False
        for flight, state, error in rows:
            if flight is None:
                raise CoveyError("the UAVs have landed, since the broker has lost their orders")
            if flight != self._id:
                raise CoveyError("the UAVs were launched again by another program")
            if state == "failed":
                raise CoveyError(f"a squadron can't fly: {error}")
        return all(state == "airborne" for _, state, _ in rows)

    def _holdup(self) -> str:
        try:
            workers = roster.workers_on_duty(self._broker)
            flying = self._broker.exists(*map(lease_key, self._names))
        except RedisError as error:
            return f"the broker doesn't answer ({error})"
        if not workers:
            return "no worker is running on this broker; start one with `covey serve uav`"
        if flying == len(self._names):
            return "their worker can't reach the fleet; see its log"
        if not any(workers.values()):
            return "every worker is full; start another, or raise COVEY_SQUADRONS"
        return "no worker has taken them yet; see the workers' logs"
