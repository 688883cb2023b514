"""The size and pace of a chaos run."""

from dataclasses import dataclass

FLEET = "chaos"
SPEEDUP = 60.0


@dataclass(frozen=True)
class Settings:
    """Times are wall seconds."""

    tasks: int = 5000
    devices: int = 200
    faults: int = 60
    seed: int = 1
    # None leaves the fleet with its default.
    policy: str | None = None
    mean_work: float = 3.0
    device_timeout: float = 4.0
    worker_lease: float = 2.0
    # Long pauses last from a little more than a lease up to this, which is past socket time-outs.
    longest_pause: float = 12.0
    time_limit: float = 1200.0


SHORT = Settings(
    tasks=240,
    devices=40,
    faults=12,
    mean_work=0.6,
    device_timeout=2.0,
    worker_lease=1.0,
    longest_pause=2.6,
    time_limit=130.0,
)
