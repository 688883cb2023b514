"""The physics of one UAV: where it is, and what is left in its battery."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from msgspec import Struct

from covey.model import Device, Location, Place, Space, to_location, to_place
from covey.travel.atlas import Atlas, set_out, travel_of
from covey.travel.geometry import point_of
from covey.travel.ways import Travel, Way


class SavedAirframe(Struct, array_like=True):
    """All that another worker needs to carry on with a UAV."""

    origin: Place | None
    target: Place | None
    geo: bool
    depart: float
    arrive: float
    took_off: float | None
    via: tuple[Place | None, ...] = ()
    shares: tuple[float, ...] = ()


class _Manner(NamedTuple):
    """How the present way is being flown, so that the rest of it can be timed again."""

    slowness: float
    on_path: bool = False
    most_speed: float | None = None


class Airframe:
    """Moments are on the squadron's clock, and durations in simulated seconds.

    The battery drains from the moment of leaving, waiting included, until a recharge is over.
    It flies the way that it is given, and avoids no zone by itself.
    """

    def __init__(self, spec: Device, speedup: float) -> None:
        self._spec, self._speedup = spec, speedup
        self._atlas: Atlas | None = None
        self._way = Way(spec.location, spec.location)
        self._manner: _Manner | None = None
        self._took_off: float | None = None

    def position(self, now: float) -> Location | None:
        return self._way.position(now)

    def arrival(self) -> float:
        """Infinite while the wind, or its network, lets it get nowhere."""
        return self._way.arrive

    def endurance_left(self, now: float) -> float | None:
        """Negative once the battery is overdrawn."""
        if self._spec.endurance is None or self._took_off is None:
            return self._spec.endurance
        return self._spec.endurance - (now - self._took_off) * self._speedup

    def set_out(
        self, target: Location | None, now: float, slowness: float, via: Sequence[Location] = ()
    ) -> float:
        """Returns the moment of arrival."""
        self._move(via, target, now, _Manner(slowness))
        return self.arrival()

    def follow(
        self, path: Sequence[Location], now: float, slowness: float, most_speed: float | None
    ) -> None:
        """From the path's first point, where it is."""
        self._move(path[1:-1], path[-1], now, _Manner(slowness, True, most_speed))

    def enter(self, atlas: Atlas, now: float) -> bool:
        """The world has changed. Says whether that changes the rest of its way."""
        before, self._atlas = self._travel(), atlas
        if self._manner is None or now >= self.arrival() or self._travel() == before:
            return False
        self._move(self._way.ahead(now), self._way.target, now, self._manner)
        return True

    def halt(self, now: float) -> None:
        self._way, self._manner = self._way.halted(now), None

    def refill(self) -> None:
        self._took_off = None

    def save(self) -> SavedAirframe:
        # JSON has no infinity, and a UAV that never arrives hasn't moved.
        way = self._way if self.arrival() < inf else self._way.halted(self._way.depart)
        geo = way.target is not None and way.target.space == "geo"
        origin, target, *via = (to_place(at) for at in (way.origin, way.target, *way.via))
        return SavedAirframe(
            origin, target, geo, way.depart, way.arrive, self._took_off, tuple(via), way.shares
        )

    def restore(self, saved: SavedAirframe) -> None:
        space: Space = "geo" if saved.geo else "plane"
        origin, target = to_location(saved.origin, space), to_location(saved.target, space)
        via = tuple(turn for place in saved.via if (turn := to_location(place, space)))
        self._way = Way(origin, target, saved.depart, saved.arrive, via, saved.shares)
        self._took_off = saved.took_off

    def _move(
        self, via: Sequence[Location], target: Location | None, now: float, manner: _Manner
    ) -> None:
        here, slowness = self.position(now), manner.slowness / self._speedup
        if manner.on_path and here and target:
            path, travel = (here, *via, target), self._travel()
            seconds = travel.through([point_of(each) for each in path], manner.most_speed)
            self._way = travel.way_along(path, now, now + seconds * slowness, manner.most_speed)
        else:
            self._way = set_out(self._spec, here, target, now, slowness, self._atlas, via)
        self._manner = manner
        if self._took_off is None:
            self._took_off = now

    def _travel(self) -> Travel:
        target = self._way.target
        return travel_of(self._spec, target.space if target else None, self._atlas)
