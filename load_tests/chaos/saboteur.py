"""Carries out the faults on a stack, each while devices are at work."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Literal, TypeVar

from covey_cli.stack.processes import Service
from covey_cli.stack.stack import Stack
from load_tests.chaos.faults import EVERY_WORKER, EVERYTHING, Fault
from load_tests.chaos.settings import Settings
from load_tests.work_logs import LogReader

Found = TypeVar("Found")

_POLL = 0.05
# By these words, its log tells that a service has taken up work, and has put it down.
_DUTY = {
    "allocator": (b'"lease_won"', b'"lease_lost"'),
    "uav": (b'"squadron_claimed"', b'"squadron_released"'),
    "planner": (b'"listening"', None),
    "redis": (b"Ready to accept connections", None),
}


class OutOfTime(Exception):
    """The run has reached its time limit."""


@dataclass
class Strike:
    fault: Fault
    services: list[str]
    # Unix time.
    at: float
    healed_at: float | None = None


class Saboteur:
    def __init__(
        self, stack: Stack, logs: LogReader, settings: Settings, check: Callable[[], object]
    ) -> None:
        """`check` is called all the time, and raises if the run can't go on."""
        self.strikes: list[Strike] = []
        self._stack, self._logs, self._check = stack, logs, check
        self._random = Random(f"{settings.seed} moments")
        self._deadline = time.monotonic() + settings.time_limit
        self._log_starts = dict.fromkeys(stack.services, 0)
        # When each assignment that is being worked on began.
        self._in_hand: dict[str, float] = {}

    def strike(self, fault: Fault) -> Strike:
        moment = time.time() + self._random.uniform(0, 0.3)
        victims = self.wait_for(
            f"work under way, to {fault.verb} {fault.target}",
            lambda: time.time() >= moment and self._ripe(fault) and self._victims(fault.target),
        )
        # Stopped first, so that none outlives another by the time that it takes to kill one.
        for service in victims:
            service.pause()
        strike = Strike(fault, [service.name for service in victims], time.time())
        if fault.verb == "kill":
            for service in victims:
                service.kill()
                self._log_starts[service.name] = service.log.stat().st_size
        if any(name.startswith("uav") for name in strike.services):
            self._logs.new_lines()
            self._in_hand.clear()
        self.strikes.append(strike)
        return strike

    def wait_for(self, what: str, condition: Callable[[], Found | Literal[False]]) -> Found:
        """Meanwhile, faults are healed as they fall due."""
        while True:
            self.heal()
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
            if everything or time.time() >= strike.at + strike.fault.seconds:
                for name in strike.services:
                    service = self._stack[name]
                    service.start() if strike.fault.verb == "kill" else service.resume()
                strike.healed_at = time.time()

    def _ripe(self, fault: Fault) -> bool:
        """Unless faults are to overlap, work must have begun since the last one was healed."""
        # Missions don't depend on the optimizer, so there is no recovery to wait for.
        earlier = [strike for strike in self.strikes if strike.fault.target != "optimizer"]
        ongoing = sum(strike.healed_at is None for strike in earlier)
        if ongoing > fault.overlaps:
            return False
        for line in self._logs.new_lines():
            if line.event == "began":
                self._in_hand[line.assignment] = line.time
            else:
                self._in_hand.pop(line.assignment, None)
        healed = max((strike.healed_at or 0.0 for strike in earlier), default=0.0)
        return any(began > healed for began in self._in_hand.values())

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
        taken, dropped = _DUTY.get(service.name.partition("-")[0], (b"\n", None))
        with service.log.open("rb") as log:
            log.seek(self._log_starts[service.name])
            text = log.read()
        return text.count(taken) - (text.count(dropped) if dropped else 0)
