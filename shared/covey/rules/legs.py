"""What a leg costs: when it leaves, how long it takes, and whether hours and battery allow it.

`covey.search.kernels.legs` is the only twin of this, and a differential test holds it to it.
"""

from math import inf
from typing import Literal

from msgspec import Struct

from covey.model import Place, Space, to_location, to_place
from covey.model.records import DeviceRecord, Leg
from covey.model.specs import exit_of
from covey.rules.availability import Availability, cautious_way_home, way_home
from covey.rules.hours import TOLERANCE, duty_ends, past_breaks
from covey.rules.nodes import DeviceNode, TaskNode
from covey.rules.work import work_time
from covey.travel.ways import Way

Departure = Literal["at_once", "just_in_time", "when_ready"]
TripKind = Literal["recharge", "go_home"]


class LegPlan(Struct, gc=False):
    """The estimates if a device takes a task next."""

    origin: Availability
    task: TaskNode
    depart: float
    travel: float
    start: float
    work: float
    finish: float
    # Travel and work as declared, with nothing learned.
    declared: float
    # The last moments to finish, and still keep its hours and get home on its battery.
    hours_limit: float
    battery_limit: float
    recharge_first: Leg | None = None

    @property
    def possible(self) -> bool:
        return self.finish <= min(self.hours_limit, self.battery_limit) + TOLERANCE

    @property
    def within_hours(self) -> bool:
        return self.finish <= self.hours_limit + TOLERANCE

    @property
    def within_battery(self) -> bool:
        return self.finish <= self.battery_limit + TOLERANCE

    def record(self, assignment: str = "") -> Leg:
        origin, device, arrive = self.origin, self.origin.device, self.depart + self.travel
        leg = Leg(assignment, "task", device.id, self.depart, arrive, self.start, self.finish)
        leg.origin, leg.target = origin.place, to_place(exit_of(self.task.spec)) or origin.place
        if device.spec.return_to_base:
            leg.way_home = way_home(device, self.task.exit or origin.point)
        return leg


def plan_leg(
    origin: Availability,
    task: TaskNode,
    ready: float = 0.0,
    leave: Departure = "at_once",
    may_delay: bool = False,
) -> LegPlan:
    """The leg to a task that may start at `ready`. Skills and interests aren't checked here.

    With `may_delay`, the device first waits out its breaks, and recharges if it has to.
    """
    device, depart, pace = origin.device, origin.free, task.pace
    way, stay = device.travel.time(origin.point, task.entry), work_time(device, task)
    travel, work = way * device.travel_pace.factor, stay * pace.factor * device.work_pace.factor
    # For hours and battery, nothing is quicker than declared, or than it has often been.
    slow_travel = way * device.travel_pace.cautious
    slow_work = stay * pace.cautious * device.work_pace.cautious
    if leave != "at_once":
        depart = max(depart, ready - travel if leave == "just_in_time" else ready)
    if may_delay:
        depart = past_breaks(device, depart, slow_travel, ready, slow_work)
    start = max(depart + travel, ready)
    finish, hours, battery = start + work, duty_ends(device, depart), origin.runs_out(depart)
    if battery < inf:
        battery -= cautious_way_home(device, task.exit or origin.point) + device.reserve
    if battery < inf or hours < inf:
        margin = max(depart + slow_travel, ready) + slow_work - finish
        hours, battery = hours - margin, battery - margin
    plan = LegPlan(origin, task, depart, travel, start, work, finish, way + stay, hours, battery)
    if may_delay and not plan.within_battery and origin.gains_by_recharging():
        trip = plan_trip(origin, "recharge")
        plan = plan_leg(origin.after(trip, trip.finish), task, ready, leave, may_delay)
        plan.recharge_first = trip
    return plan


def plan_trip(origin: Availability, kind: TripKind, assignment: str = "") -> Leg:
    """The leg to the base. Without a base, a device recharges where it is."""
    device, depart = origin.device, origin.free
    arrive = depart + origin.way_home()
    finish = arrive + (device.spec.recharge_time if kind == "recharge" else 0.0)
    base = device.record.base or origin.place
    return Leg(assignment, kind, device.id, depart, arrive, arrive, finish, origin.place, base)


def from_base(device: DeviceNode, task: TaskNode) -> LegPlan:
    """The leg on a full battery, leaving at time zero."""
    base = Availability(device, 0.0, point=device.base or device.point, charge=device.endurance)
    return plan_leg(base, task)


def in_range(device: DeviceNode, task: TaskNode) -> bool:
    return device.endurance == inf or from_base(device, task).within_battery


def position(
    device: DeviceRecord, leg: Leg | None, now: float, space: Space | None
) -> Place | None:
    """Where a device last said it was, if it has since it set out; or else by dead reckoning."""
    if leg is None or device.placed_at is not None:
        return device.place
    origin, target = to_location(leg.origin, space), to_location(leg.target, space)
    way = Way(origin, target, leg.depart, leg.arrive)
    return leg.target if leg.started else to_place(way.position(now))


def is_working(leg: Leg, now: float) -> bool:
    # A device needn't report its start, so the estimate counts too.
    return leg.started or (leg.allowed is not None and leg.start <= now)
