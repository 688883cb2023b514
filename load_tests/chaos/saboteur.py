"""Carries out the faults on a stack, each while devices are at work."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from random import Random
from typing import Literal, NamedTuple, TypeVar

from covey_cli.stack.processes import Service
from load_tests.chaos.faults import EVERY_WORKER, EVERYTHING, MASTER_DIES, NETWORK_VERBS, Fault
from load_tests.chaos.network import Link
from load_tests.chaos.platform import Platform
from load_tests.chaos.settings import Settings
from load_tests.sentinel import SERVERS
from load_tests.work_logs import LogReader

Found = TypeVar("Found")

_POLL = 0.05
_IDLE_PATIENCE = 3.0
# For this long, a master that is about to die takes writes that its replica doesn't get.
_REPLICA_LAG = 0.5
_DELAYS = (0.05, 0.4)
# By these words, its log tells that a service has taken up work, and has put it down.
_DUTY = {
    "allocator": (b'"lease_won"', b'"lease_lost"'),
    "uav": (b'"squadron_claimed"', b'"squadron_released"'),
    "planner": (b'"listening"', None),
    "optimizer": (b'"optimizer_started"', None),
}


class OutOfTime(Exception):
    """The run has reached its time limit."""


@dataclass
class Strike:
    fault: Fault
    services: list[str]
    # Unix time.
    at: float
    links: list[Link]
    failovers_before: int = 0
    healed_at: float | None = None

    @property
    def hinders(self) -> bool:
        """Missions don't depend on the optimizer, so they needn't recover from its faults."""
        return self.fault.target != "optimizer"


class _Aim(NamedTuple):
    services: list[Service]
    links: list[Link]


class Saboteur:
    def __init__(
        self, platform: Platform, logs: LogReader, settings: Settings, check: Callable[[], object]
    ) -> None:
        """`check` is called all the time, and raises if the run can't go on."""
        self.strikes: list[Strike] = []
        self._stack, self._group, self._network = platform.stack, platform.group, platform.network
        self._logs, self._check = logs, check
        self._random = Random(f"{settings.seed} moments")
        self._mean_work = settings.mean_work
        self._deadline = time.monotonic() + settings.time_limit
        self._log_starts = dict.fromkeys(self._stack.services, 0)
        # When each assignment that is being worked on began.
        self._in_hand: dict[str, float] = {}

    def wait_for_turn(self, fault: Fault) -> None:
        """Until the earlier faults are over, or all but one, and there is something to hit."""
        self.wait_for(
            f"{fault.target} to be back at work",
            lambda: self._hindrances() <= fault.overlaps and self._aim(fault),
        )

    def strike(self, fault: Fault, ask_for_work: Callable[[], object]) -> Strike:
        # So that the fleet gets into its stride, and isn't always hit as its first task begins.
        stride, asked = self._random.uniform(0, self._mean_work / 2), time.time()

        def ripe() -> _Aim | None:
            nonlocal asked
            if (since := self._at_work_since()) is not None:
                return self._aim(fault) if time.time() >= since + stride else None
            if self._hindrances():
                asked = time.time()
            elif time.time() > asked + _IDLE_PATIENCE:
                asked = time.time()
                ask_for_work()
            return None

        victims, links = self.wait_for(f"work under way, to {fault.verb} {fault.target}", ripe)
        for link in links:
            self._impair(link, fault)
        if fault.verb == "failover":
            time.sleep(_REPLICA_LAG)
        # Stopped first, so that none outlives another by the time that it takes to kill one.
        for service in victims:
            service.pause()
        strike = Strike(fault, [service.name for service in victims], time.time(), links)
        strike.failovers_before = self._group.failovers()
        if fault.verb != "pause":
            for service in victims:
                service.kill()
                self._log_starts[service.name] = service.log.stat().st_size
        if any(name.startswith("uav") for name in strike.services):
            self._logs.new_lines()
            self._in_hand.clear()
        self.strikes.append(strike)
        return strike

    def wait_for(self, what: str, condition: Callable[[], Found | Literal[False] | None]) -> Found:
        """Meanwhile, faults are healed as they fall due."""
        while True:
            self.heal()
            self._group.keep_brisk()
            if found := condition():
                return found
            self._stack.check()
            self._check()
            if time.monotonic() > self._deadline:
                raise OutOfTime(f"the time limit came while waiting for {what}")
            time.sleep(_POLL)

    @property
    def ongoing(self) -> list[Strike]:
        return [strike for strike in self.strikes if strike.healed_at is None]

    def heal(self, everything: bool = False) -> None:
        for strike in self.ongoing:
            if everything or self._is_over(strike):
                lossy = strike.fault.resets or strike.fault.verb == "failover"
                for link in strike.links:
                    self._network.repair(link, reset=lossy and strike.fault.verb != "slow")
                for name in strike.services:
                    service = self._stack[name]
                    service.resume() if strike.fault.verb == "pause" else service.start()
                strike.healed_at = time.time()

    def _is_over(self, strike: Strike) -> bool:
        if strike.fault.verb == "failover":
            return self._group.failovers() > strike.failovers_before
        return time.time() >= strike.at + strike.fault.seconds

    def _impair(self, link: Link, fault: Fault) -> None:
        if fault.verb == "slow":
            delay = self._random.uniform(*_DELAYS)
            self._network.impair(link, requests=delay, replies=delay)
        elif fault.verb != "one-way":
            self._network.impair(link, requests=inf, replies=inf)
        elif fault.loses_replies:
            self._network.impair(link, requests=0.0, replies=inf)
        else:
            self._network.impair(link, requests=inf, replies=0.0)

    def _hindrances(self) -> int:
        return sum(strike.hinders for strike in self.ongoing)

    def _at_work_since(self) -> float | None:
        """The earliest start of a task that is still in hand, if after the last fault's end."""
        for line in self._logs.new_lines():
            if line.event == "began":
                self._in_hand[line.assignment] = line.time
            else:
                self._in_hand.pop(line.assignment, None)
        healed = max(
            (strike.healed_at or 0.0 for strike in self.strikes if strike.hinders), default=0.0
        )
        return min((began for began in self._in_hand.values() if began > healed), default=None)

    def _aim(self, fault: Fault) -> _Aim | None:
        """None until there is something to hit."""
        client, _, server = fault.target.partition(" to ")
        # Two servers can stand the loss of one, so the next must wait until both are back.
        if fault.verb == "failover" or client in ("redis", "replica", "sentinel", EVERYTHING):
            if any(map(self._hits_redis, self.ongoing)) or not self._group.settled():
                return None
            master = self._group.master()
            if fault.target == MASTER_DIES:
                return _Aim([self._stack[master]], [Link("replica", master)])
            if fault.verb == "failover":
                return _Aim([], [Link("replica", master), Link("sentinel", master)])
            if client == "redis":
                return _Aim([self._stack[master]], [])
        if fault.verb not in NETWORK_VERBS:
            victims = self._victims(fault.target)
            return _Aim(victims, []) if victims else None
        if client == "allocator":
            if not (owners := self._victims(client)):
                return None
            client = owners[0].name
        links = [Link(client, name) for name in (SERVERS if server == "redis" else [server])]
        taken = {link for strike in self.ongoing for link in strike.links}
        return None if taken & {*links} else _Aim([], links)

    def _hits_redis(self, strike: Strike) -> bool:
        cuts_off = any(link.client in ("replica", "sentinel") for link in strike.links)
        return cuts_off or bool({*strike.services} & {*SERVERS})

    def _victims(self, target: str) -> list[Service]:
        """None until the target is up, and in the case of several, one of them has the work."""
        down = {name for strike in self.ongoing for name in strike.services}
        if target == EVERYTHING:
            return [] if down else list(self._stack.services.values())
        kind = "uav" if target == EVERY_WORKER else target
        up = [service for service in self._of_kind(kind) if service.name not in down]
        if not any(map(self._load, up)):
            return []
        return up if target == EVERY_WORKER else [max(up, key=self._load)]

    def _of_kind(self, kind: str) -> list[Service]:
        return [each for name, each in self._stack.services.items() if name.startswith(kind)]

    def _load(self, service: Service) -> int:
        taken, dropped = _DUTY[service.name.partition("-")[0]]
        with service.log.open("rb") as log:
            log.seek(self._log_starts[service.name])
            text = log.read()
        return text.count(taken) - (text.count(dropped) if dropped else 0)
