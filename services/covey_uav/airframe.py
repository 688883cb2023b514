"""The physics of one UAV: where it is, and what is left in its battery."""

from msgspec import Struct

from covey.model import Device, Location, Place, Space, to_location, to_place
from covey.travel.atlas import set_out
from covey.travel.ways import Way


class SavedAirframe(Struct, array_like=True):
    """All that another worker needs to carry on with a UAV."""

    origin: Place | None
    target: Place | None
    geo: bool
    depart: float
    arrive: float
    took_off: float | None


class Airframe:
    """Moments are on the squadron's clock, and durations in simulated seconds.

    The battery drains from the moment of leaving, waiting included, until a recharge is over.
    """

    def __init__(self, spec: Device, speedup: float) -> None:
        self._spec, self._speedup = spec, speedup
        self._way = Way(spec.location, spec.location)
        self._took_off: float | None = None

    def position(self, now: float) -> Location | None:
        return self._way.position(now)

    def endurance_left(self, now: float) -> float | None:
        """Negative once the battery is overdrawn."""
        if self._spec.endurance is None or self._took_off is None:
            return self._spec.endurance
        return self._spec.endurance - (now - self._took_off) * self._speedup

    def set_out(self, target: Location | None, now: float, slowness: float) -> float:
        """Returns the moment of arrival."""
        self._way = set_out(self._spec, self.position(now), target, now, slowness / self._speedup)
        if self._took_off is None:
            self._took_off = now
        return self._way.arrive

    def halt(self, now: float) -> None:
        self._way = self._way.halted(now)

    def refill(self) -> None:
        self._took_off = None

    def save(self) -> SavedAirframe:
        origin, target, depart, arrive, *_ = self._way
        geo = target is not None and target.space == "geo"
        return SavedAirframe(
            to_place(origin), to_place(target), geo, depart, arrive, self._took_off
        )

    def restore(self, saved: SavedAirframe) -> None:
        space: Space = "geo" if saved.geo else "plane"
        origin, target = to_location(saved.origin, space), to_location(saved.target, space)
        self._way, self._took_off = Way(origin, target, saved.depart, saved.arrive), saved.took_off
