"""Travel through the air: in the wind, and round the zones."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import inf
from typing import TYPE_CHECKING

from covey.model import Place
from covey.travel.geometry import Point, point_to_place, span
from covey.travel.ways import Obstacle, Travel
from covey.travel.wind import air_distance, is_too_strong

if TYPE_CHECKING:
    from covey.travel.zones.airspace import Airspace


class AirTravel(Travel, frozen=True, gc=False):
    """`speed` is the airspeed."""

    airspace: Airspace | None
    drift: complex

    def time(self, origin: Point | None, target: Point | None) -> float:
        if origin is None or target is None:
            return 0.0
        airspace, drift = self.airspace, self.drift
        if drift and origin != target and is_too_strong(drift):
            return inf
        if airspace and (detour := airspace.detour(origin, target, drift)):
            return detour.air_distance / self.speed
        if drift:
            return air_distance(origin, target, self.space, drift) / self.speed
        return span(origin, target, self.space) / self.speed

    def connects(self, origin: Point | None, target: Point | None) -> bool:
        if origin and target and self.airspace and not self.stays_down:
            return self.airspace.connects(origin, target)
        return self.time(origin, target) < inf

    def via(self, origin: Point | None, target: Point | None) -> tuple[Place, ...]:
        if origin is None or target is None or self.airspace is None or self.stays_down:
            return ()
        detour = self.airspace.detour(origin, target, self.drift)
        return tuple(point_to_place(turn, self.space) for turn in detour.turns) if detour else ()

    def obstacle(self, origin: Point | None, target: Point | None) -> Obstacle | None:
        if target and (zones := self.zones_on([target])):
            return Obstacle("zone", zones)
        if origin is None or target is None or self.connects(origin, target):
            return None
        if self.airspace is None or self.stays_down:
            return Obstacle("wind")
        return Obstacle("enclosed", self.airspace.zones_between(origin, target))

    def zones_on(self, points: Sequence[Point]) -> tuple[str, ...]:
        return self.airspace.zones_on(points) if self.airspace else ()

    def way_out(self, point: Point | None) -> Place | None:
        outside = self.airspace.way_out(point) if self.airspace and point else None
        return point_to_place(outside, self.space) if outside else None

    @property
    def stays_down(self) -> bool:
        return is_too_strong(self.drift)

    @property
    def is_straight(self) -> bool:
        return False

    @property
    def shape(self) -> Hashable:
        return self.space, self.airspace, self.drift

    def _straight(self, a: Point, b: Point, speed: float) -> float:
        # It could be blown downwind, but would never get back.
        if a != b and self.stays_down:
            return inf
        return air_distance(a, b, self.space, self.drift * (self.speed / speed)) / speed
