"""What a policy sees of a fleet, and the few moves that it may make."""

from math import inf
from typing import NamedTuple, Protocol

from covey.dispatch import rules
from covey.dispatch.state import FleetState
from covey.dispatch.transitions import assignments
from covey.rules.nodes import DeviceNode, TaskNode


class Fit(NamedTuple):
    """A task that a device can take now, with the estimates if it does."""

    device: DeviceNode
    task: TaskNode
    travel: float
    work: float
    start: float


class Board:
    """Policies read `state` freely, but change it only through the methods here.

    `changed_tasks` and `changed_devices` hold what has changed since the policy's last
    turn began, its own moves included; on its first turn, everything.
    """

    def __init__(self, state: FleetState) -> None:
        self.state = state
        self.changed_tasks: dict[TaskNode, None] = {}
        self.changed_devices: dict[DeviceNode, None] = {}
        self.wake_at = inf

    def may_take(self, device: DeviceNode, task: TaskNode) -> bool:
        """It is eligible, and hasn't failed the task while another device could still try."""
        if not rules.eligible(device, task):
            return False
        failed_on = task.record.failed_on
        if device.id not in failed_on:
            return True
        failures = failed_on.count(device.id)
        return not any(
            other.record.presence == "present"
            and self.state.now <= other.available_until
            and failed_on.count(other.id) < failures
            and rules.eligible(other, task)
            and rules.in_range(other, task)
            for other in self.state.devices.values()
        )

    def may_hold(self, task: TaskNode) -> bool:
        return self.state.settings.send_ahead and not task.record.no_hold

    def fit(self, device: DeviceNode, task: TaskNode, ready_at: float = 0.0) -> Fit | None:
        """Hold an idle device and a pending task against every hard rule.

        For a task that isn't ready, `ready_at` is when its predecessors are expected to finish.
        """
        if not device.idle or not self.may_take(device, task):
            return None
        if task.standing != "ready":
            pending = task.record.state == "pending" and task.mission.record.state == "running"
            if not pending or not self.may_hold(task):
                return None
        now = self.state.now
        travel = rules.travel_time(device, device.point, task.point)
        work = rules.work_time(device, task)
        start = max(now + travel, ready_at, task.release)
        if start + work > rules.latest_finish(device, task, now) + rules.TOLERANCE:
            return None
        return Fit(device, task, travel, work, start)

    def assign(self, fit: Fit) -> None:
        """Send the device off; to hold, if the task isn't ready."""
        assert fit.device.idle and fit.task.record.state == "pending", f"{fit} is outdated"
        assignments.assign(self.state, fit.device, fit.task, fit.start)

    def lacks_charge(self, device: DeviceNode, task: TaskNode) -> bool:
        """Its battery keeps it from a task that it could do after a recharge."""
        if not rules.gains_by_recharging(device) or not self.may_take(device, task):
            return False
        there = task.point or device.point
        needed = rules.travel_time(device, device.point, there) + rules.work_time(device, task)
        needed += rules.travel_time(device, there, device.base)
        now = self.state.now
        return now + needed > rules.empty_at(device, now) and rules.in_range(device, task)

    def recharge(self, device: DeviceNode) -> bool:
        """Send a free device to recharge, also during a break, unless it would gain nothing."""
        record = device.record
        free = record.assignment is None and record.presence == "present"
        if not (free and self.state.now >= device.available_from):
            return False
        if gains := rules.gains_by_recharging(device):
            assignments.send_home(self.state, device, "recharge")
        return gains

    def withdraw(self, device: DeviceNode, reason: str) -> None:
        """Recall a holding device. It is idle again once it confirms."""
        assert device.holding, f"{device} isn't holding"
        assignments.withdraw(self.state, device, reason)

    def wake(self, time: float) -> None:
        """Ask for another turn by this later time. Until then the fleet isn't taken as stalled."""
        if time > self.state.now:
            self.wake_at = min(self.wake_at, time)


class Policy(Protocol):
    def decide(self, board: Board) -> None:
        """Make this instant's moves. Whatever it keeps between turns must be derivable anew."""
