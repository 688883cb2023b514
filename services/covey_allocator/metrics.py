"""What the allocator counts as it goes. Levels, such as the lag, are read when they are scraped."""

from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

_BUCKETS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(f"covey_{name}", meaning, labels, registry=REGISTRY)


def _histogram(name: str, meaning: str) -> Histogram:
    return Histogram(f"covey_{name}_seconds", meaning, registry=REGISTRY, buckets=_BUCKETS)


DECISION = _histogram("decision", "Time to apply one batch, decide, and encode the outcome")
COMMIT = _histogram("commit", "Time to write one commit")
LOAD = _histogram("load", "Time to load a fleet from its records")
LEASE_CHANGES = _counter("lease_changes", "Leases won or lost", "change")
OUTAGES = _counter("redis_outages", "Times that Redis became unavailable")

_MESSAGES = _counter("messages", "Events and control messages committed", "fleet")
_SET_ASIDE = _counter("set_aside", "Messages set aside", "fleet")
_RETRIES = _counter("task_retries", "Assignments of a task that had been tried before", "fleet")
_BUGS = _counter("dispatch_errors", "Batches that raised an unexpected exception", "fleet")


class FleetCounters:
    def __init__(self, fleet: str) -> None:
        self._fleet = fleet
        self.messages = _MESSAGES.labels(fleet)
        self.set_aside = _SET_ASIDE.labels(fleet)
        self.retries = _RETRIES.labels(fleet)
        self.bugs = _BUGS.labels(fleet)

    def remove(self) -> None:
        for counter in (_MESSAGES, _SET_ASIDE, _RETRIES, _BUGS):
            with suppress(KeyError):
                counter.remove(self._fleet)
