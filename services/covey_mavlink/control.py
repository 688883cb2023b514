"""Who has a vehicle: the bridge, or its pilot. Every order passes through `check` here."""

import time
from collections.abc import Callable
from typing import Literal

from covey.errors import CoveyError
from covey.model import LatLon
from covey_mavlink.autopilots import Autopilot
from covey_mavlink.telemetry import Telemetry

# Without a heartbeat for this many seconds, anything may have happened to it.
SILENCE = 10.0
_WORDS_FOR = 10.0

_TWIN = "two vehicles, or two links to one, use its system id; give each its own"

# "preparing" lasts from the first order for a flight until it is to be armed. "landing" covers all
# of a mission that ends on the ground, until it has disarmed.
Phase = Literal["parked", "preparing", "arming", "flying", "landing"]


class HandsOff(CoveyError):
    """The vehicle is not the bridge's to command."""


class Control:
    """Holds each report against what the bridge expects, and lets go at the first difference."""

    def __init__(
        self,
        telemetry: Telemetry,
        autopilot: Autopilot,
        may_arm: bool,
        on_letting_go: Callable[[str], None],
    ) -> None:
        self._telemetry, self._autopilot, self._may_arm = telemetry, autopilot, may_arm
        self._on_letting_go = on_letting_go
        # Why the bridge has let go; none while it has the vehicle.
        self.reason: str | None = "the bridge has not taken it yet"
        self.phase: Phase = "parked"
        # How many items the bridge's mission has, if the vehicle is one that tells.
        self.item_count = 0
        self._modes: tuple[int, ...] = ()
        self._landing_at: LatLon | None = None
        self._restarts = 0

    def check(self) -> None:
        self.watch()
        if self.reason:
            raise HandsOff(self.reason)

    def expect(self, phase: Phase, *modes: int, at: LatLon | None = None) -> None:
        self.phase, self._modes, self._landing_at = phase, modes, at

    def let_go(self, reason: str) -> HandsOff:
        """Only `take` undoes this."""
        if self.reason is None:
            self.reason = reason
            self._on_letting_go(reason)
        return HandsOff(self.reason)

    def take(self, *modes_in_flight: int) -> None:
        """Take it as it is now. It lets go again at once if somebody else may be flying it."""
        telemetry = self._telemetry
        self.reason, self._restarts, self.item_count = None, telemetry.restarts, 0
        self.expect("flying" if telemetry.airborne else "parked", telemetry.mode)
        if telemetry.airborne and telemetry.mode not in modes_in_flight:
            autopilot = self._autopilot
            modes = " or ".join(map(autopilot.mode_name, autopilot.hover_modes))
            self.let_go(
                f"it is flying in {autopilot.mode_name(telemetry.mode)}, not on the bridge's "
                f"orders; land it, or let it hover in {modes}, and then release it{self._words()}"
            )
        self.watch()

    def watch(self) -> None:
        """Call it after every report, before anything acts on that, and as time passes."""
        if self._telemetry.has_twin and self.reason != _TWIN:
            # It explains whatever else has seemed odd.
            self.reason = None
            self.let_go(_TWIN)
        elif self.reason is None and (found := self._surprise()):
            self.let_go(found + self._words())

    def _surprise(self) -> str | None:
        telemetry, phase = self._telemetry, self.phase
        # Its pilot may do as they like with one that can't leave the ground without them.
        harmless = not self._may_arm and not telemetry.armed and phase not in ("flying", "landing")
        if telemetry.age("HEARTBEAT") > SILENCE and not (harmless and phase == "parked"):
            return f"it has not been heard for {SILENCE:g} s"
        if telemetry.in_failsafe and (telemetry.armed or phase != "parked"):
            return f"a failsafe has begun, in {self._autopilot.mode_name(telemetry.mode)}"
        if harmless:
            self._restarts = telemetry.restarts
            return None
        if telemetry.restarts != self._restarts:
            return "its autopilot has restarted, so somebody may be at it; release it when clear"
        if phase in ("parked", "preparing") and (
            telemetry.airborne or (telemetry.armed and self._may_arm)
        ):
            return f"somebody else has armed it, in {self._autopilot.mode_name(telemetry.mode)}"
        if phase == "landing" and not telemetry.airborne:
            if not telemetry.is_near(self._landing_at):
                return "it came down before it got to its base or dock"
            # PX4 changes its mode by itself once it is down.
            if not telemetry.armed:
                self.expect("parked", telemetry.mode)
                self.item_count = 0
            return None
        if phase == "flying" and not telemetry.armed:
            return "it was disarmed"
        pilot_is_arming = not self._may_arm and not telemetry.airborne and phase != "flying"
        if telemetry.mode not in self._modes and not pilot_is_arming:
            mode = self._autopilot.mode_name(telemetry.mode)
            return f"the pilot or a failsafe took over, in {mode}"
        if self.item_count and telemetry.item_count not in (0, self.item_count):
            return "somebody else has given it a mission"
        return None

    def _words(self) -> str:
        return self._telemetry.words(time.monotonic() - _WORDS_FOR)
