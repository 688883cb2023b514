"""What a fleet has learned about its estimates, in words, and how sure a forecast is."""

from collections.abc import Iterator
from math import exp, sqrt

from covey.model.fleet import FleetRecords
from covey.model.records import AS_DECLARED, Pace
from covey.model.specs import kind_of
from covey.status.views import Corrected, Correction

# As logarithms: how far off a forecast may be in any case, and an estimate that nothing confirms.
_LEAST_DOUBT = 0.07
_FIRST_DOUBT = 0.4


def corrections(records: FleetRecords) -> list[Correction]:
    """Only what differs from the estimates: the kinds of task, and then the devices."""
    return [each for each in _all(records) if round(each.factor, 1) != 1]


def finish_range(finish: float, elapsed: float, doubt: float) -> tuple[float, float]:
    """The forecast's doubt applies to the time that is left."""
    elapsed = min(finish, elapsed)
    left = finish - elapsed
    return elapsed + left * exp(-doubt), elapsed + left * exp(doubt)


def doubt_about(records: FleetRecords, mission: str) -> float:
    """The mean over the work that is left of how little is known about its kind."""
    work = total = 0.0
    for task in records.pending(mission):
        work += task.duration
        total += task.duration * _doubt(records.kinds.get(kind_of(task), AS_DECLARED))
    return _LEAST_DOUBT + (total / work if work else 0.0)


def _doubt(pace: Pace) -> float:
    count = len(pace.samples)
    return _FIRST_DOUBT / (1 + count) ** 2 + 2 * pace.spread / sqrt(count or 1)


def _all(records: FleetRecords) -> Iterator[Correction]:
    for kind, pace in sorted(records.kinds.items()):
        tasks = f"{kind} tasks" if kind else "tasks that need no skill"
        yield _correction(
            "kind", kind, pace, f"{tasks} take {pace.factor:.1f} times their estimate"
        )
    for id, device in sorted(records.devices.items()):
        if travel := device.travel_pace:
            message = f"{id} takes {travel.factor:.1f} times its estimate to travel"
            yield _correction("travel", id, travel, message)
        if work := device.work_pace:
            message = f"{id} takes {work.factor:.1f} times as long as others to work"
            yield _correction("work", id, work, message)


def _correction(of: Corrected, name: str, pace: Pace, message: str) -> Correction:
    samples = len(pace.samples) + len(pace.provisional)
    return Correction(of=of, name=name, factor=pace.factor, samples=samples, message=message)
