"""The one place where a distance becomes a time, and a time a position."""

from typing import NamedTuple

from msgspec import Struct

from covey.model import Device, Location, Space
from covey.travel.geometry import Point, advance, distance, span, to_point


class Travel(Struct, frozen=True, gc=False):
    """How a device gets about. Devices with equal ones need the same time for any way."""

    top_speed: float
    space: Space | None

    def time(self, origin: Point | None, target: Point | None) -> float:
        """From one point to another; no time if either is absent."""
        return span(origin, target, self.space) / self.top_speed

    def least_time(self, length: float) -> float:
        """No way between points this far apart is quicker. Indexes prune with it."""
        return length / self.top_speed

    def farthest(self, seconds: float) -> float:
        """No point further off can be reached in this time."""
        return seconds * self.top_speed

    @property
    def pace(self) -> float:
        """Seconds a metre, from which the search's kernel works out what `time` does."""
        return 1 / self.top_speed


def travel_of(device: Device, space: Space | None) -> Travel:
    return Travel(device.speed, space)


class Way(NamedTuple):
    """A device's movement from one location to another."""

    origin: Location | None
    target: Location | None
    depart: float = 0.0
    arrive: float = 0.0

    def position(self, now: float) -> Location | None:
        if now >= self.arrive:
            return self.target
        share = (now - self.depart) / (self.arrive - self.depart) if now > self.depart else 0.0
        return advance(self.origin, self.target, share * distance(self.origin, self.target))

    def halted(self, now: float) -> "Way":
        here = self.position(now)
        return Way(here, here, now, now)


def set_out(
    device: Device,
    origin: Location | None,
    target: Location | None,
    now: float,
    slowness: float = 1.0,
) -> Way:
    """Without a target it stays where it is. The way takes `slowness` times its estimate."""
    travel = travel_of(device, origin.space if origin else None)
    seconds = travel.time(to_point(origin), to_point(target))
    return Way(origin, target or origin, now, now + seconds * slowness)
