"""The squadrons that should be flying, kept in the broker's Redis.

A Celery message only calls a squadron by name. Whoever then wins its lease flies it, so a copy of
the message is harmless. Workers call again any squadron whose lease has lapsed, which takes
seconds where Celery's own redelivery takes minutes.

A squadron is a hash. `flight` names the launch that it belongs to, `holder` the sortie that last
claimed it, and `state` is waiting, airborne or failed. `recalled` tells it to land.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import msgspec

from covey_uav.airframe import SavedAirframe
from covey_uav.clock import SavedClock

SQUADRONS = "covey:uav:squadrons"
WORKERS = "covey:uav:workers"

Verdict = Literal["fly", "land", "lost"]


def squadron_key(name: str) -> str:
    return f"covey:uav:squadron:{name}"


def lease_key(name: str) -> str:
    return f"covey:uav:lease:{name}"


@dataclass(frozen=True)
class Claim:
    orders: str
    zero: float | None
    saved: dict[str, SavedAirframe]
    clock: SavedClock


class Lease:
    """One sortie's hold on a squadron."""

    def __init__(self, broker: Any, name: str, holder: str, seconds: float) -> None:
        self._broker, self._keys = broker, [squadron_key(name), lease_key(name)]
        self._arguments = [holder, round(seconds * 1000)]

    def claim(self) -> Claim | None:
        """None if the squadron is flying elsewhere, or no longer wanted."""
        flat = self._run("claim")
        if not flat:
            return None
        fields = dict(zip(flat[::2], flat[1::2], strict=True))
        saved = {
            name.removeprefix("uav:"): msgspec.json.decode(state, type=SavedAirframe)
            for name, state in fields.items()
            if name.startswith("uav:")
        }
        zero = float(fields["zero"]) if "zero" in fields else None
        clock = msgspec.json.decode(fields.get("clock", "[]"), type=SavedClock)
        return Claim(fields["orders"], zero, saved, clock)

    def renew(self, fields: dict[str, Any]) -> Verdict:
        """Store these fields too, unless the squadron has passed to another sortie."""
        verdict: Verdict = self._run("renew", *(part for pair in fields.items() for part in pair))
        return verdict

    def release(self) -> None:
        self._run("release")

    def _run(self, script: str, *arguments: Any) -> Any:
        return self._broker.eval(_script(script), 2, *self._keys, *self._arguments, *arguments)


def vacant_squadrons(broker: Any) -> set[str]:
    """Those that should be flying and aren't. The ones that are over are struck off."""
    return set(broker.eval(_script("vacant"), 1, SQUADRONS, squadron_key(""), lease_key("")))


def report_for_duty(broker: Any, worker: str, room: int, seconds: float) -> None:
    """Say that a worker is alive, and for how many more squadrons it has room."""
    broker.hset(WORKERS, worker, f"{broker.time()[0] + seconds} {room}")


def workers_on_duty(broker: Any) -> dict[str, int]:
    """Each live worker, with its room."""
    now, alive = broker.time()[0], {}
    for worker, entry in broker.hgetall(WORKERS).items():
        until, room = entry.split()
        if float(until) >= now:
            alive[worker] = int(room)
        else:
            broker.hdel(WORKERS, worker)
    return alive


@cache
def _script(name: str) -> str:
    return files("covey_uav").joinpath("lua", f"{name}.lua").read_text()
