"""The seeded list of what is to go wrong."""

from collections.abc import Iterator, Sequence
from itertools import count, islice
from random import Random
from typing import Literal, NamedTuple

from covey.store.leases import LEASE_SECONDS
from load_tests.chaos.settings import Settings

Verb = Literal["kill", "pause"]

EVERYTHING = "everything"
# With no worker left to take over, devices time out, and then deliver late results.
EVERY_WORKER = "every worker"

_PAST_A_LEASE = LEASE_SECONDS + 0.4
_OVERLAPPING = 0.25


class Fault(NamedTuple):
    verb: Verb
    # A kind of service, of which the one that is doing the work is hit; or one of the two above.
    target: str
    # Until it is started again or resumed.
    seconds: float
    # It strikes while the one before is still going on.
    overlaps: bool = False


def plan_faults(settings: Settings, kinds: Sequence[str]) -> list[Fault]:
    """Round after round, each kind of service is killed and paused. Midway, all die at once."""
    random = Random(f"{settings.seed} faults")
    faults = list(islice(_rounds(settings, kinds, random), settings.faults - 1))
    faults.insert(len(faults) // 2, Fault("kill", EVERYTHING, 0.2))
    return faults


def _rounds(settings: Settings, kinds: Sequence[str], random: Random) -> Iterator[Fault]:
    for number in count():
        faults = [Fault("pause", EVERY_WORKER, settings.device_timeout + random.uniform(0.3, 1))]
        for kind in kinds:
            pauses = (
                random.uniform(_PAST_A_LEASE, min(2 * _PAST_A_LEASE, settings.longest_pause)),
                random.uniform(0.2, LEASE_SECONDS),
                settings.longest_pause,
                random.uniform(0.2, 2 * _PAST_A_LEASE),
            )
            faults.append(Fault("pause", kind, pauses[number % len(pauses)]))
            faults.append(Fault("kill", kind, random.uniform(0, settings.mean_work)))
        random.shuffle(faults)
        for fault in faults:
            yield fault._replace(overlaps=random.random() < _OVERLAPPING)
