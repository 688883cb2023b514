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
_IDLE_PATIENCE = 8.0
# By these words, its log tells that a service has taken up work, and has put it down.
_DUTY = {
    "allocator": (b'"lease_won"', b'"lease_lost"'),
    "uav": (b'"squadron_claimed"', b'"squadron_released"'),
    "planner": (b'"listening"', None),
    "optimizer": (b'"optimizer_started"', None),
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

    @property
    def hinders(self) -> bool:
        """Missions don't depend on the optimizer, so they needn't recover from its faults."""
        return self.fault.target != "optimizer"


class Saboteur:
    def __init__(
        self, stack: Stack, logs: LogReader, settings: Settings, check: Callable[[], object]
    ) -> None:
        """`check` is called all the time, and raises if the run can't go on."""
        self.strikes: list[Strike] = []
        self._stack, self._logs, self._check = stack, logs, check
        self._random = Random(f"{settings.seed} moments")
        self._mean_work = settings.mean_work
        self._deadline = time.monotonic() + settings.time_limit
        self._log_starts = dict.fromkeys(stack.services, 0)
        # When each assignment that is being worked on began.
        self._in_hand: dict[str, float] = {}

    def wait_for_turn(self, fault: Fault) -> None:
        """Until the earlier faults are over, or all but one, and there is something to hit."""
        self.wait_for(
            f"{fault.target} to be back at work",
            lambda: self._hindrances() <= fault.overlaps and self._victims(fault.target),
        )

    def strike(self, fault: Fault, ask_for_work: Callable[[], object]) -> Strike:
        # So that the fleet gets into its stride, and isn't always hit as its first task begins.
        stride, asked = self._random.uniform(0, self._mean_work / 2), time.time()

        def ripe() -> list[Service]:
            nonlocal asked
            if (since := self._at_work_since()) is not None:
                return self._victims(fault.target) if time.time() >= since + stride else []
            if self._hindrances():
                asked = time.time()
            elif time.time() > asked + _IDLE_PATIENCE:
                asked = time.time()
                ask_for_work()
            return []

        victims = self.wait_for(f"work under way, to {fault.verb} {fault.target}", ripe)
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
