"""The limit on how fast one device may send events."""

import time
from collections import Counter, OrderedDict

_BURST_SECONDS = 10.0


class EventRates:
    """A token bucket for each device, kept as the time at which it will be full again."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._full_at: OrderedDict[tuple[str, str], float] = OrderedDict()

    @property
    def burst(self) -> int:
        return int(self.per_second * _BURST_SECONDS)

    def admit(self, fleet: str, senders: Counter[str]) -> float:
        """Count these events and return 0, or else return the seconds until they would fit."""
        now, full_at = time.monotonic(), self._full_at
        while full_at and next(iter(full_at.values())) <= now:
            full_at.popitem(last=False)
        debts = {
            (fleet, id): max(0.0, full_at.get((fleet, id), now) - now) + count / self.per_second
            for id, count in senders.items()
        }
        if (excess := max(debts.values(), default=0.0) - _BURST_SECONDS) > 0:
            return excess
        for device, debt in debts.items():
            full_at[device] = now + debt
            full_at.move_to_end(device)
        return 0.0
