"""The size and pace of a chaos run."""

from dataclasses import dataclass

FLEET = "chaos"
SPEEDUP = 60.0


@dataclass(frozen=True)
class Settings:
    """Times are wall seconds."""

    tasks: int = 7000
    devices: int = 80
    faults: int = 300
    seed: int = 1
    # None leaves the fleet with its default.
    policy: str | None = None
    mean_work: float = 1.0
    device_timeout: float = 3.0
    worker_lease: float = 2.0
    # Long pauses last from a little more than a lease up to this, which is past socket time-outs.
    longest_pause: float = 12.0
    # With 0, nothing waits for the replica, and the audit finds what failovers lose.
    min_replicas: int = 1
    time_limit: float = 3600.0


SHORT = Settings(
    tasks=400,
    devices=40,
    faults=20,
    mean_work=0.6,
    device_timeout=2.0,
    worker_lease=1.0,
    longest_pause=2.6,
    time_limit=240.0,
)
