"""A quick estimate of what is to come: each device's next legs, and when each mission ends.

It follows the optimizer's advice as far as that goes, and gives out the other tasks in one pass,
each to a near free device: in order of rank under `priority`, and else nearest first. It informs
people; no decision rests on it.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import dist, inf

from covey.dispatch import rules
from covey.model.graph import Graph
from covey.model.records import UNTOUCHED, Advice, DeviceRecord, FleetRecords, Leg
from covey.rules.nodes import DeviceNode, MissionNode, Skills, TaskNode
from covey.status.backlog import Backlog, rank
from covey.status.itinerary import Itinerary, MissionLeg, Offer

# Past either of these, legs aren't planned, and the finish follows from the amount of work.
MOST_TASKS = 25_000
MOST_PAIRS = 5_000_000
_NEAREST_COMPARED = 4


@dataclass
class Forecast:
    # By device, on the fleet's clock, after the leg that it has now.
    legs: dict[str, list[MissionLeg]] = field(default_factory=dict)
    # For each running mission, seconds from its start; none if the present devices can't finish it.
    finishes: dict[str, float | None] = field(default_factory=dict)


def forecast(records: FleetRecords, now: float) -> Forecast:
    running = [mission for mission in records.missions.values() if mission.state == "running"]
    pending = sum(mission.counts.get("pending", 0) for mission in running)
    schedule = _Schedule(records, now, [mission.id for mission in running])
    if pending > MOST_TASKS or pending * len(schedule.itineraries) > MOST_PAIRS:
        return Forecast(finishes=schedule.finishes_by_workload())
    schedule.link()
    if records.advice:
        schedule.follow(records.advice)
    schedule.give_out_the_rest()
    steps = {id: each.legs for id, each in schedule.itineraries.items() if each.legs}
    return Forecast(steps, schedule.finishes())


def current_leg(records: FleetRecords, device: DeviceRecord) -> MissionLeg | None:
    """What a device is doing; none if it is free, or has been told to stop."""
    assignment = device.assignment
    if assignment is None or assignment.cancelled_wall is not None:
        return None
    if assignment.trip:
        return MissionLeg(assignment.mission, None, assignment.trip)
    task = records.tasks.get(assignment.mission or "", {}).get(assignment.task or "")
    return (
        MissionLeg(assignment.mission, assignment.task, task.attempts[-1])
        if task and task.attempts
        else None
    )


class _Schedule:
    def __init__(self, records: FleetRecords, now: float, missions: list[str]) -> None:
        self._records, self._now, self._missions = records, now, missions
        settings = records.fleet.settings
        self._by_rank = settings.policy == "priority"
        self._send_ahead = settings.send_ahead and not self._by_rank
        self.itineraries: dict[str, Itinerary] = {}
        for id, record in sorted(records.devices.items()):
            if record.presence == "present":
                device = DeviceNode(records.device_specs[id], record, records.fleet.space)
                step = current_leg(records, record)
                self.itineraries[id] = Itinerary(device, step.leg if step else None, now)
        # The tasks still to place. A node's `release` grows as its predecessors are placed.
        self._open: dict[tuple[str | None, str | None], TaskNode] = {}
        self._skilled: dict[Skills, dict[Itinerary, None]] = {}

    def link(self) -> None:
        for id in self._missions:
            mission, states = MissionNode(self._records.missions[id]), self._records.tasks[id]
            specs = self._records.specs[id].values()
            graph = Graph([s for s in specs if states.get(s.id, UNTOUCHED).state == "pending"])
            chains = graph.chains([spec.duration for spec in graph.tasks])
            nodes = [TaskNode(mission, spec) for spec in graph.tasks]
            for i, task in enumerate(nodes):
                self._open[id, task.id] = task
                task.key = (-chains[i], graph.levels[i], task.id)
                task.release = max(task.release, self._now)
                task.successors = [nodes[j] for j in graph.successors[i]]
                for name in task.spec.after:
                    before = states.get(name, UNTOUCHED)
                    task.unassigned += before.state == "pending"
                    if before.state == "assigned":
                        task.release = max(task.release, before.attempts[-1].finish)

    def follow(self, advice: Advice) -> None:
        """Keep the advised order on each device, and work the times out afresh."""
        stops = [
            (stop.start, stop.finish, position, id)
            for id, route in advice.routes.items()
            if id in self.itineraries
            for position, stop in enumerate(route)
        ]
        for *_, position, id in sorted(stops):
            route, itinerary = advice.routes[id], self.itineraries[id]
            task = self._open.get((route[position].mission, route[position].task))
            if task is None or task.unassigned or not rules.eligible(itinerary.device, task):
                continue
            if position and route[position - 1].task is None:
                itinerary.recharge(task.mission.id)
            if offer := itinerary.offer(task, task.release, self._send_ahead):
                self._place(task, itinerary, offer)

    def give_out_the_rest(self) -> None:
        """Go from one moment at which a task is ready or a device is free to the next."""
        coming = [_by_time(task) for task in self._open.values() if not task.unassigned]
        busy = [(each.free, id) for id, each in self.itineraries.items()]
        heapq.heapify(coming)
        heapq.heapify(busy)
        ready = Backlog(self._records.fleet.space)
        work_left = sum(task.spec.duration for task in self._open.values())
        idle: dict[Itinerary, None] = {}
        while (coming or ready) and (coming or busy):
            now = min(queue[0][0] if queue else inf for queue in (coming, busy))
            while coming and coming[0][0] <= now:
                ready.add(heapq.heappop(coming)[2])
            while busy and busy[0][0] <= now:
                itinerary = self.itineraries[heapq.heappop(busy)[1]]
                if itinerary.free <= now:
                    idle[itinerary] = None
            while task := self._next(ready, idle, work_left):
                ready.remove(task)
                work_left -= task.spec.duration
                if best := self._choose(task, idle):
                    offer, itinerary = best
                    for successor in self._place(task, itinerary, offer):
                        heapq.heappush(coming, _by_time(successor))
                    idle.pop(itinerary, None)
                    heapq.heappush(busy, (itinerary.free, itinerary.device.id))

    def finishes(self) -> dict[str, float | None]:
        planned: dict[str | None, list[Leg]] = defaultdict(list)
        for itinerary in self.itineraries.values():
            for step in itinerary.legs:
                planned[step.mission].append(step.leg)
        unplaced = {mission for mission, _ in self._open}
        return {id: None if id in unplaced else self._end(id, planned[id]) for id in self._missions}

    def finishes_by_workload(self) -> dict[str, float | None]:
        """The longest chain left, or all the work that goes first shared among the devices."""
        records, finishes = self._records, dict[str, float | None].fromkeys(self._missions)
        loads: dict[int, dict[Skills, float]] = defaultdict(lambda: defaultdict(float))
        chains, needed = {}, {}
        for id in self._missions:
            states, specs = records.tasks[id], records.specs[id].values()
            left = [s for s in specs if states.get(s.id, UNTOUCHED).state == "pending"]
            elapsed = self._now - records.missions[id].started
            waits = [max(0.0, (spec.earliest_start or 0.0) - elapsed) for spec in left]
            ends = Graph(left).earliest_finishes([spec.duration for spec in left], waits)
            chains[id] = max(ends, default=0.0)
            needed[id] = {frozenset(requires) for requires in {spec.requires for spec in left}}
            for spec in left:
                loads[records.missions[id].priority][frozenset(spec.requires)] += spec.duration
        for id in self._missions:
            mission = records.missions[id]
            if not all(self._able(needs) for needs in needed[id]):
                continue
            ahead: dict[Skills, float] = defaultdict(float)
            for priority, load in loads.items():
                for needs, work in load.items() if priority >= mission.priority else ():
                    ahead[needs] += work if self._able(needs) else 0.0
            shares = [ahead[needs] / len(self._able(needs)) for needs in needed[id]]
            if shares:
                shares.append(sum(ahead.values()) / len(self.itineraries))
            rest = max([chains[id], *shares])
            finishes[id] = max(self._end(id, []), self._now + rest - mission.started)
        return finishes

    def _able(self, needs: Skills) -> dict[Itinerary, None]:
        if needs not in self._skilled:
            everyone = self.itineraries.values()
            self._skilled[needs] = {each: None for each in everyone if needs <= each.device.skills}
        return self._skilled[needs]

    def _next(
        self, ready: Backlog, idle: dict[Itinerary, None], work_left: float
    ) -> TaskNode | None:
        """The first task in rank that an idle device can do, or else one nearer to that device."""
        possible = (t for t in ready.firsts() if not self._able(t.needs).keys().isdisjoint(idle))
        first = min(possible, key=rank, default=None)
        if first is None or self._by_rank or first.point is None:
            return first
        # Its chain of work is longer than each device's share of the rest, so it can't wait.
        if -first.key[0] * len(self.itineraries) >= work_left:
            return first
        free = next(each for each in idle if each in self._able(first.needs))
        return ready.nearest(free.point, free.device.skills, first) if free.point else first

    def _choose(
        self, task: TaskNode, idle: dict[Itinerary, None]
    ) -> tuple[Offer, Itinerary] | None:
        """A near idle device if one can go straight away, or else whoever would finish first."""
        able, there = self._able(task.needs), task.point
        near = [each for each in idle if each in able and rules.wants(each.device, task)]
        if there and len(near) > _NEAREST_COMPARED:
            near.sort(key=lambda each: dist(each.point or there, there) / each.device.speed)
            del near[_NEAREST_COMPARED:]
        if best := self._best(task, near):
            offer, itinerary = best
            if offer.depart <= max(task.release, itinerary.free):
                return best
        return self._best(task, (each for each in able if rules.wants(each.device, task)))

    def _best(self, task: TaskNode, among: Iterable[Itinerary]) -> tuple[Offer, Itinerary] | None:
        offers = ((each.offer(task, task.release, self._send_ahead), each) for each in among)
        valid = ((offer, each) for offer, each in offers if offer)
        return min(valid, key=lambda pair: pair[0].finish, default=None)

    def _place(self, task: TaskNode, itinerary: Itinerary, offer: Offer) -> list[TaskNode]:
        """Returns the successors that have no other predecessor to place."""
        itinerary.take(task, offer)
        del self._open[task.mission.id, task.id]
        freed = []
        for successor in task.successors:
            successor.release = max(successor.release, offer.finish)
            successor.unassigned -= 1
            if not successor.unassigned:
                freed.append(successor)
        return freed

    def _end(self, mission: str, planned: list[Leg]) -> float:
        """As in a result: the last finish, with the flight home from each device's last task."""
        last: dict[str, tuple[float, float]] = {}
        legs = [leg for task in self._records.tasks[mission].values() for leg in task.attempts]
        for leg in (*legs, *planned):
            if leg.kind == "task" and leg.outcome in (None, "completed"):
                finish = leg.finish if leg.outcome else max(leg.finish, self._now)
                last[leg.device] = max(last.get(leg.device, (-inf, 0.0)), (finish, leg.way_home))
        zero = self._records.missions[mission].started
        return max((finish + home - zero for finish, home in last.values()), default=0.0)


def _by_time(task: TaskNode) -> tuple[float, object, TaskNode]:
    return task.release, rank(task), task
