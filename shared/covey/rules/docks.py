"""The places where a device may recharge, and how it gets from one to another on its battery."""

from collections.abc import Sequence
from itertools import filterfalse
from math import inf
from operator import itemgetter
from typing import NamedTuple

from covey.model import Place
from covey.rules.rounding import TOLERANCE
from covey.travel.caches import remember
from covey.travel.geometry import Point, place_to_point, span
from covey.travel.ways import Travel

_MOST_REMEMBERED = 1000


class Hops(NamedTuple):
    """The seconds until a device has recharged at each of these docks in turn."""

    seconds: float
    places: tuple[Place, ...]


class Docks:
    """A device's base, which comes first, and its docks.

    All times are as declared. `full` is for how long it can travel on a full battery.
    """

    def __init__(
        self, travel: Travel, places: Sequence[Place], recharge_time: float, must_return: bool
    ) -> None:
        self._travel, self._recharge_time, self._must_return = travel, recharge_time, must_return
        self._points = {place: p for place in places if (p := place_to_point(place, travel.space))}
        self.places, self.points = tuple(self._points), tuple(self._points.values())
        self._between: dict[tuple[Place, Place], float] = {}
        self._nearest: dict[tuple[Point | None, float], tuple[float, Place]] = {}
        self._reachable: tuple[object, dict[Place, Hops]] | None = None
        self._usable: tuple[float, Sequence[Place]] | None = None

    def usable(self, full: float) -> Sequence[Place]:
        """A device that must return uses only those from which it can, if there are any."""
        if not self._must_return:
            return self.places
        if self._usable is None or self._usable[0] != full:
            base = self.places[0]
            found, others = (
                [] if self._travel.zones_on(self.points[:1]) else [base],
                self.places[1:],
            )
            for nearer in found:
                leads_home = {place: self._hop(place, nearer, full) < inf for place in others}
                found += filter(leads_home.get, others)
                others = tuple(filterfalse(leads_home.get, others))
            self._usable = full, found or self.places
        return self._usable[1]

    def nearest(self, point: Point | None, full: float) -> tuple[float, Place]:
        """The time to it is infinite if there is a way to none."""
        if known := self._nearest.get((point, full)):
            return known
        least, nearest = inf, self.places[0]
        bounds = ((self._at_least(point, self._points[each]), each) for each in self.usable(full))
        for bound, place in sorted(bounds, key=itemgetter(0)):
            if bound >= least:
                break
            if (time := self._travel.time(point, self._points[place])) < least:
                least, nearest = time, place
        return remember(self._nearest, (point, full), (least, nearest), _MOST_REMEMBERED)

    def reachable(
        self, point: Point | None, left: float, full: float, is_full: bool
    ) -> dict[Place, Hops]:
        """The quickest hops to each dock, for a device that can still travel for `left` seconds.

        With too little left for any, it makes for the nearest.
        """
        # A policy asks this for one task after another.
        if self._reachable is None or self._reachable[0] != (point, left, full, is_full):
            self._reachable = (point, left, full, is_full), self._hops(point, left, full, is_full)
        return self._reachable[1]

    def _hops(
        self, point: Point | None, left: float, full: float, is_full: bool
    ) -> dict[Place, Hops]:
        places, (least, _) = self.usable(full), self.nearest(point, full)
        found, tentative = {}, {}
        for place in places if least < inf else ():
            dock = self._points[place]
            if dock == point and is_full:
                tentative[place] = Hops(0.0, ())
            elif (time := self._time_within(point, dock, max(left, least))) < inf:
                tentative[place] = Hops(time + self._recharge_time, (place,))
        while tentative:
            last = min(tentative, key=tentative.__getitem__)
            hops = found[last] = tentative.pop(last)
            for place in (place for place in places if place not in found):
                seconds = hops.seconds + self._hop(last, place, full) + self._recharge_time
                if seconds < (tentative[place].seconds if place in tentative else inf):
                    tentative[place] = Hops(seconds, (*hops.places, place))
        return found

    def _hop(self, origin: Place, target: Place, full: float) -> float:
        """Infinite if a full battery doesn't last for it."""
        if (time := self._between.get((origin, target))) is None:
            a, b = self._points[origin], self._points[target]
            if self._at_least(a, b) > full + TOLERANCE:
                return inf
            # Nothing takes off in a zone.
            time = inf if self._travel.zones_on([a]) else self._travel.time(a, b)
            self._between[origin, target] = time
        return time if time <= full + TOLERANCE else inf

    def _time_within(self, origin: Point | None, target: Point, seconds: float) -> float:
        if self._at_least(origin, target) > seconds + TOLERANCE:
            return inf
        time = self._travel.time(origin, target)
        return time if time <= seconds + TOLERANCE else inf

    def _at_least(self, origin: Point | None, target: Point) -> float:
        """Much cheaper than finding the way."""
        return self._travel.least_time(span(origin, target, self._travel.space))
