"""The physics of one UAV: where it is, and what is left in its battery."""

from msgspec import Struct

from covey.model import Device, Location, Place, to_location, to_place
from covey.travel.geometry import advance, distance


class SavedAirframe(Struct, array_like=True):
    """All that another worker needs to carry on with a UAV."""

    origin: Place | None
    target: Place | None
    geo: bool
    depart: float
    arrive: float
    took_off: float | None


class Airframe:
    """Moments are on the squadron's wall clock, and durations in simulated seconds.

    The battery drains from the moment of leaving, waiting included, until a recharge is over.
    """

    def __init__(self, spec: Device, speedup: float) -> None:
        self._spec, self._speedup = spec, speedup
        self._origin = self._target = spec.location
        self._depart = self._arrive = 0.0
        self._took_off: float | None = None

    def position(self, now: float) -> Location | None:
        if now >= self._arrive:
            return self._target
        share = (now - self._depart) / (self._arrive - self._depart)
        return advance(self._origin, self._target, share * distance(self._origin, self._target))

    def endurance_left(self, now: float) -> float | None:
        """Negative once the battery is overdrawn."""
        if self._spec.endurance is None or self._took_off is None:
            return self._spec.endurance
        return self._spec.endurance - (now - self._took_off) * self._speedup

    def set_out(self, target: Location | None, now: float, slowness: float) -> float:
        """Returns the moment of arrival."""
        self._origin = self.position(now)
        self._target = target or self._origin
        seconds = distance(self._origin, self._target) / self._spec.speed * slowness
        self._depart, self._arrive = now, now + seconds / self._speedup
        if self._took_off is None:
            self._took_off = now
        return self._arrive

    def halt(self, now: float) -> None:
        self._origin = self._target = self.position(now)
        self._depart = self._arrive = now

    def refill(self) -> None:
        self._took_off = None

    def snapshot(self) -> SavedAirframe:
        geo = self._target is not None and self._target.space == "geo"
        origin, target = to_place(self._origin), to_place(self._target)
        return SavedAirframe(origin, target, geo, self._depart, self._arrive, self._took_off)

    def restore(self, state: SavedAirframe) -> None:
        self._origin, self._target = (
            to_location(place, "geo" if state.geo else "plane")
            for place in (state.origin, state.target)
        )
        self._depart, self._arrive, self._took_off = state.depart, state.arrive, state.took_off
