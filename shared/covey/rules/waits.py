"""For how long a device may wait in the field, whether it is idle or holds at a task."""

from math import inf

from covey.model import FleetSettings
from covey.rules.availability import availability, way_home
from covey.rules.legs import LegPlan, plan_leg
from covey.rules.nodes import DeviceNode, TaskNode

# A device that waits in the field turns home with this share of its endurance to spare, and with
# this many wall seconds for the command to reach it.
_RESERVE = 0.02
_DELIVERY_WALL = 0.05
# A hold is given up once it is overdue by twice what the whole leg was expected to take, but
# never by less than this many seconds on the fleet's clock, or on the wall clock.
_LEAST_PATIENCE = 60.0
_LEAST_PATIENCE_WALL = 5.0


def reserve(device: DeviceNode, settings: FleetSettings) -> float:
    """The endurance that a device has to spare when it is turned home."""
    return _RESERVE * (device.spec.endurance or 0.0) + _DELIVERY_WALL * settings.speedup


def turn_home_at(device: DeviceNode, settings: FleetSettings) -> float:
    """When a free device must leave for its base."""
    if (empty_at := device.record.empty_at) is None:
        return inf
    return empty_at - way_home(device, device.point) - reserve(device, settings)


def wants_home(device: DeviceNode) -> bool:
    record = device.record
    if record.empty_at is not None:
        return True
    away = record.base is not None and record.place != record.base
    return away and device.spec.return_to_base and record.last_mission is not None


def patience(length: float, settings: FleetSettings) -> float:
    """For how long something that was to take this long may be overdue."""
    return max(_LEAST_PATIENCE, _LEAST_PATIENCE_WALL * settings.speedup, 2 * length)


def present_plan(device: DeviceNode, task: TaskNode) -> LegPlan:
    """The leg that it is on, held against its hours and its battery as they are now."""
    return plan_leg(availability(device, task.record.attempts[-1].depart), task)


def give_up_at(device: DeviceNode, task: TaskNode) -> float:
    """The last moment at which a holding device may be told to start."""
    assignment, plan = device.record.assignment, present_plan(device, task)
    assert assignment and assignment.patience is not None
    return min(assignment.patience, min(plan.hours_limit, plan.battery_limit) - plan.work)
