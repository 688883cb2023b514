"""One device's expected future, leg by leg, within its hours and its battery."""

from math import inf
from typing import NamedTuple

from covey.dispatch import rules
from covey.model import to_place
from covey.model.records import Leg
from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import place_to_point


class MissionLeg(NamedTuple):
    """A leg, with the mission and the task that it is for. A planned leg has no assignment id."""

    mission: str | None
    task: str | None
    leg: Leg


class Offer(NamedTuple):
    """When a device would do a task if it were its next."""

    finish: float
    depart: float
    arrive: float
    start: float
    recharge_first: bool


class Itinerary:
    def __init__(self, device: DeviceNode, current: Leg | None, now: float) -> None:
        record = device.record
        self.device = device
        self.legs: list[MissionLeg] = []
        self.place = current.target if current else record.place
        self.point = place_to_point(self.place, device.space)
        self.free = max(now, device.available_from, current.finish if current else now)
        # As in the device's record: when the battery runs out, or what it will have on leaving.
        self._empty_at = record.empty_at
        self._charge = device.endurance if record.charge is None else record.charge
        if current and current.kind == "recharge":
            self._empty_at, self._charge = None, device.endurance

    def offer(self, task: TaskNode, ready: float, send_ahead: bool) -> Offer | None:
        """None if its hours or its range rule the task out."""
        return self._offer(task, ready, send_ahead, False) or self._offer(
            task, ready, send_ahead, True
        )

    def take(self, task: TaskNode, offer: Offer) -> MissionLeg:
        if offer.recharge_first:
            self.recharge(task.mission.id)
        device, target = self.device, to_place(task.spec.location) or self.place
        times = (offer.depart, offer.arrive, offer.start, offer.finish)
        leg = Leg("", "task", device.id, *times, self.place, target)
        if self._empty_at is None and self._charge < inf:
            self._empty_at = offer.depart + self._charge
        self.place, self.point, self.free = target, task.point or self.point, offer.finish
        if device.spec.return_to_base:
            leg.way_home = rules.travel_time(device, self.point, device.base)
        self.legs.append(MissionLeg(task.mission.id, task.id, leg))
        return self.legs[-1]

    def recharge(self, mission: str | None) -> None:
        device, base = self.device, self.device.record.base
        if self._empty_at is None and self._charge == device.endurance and self.place == base:
            return
        arrive, finish = self._recharge_times()
        leg = Leg("", "recharge", device.id, self.free, arrive, arrive, finish, self.place, base)
        self.legs.append(MissionLeg(mission, None, leg))
        self.place, self.point, self.free = base, device.base, finish
        self._empty_at, self._charge = None, device.endurance

    def _recharge_times(self) -> tuple[float, float]:
        arrive = self.free + rules.travel_time(self.device, self.point, self.device.base)
        return arrive, arrive + self.device.spec.recharge_time

    def _offer(self, task: TaskNode, ready: float, ahead: bool, recharge: bool) -> Offer | None:
        device = self.device
        point, free, empty_at, charge = self.point, self.free, self._empty_at, self._charge
        if recharge:
            if device.endurance == inf:
                return None
            point, free = device.base, self._recharge_times()[1]
            empty_at, charge = None, device.endurance
        travel, work = rules.travel_time(device, point, task.point), rules.work_time(device, task)
        depart = max(free, ready - travel if ahead else ready)
        for begin, end in device.breaks:
            if end > depart and depart + travel + work > begin + rules.TOLERANCE:
                depart = end
        finish, limit = depart + travel + work, device.available_until
        if charge < inf:
            way_home = rules.travel_time(device, task.point or point, device.base)
            limit = min(limit, (depart + charge if empty_at is None else empty_at) - way_home)
        if finish > limit + rules.TOLERANCE:
            return None
        return Offer(finish, depart, depart + travel, depart + travel, recharge)
