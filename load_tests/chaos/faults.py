"""The seeded list of what is to go wrong."""

from collections.abc import Iterator
from itertools import count, islice
from random import Random
from typing import Literal, NamedTuple

from covey.store.leases import LEASE_SECONDS
from load_tests.chaos.settings import Settings

Verb = Literal["kill", "pause", "cut", "one-way", "slow", "failover"]

KINDS = ("redis", "planner", "allocator", "optimizer", "uav")
NETWORK_VERBS: tuple[Verb, ...] = ("cut", "one-way", "slow")
LINKS = (
    "allocator to redis",
    "planner to redis",
    "devices to redis",
    "replica to redis",
    "sentinel to redis",
    "devices to planner",
    "requester to planner",
)
# In either failover, the replica has stopped hearing from the master a little earlier.
MASTER_DIES = "master dies"
# It goes on answering the services, but the sentinel and the replica no longer reach it.
MASTER_ISOLATED = "master isolated"
EVERYTHING = "everything"
# With no worker left to take over, devices time out, and then deliver late results.
EVERY_WORKER = "every worker"

_PAST_A_LEASE = LEASE_SECONDS + 0.4
_OVERLAPPING = 0.25
# The share of network faults that may outlast the sockets' time-outs.
_LONG = 0.1


class Fault(NamedTuple):
    verb: Verb
    # A kind of service, of which the busy one is hit; a link; or one of the constants above.
    target: str
    # Until it is started again, resumed or repaired. A failover lasts until it has happened.
    seconds: float
    # It strikes while the one before is still going on.
    overlaps: bool = False
    # A one-way link carries requests but no replies, or else the other way round.
    loses_replies: bool = False
    # What a broken link has held back is lost with its connections, rather than delivered late.
    resets: bool = False


def plan_faults(settings: Settings) -> list[Fault]:
    """Round after round, each service and each link fails. Midway, all die at once."""
    random = Random(f"{settings.seed} faults")
    faults = list(islice(_rounds(settings, random), settings.faults - 1))
    faults.insert(len(faults) // 2, Fault("kill", EVERYTHING, 0.2))
    return faults


def _rounds(settings: Settings, random: Random) -> Iterator[Fault]:
    for number in count():
        faults = [Fault("pause", EVERY_WORKER, settings.device_timeout + random.uniform(0.3, 1))]
        for kind in KINDS:
            pauses = (
                random.uniform(_PAST_A_LEASE, min(2 * _PAST_A_LEASE, settings.longest_pause)),
                random.uniform(0.2, LEASE_SECONDS),
                settings.longest_pause,
                random.uniform(0.2, 2 * _PAST_A_LEASE),
            )
            faults.append(Fault("pause", kind, pauses[number % len(pauses)]))
            faults.append(Fault("kill", kind, random.uniform(0, settings.mean_work)))
        for place, link in enumerate(LINKS):
            verb = NETWORK_VERBS[(number + place) % len(NETWORK_VERBS)]
            longest = settings.longest_pause if random.random() < _LONG else 1.5 * _PAST_A_LEASE
            seconds = random.uniform(0.3, min(longest, settings.longest_pause))
            loses_replies, resets = random.random() < 0.5, random.random() < 0.5
            faults.append(Fault(verb, link, seconds, False, loses_replies, resets))
        faults.append(Fault("failover", (MASTER_ISOLATED, MASTER_DIES)[number % 2], 0.0))
        random.shuffle(faults)
        for fault in faults:
            yield fault._replace(overlaps=random.random() < _OVERLAPPING)
