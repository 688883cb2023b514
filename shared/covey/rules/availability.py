"""When a device is next free, where, and with what in its battery."""

from math import inf

from msgspec import Struct

from covey.model import Place
from covey.model.records import Leg
from covey.rules.nodes import DeviceNode
from covey.rules.work import expected_travel
from covey.travel.geometry import Point, place_to_point


class Availability(Struct, gc=False):
    device: DeviceNode
    free: float
    place: Place | None = None
    point: Point | None = None
    # A battery runs from take-off until a recharge. Before that, it will last for `charge`.
    empty_at: float | None = None
    charge: float = inf

    def runs_out(self, depart: float) -> float:
        """When its battery is empty, if it is under way from `depart` at the latest."""
        return depart + self.charge if self.empty_at is None else self.empty_at

    def charge_left(self) -> float:
        return self.charge if self.empty_at is None else self.empty_at - self.free

    def way_home(self) -> float:
        return way_home(self.device, self.point)

    def gains_by_recharging(self) -> bool:
        endurance = self.device.endurance
        if self.empty_at is not None or self.charge != endurance:
            return True
        # Full, but it may have arrived somewhere else than at its base.
        return endurance < inf and 0 < self.way_home() <= endurance - self.device.reserve

    def after(self, leg: Leg, free: float) -> "Availability":
        """Once it has done this leg."""
        device, empty_at = self.device, self.runs_out(leg.depart)
        point = place_to_point(leg.target, device.travel.space)
        drained = None if leg.kind == "recharge" or empty_at == inf else empty_at
        return Availability(device, free, leg.target, point, drained, device.endurance)


def availability(device: DeviceNode, free: float) -> Availability:
    """As its record has it: where it stands, or else where its present leg began."""
    record = device.record
    charge = device.endurance if record.charge is None else record.charge
    return Availability(device, free, record.place, device.point, record.empty_at, charge)


def way_home(device: DeviceNode, point: Point | None) -> float:
    """The time from a point to where the device recharges and ends its day."""
    return expected_travel(device, point, device.base)


def cautious_way_home(device: DeviceNode, point: Point | None) -> float:
    return device.travel.time(point, device.base) * device.travel_pace.cautious
