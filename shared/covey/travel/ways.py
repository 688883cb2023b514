"""The one place where a distance becomes a time, and a time a position.

`Travel` goes straight. `flying` and `roads` hold the kinds that the world gets in the way of.
"""

from bisect import bisect_right
from collections.abc import Hashable, Sequence
from itertools import accumulate, pairwise
from math import inf
from typing import Literal, NamedTuple

from msgspec import Struct

from covey.model import Location, Place, Space, to_location
from covey.travel.geometry import Point, advance, distance, point_of, span


class Obstacle(NamedTuple):
    """Why there is no way. `names` are the ids of zones, or the name of a network."""

    kind: Literal["zone", "enclosed", "wind", "network"]
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        names = ", ".join(map(repr, self.names))
        zones = f"the no-fly zone{'s' if len(self.names) > 1 else ''} {names}"
        return {
            "zone": f"it lies in {zones}",
            "enclosed": f"it is cut off by {zones}",
            "wind": "the wind is too strong to make headway",
            "network": f"the network {names} has no way there",
        }[self.kind]


class Way(NamedTuple):
    """A device's movement from one location to another."""

    origin: Location | None
    target: Location | None
    depart: float = 0.0
    arrive: float = 0.0
    via: tuple[Location, ...] = ()
    # The share of the whole time after which each turning point is reached.
    shares: tuple[float, ...] = ()

    def position(self, now: float) -> Location | None:
        if now >= self.arrive:
            return self.target
        share = self._share(now)
        passed = bisect_right(self.shares, share)
        last, since = self.origin, 0.0
        if passed:
            last, since = self.via[passed - 1], self.shares[passed - 1]
        following, until = self.target, 1.0
        if passed < len(self.via):
            following, until = self.via[passed], self.shares[passed]
        covered = (share - since) / (until - since) if until > since else 1.0
        return advance(last, following, covered * distance(last, following))

    def ahead(self, now: float) -> tuple[Location, ...]:
        """The turning points that are still to come."""
        return () if now >= self.arrive else self.via[bisect_right(self.shares, self._share(now)) :]

    def halted(self, now: float) -> "Way":
        here = self.position(now)
        return Way(here, here, now, now)

    def _share(self, now: float) -> float:
        return (now - self.depart) / (self.arrive - self.depart) if now > self.depart else 0.0


class Travel(Struct, frozen=True, gc=False):
    """How a device gets about. Devices with equal ones need the same time for any way."""

    speed: float
    space: Space | None
    # Over the ground, with the wind behind it or on the fastest road.
    top_speed: float

    def time(self, origin: Point | None, target: Point | None) -> float:
        """From one point to another; no time if either is absent, and infinite without a way."""
        return span(origin, target, self.space) / self.speed

    def connects(self, origin: Point | None, target: Point | None) -> bool:
        """Whether `time` is finite, which may be much quicker to tell."""
        return self.time(origin, target) < inf

    def via(self, origin: Point | None, target: Point | None) -> tuple[Place, ...]:
        """The turning points that the device is told."""
        return ()

    def obstacle(self, origin: Point | None, target: Point | None) -> Obstacle | None:
        """Why `time` is infinite, if it is."""
        return None

    def through(self, points: Sequence[Point], speed: float | None = None) -> float:
        """Straight from each point to the next, at `speed` at most, whatever zones lie between."""
        speed = min(self.speed, speed or inf)
        return sum(self._straight(a, b, speed) for a, b in pairwise(points))

    def along(self, points: Sequence[Point], speed: float | None = None) -> float:
        """The time on a path, which no detour may leave."""
        return inf if self.zones_on(points) else self.through(points, speed)

    def obstacle_along(
        self, points: Sequence[Point], speed: float | None = None
    ) -> Obstacle | None:
        """Why `along` is infinite, if it is."""
        if zones := self.zones_on(points):
            return Obstacle("zone", zones)
        return Obstacle("wind") if self.through(points, speed) == inf else None

    def zones_on(self, points: Sequence[Point]) -> tuple[str, ...]:
        """The ids of the zones that a line, or a single point, enters and that bar this device."""
        return ()

    def way_out(self, point: Point | None) -> Place | None:
        """The nearest place outside the zones, if the point lies in one."""
        return None

    def least_time(self, length: float) -> float:
        """No way between points this far apart is quicker. Indexes prune with it."""
        return length / self.top_speed

    def farthest(self, seconds: float) -> float:
        """No point further off can be reached in this time."""
        return seconds * self.top_speed

    @property
    def stays_down(self) -> bool:
        """Whether the wind is too strong for it."""
        return False

    @property
    def is_straight(self) -> bool:
        """Whether every time is the distance divided by `speed`."""
        return True

    @property
    def finds_own_way(self) -> bool:
        """Whether it takes a way that isn't known, rather than the turning points it is told."""
        return False

    @property
    def shape(self) -> Hashable:
        """Devices with equal ones have times in inverse proportion to their speeds."""
        return self.space

    @property
    def pace(self) -> float:
        """Seconds a metre, from which the search's kernel works out what `time` does."""
        return 1 / self.speed

    def way(
        self,
        origin: Location | None,
        target: Location | None,
        depart: float,
        arrive: float,
        via: Sequence[Location] | None = None,
    ) -> Way:
        """The movement between two moments: by the quickest way, or else through `via`."""
        if origin is None or target is None:
            return Way(origin, target or origin, depart, arrive)
        if via is None:
            places = self.via(point_of(origin), point_of(target))
            via = [turn for place in places if (turn := to_location(place, self.space))]
        return self.way_along((origin, *via, target), depart, arrive)

    def way_along(
        self, path: Sequence[Location], depart: float, arrive: float, speed: float | None = None
    ) -> Way:
        """The movement straight from each location to the next, at `speed` at most."""
        origin, *via, target = path
        if not via:
            return Way(origin, target, depart, arrive)
        hops = list(pairwise(map(point_of, path)))
        seconds = [self.through(hop, speed) for hop in hops]
        if inf in seconds:
            seconds = [span(a, b, self.space) for a, b in hops]
        return Way(origin, target, depart, arrive, tuple(via), shares_of(seconds))

    def _straight(self, a: Point, b: Point, speed: float) -> float:
        return span(a, b, self.space) / speed


def shares_of(seconds: Sequence[float]) -> tuple[float, ...]:
    """The share of the total that has passed after each part but the last."""
    *sums, total = accumulate(seconds)
    return tuple(each / total if total else 0.0 for each in sums)
