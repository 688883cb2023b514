"""Keeps the leases alive from a thread of its own, so that it never waits behind dispatching."""

import asyncio
import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf

from covey.backoff import Backoff
from covey.store import leases
from covey.store.connection import UNAVAILABLE, Client, connect
from covey.store.keys import GATEWAYS, Gateway
from covey.store.leases import LEASE_SECONDS, Beat
from covey.store.outages import cause_of
from covey_allocator import metrics

log = logging.getLogger(__name__)

_INTERVAL = 0.25
# A longer gap means that Redis or this process was away, and that devices may have gone unheard.
LONGEST_GAP = 1.25
# If the dispatching loop hasn't turned for this long, it is stuck, and the leases are let go.
_STUCK_AFTER = 120.0


class LeaseKeeper:
    """`on_beat` is called in the keeper's thread."""

    def __init__(self, url: str, on_beat: Callable[[Beat], object]) -> None:
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(3)}"
        self.declined: frozenset[str] = frozenset()
        # Those of its fleets that should have a standby.
        self.large: frozenset[str] = frozenset()
        # Why the last heartbeat failed, if it did.
        self.outage: str | None = None
        self._url, self._on_beat = url, on_beat
        self._outbid: dict[str, int] = {}
        self._last_beat, self._last_turn = -inf, time.monotonic()
        self._listening_since = 0.0
        self._gateways: dict[Gateway, float | None] = dict.fromkeys(GATEWAYS)
        self._stopping = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    @property
    def connected(self) -> bool:
        return time.monotonic() - self._last_beat < LEASE_SECONDS

    @property
    def healthy(self) -> bool:
        return self._thread.is_alive() and time.monotonic() - self._last_turn < _STUCK_AFTER

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join(LEASE_SECONDS)

    def note_turn(self) -> None:
        self._last_turn = time.monotonic()

    def decline(self, fleet: str) -> None:
        """Leave the fleet to other allocators, until Redis has been away."""
        self.declined |= {fleet}

    def outbid(self, fleet: str, fence: int) -> None:
        """If the lease is still ours, its token must exceed this one."""
        self._outbid[fleet] = fence

    def excuses(self, now: float) -> dict[Gateway | None, float]:
        """Until when the platform, and each gateway, may not have been listening."""
        in_a_gap = time.monotonic() - self._last_beat > LONGEST_GAP
        excuses: dict[Gateway | None, float] = {None: now if in_a_gap else self._listening_since}
        for via, since in self._gateways.items():
            excuses[via] = since or now
        return excuses

    async def _run(self) -> None:
        redis = connect(self._url)
        await self._keep(redis)
        with suppress(*UNAVAILABLE):
            await leases.resign(redis, self.name)
        await redis.aclose()

    async def _keep(self, redis: Client) -> None:
        backoff = Backoff(longest=0.5)
        epoch, declined, large, unowned_since = b"", self.declined, self.large, inf
        while not self._stopping:
            if not self.healthy:
                await asyncio.sleep(_INTERVAL)
                continue
            outbid, self._outbid = self._outbid, {}
            if outbid or (declined, large) != (self.declined, self.large) or unowned_since < inf:
                epoch, declined, large = b"", self.declined, self.large
            # What the others haven't taken by now, they have declined.
            greedy = time.monotonic() - unowned_since > LEASE_SECONDS
            try:
                beat = await leases.beat(
                    redis,
                    self.name,
                    epoch,
                    declined=declined,
                    large=large,
                    outbid=outbid,
                    greedy=greedy,
                )
            except Exception as error:
                if not backoff.failures:
                    metrics.OUTAGES.inc()
                    expected = isinstance(error, UNAVAILABLE)
                    log.warning(
                        "redis_unavailable", extra={"error": str(error)}, exc_info=not expected
                    )
                self.outage = cause_of(error)
                self._last_beat, self.declined, epoch = -inf, frozenset(), b""
                await backoff.wait()
                continue
            if backoff.failures:
                log.info("redis_available")
                backoff.reset()
            epoch, self.outage = beat.epoch, None
            unowned_since = min(unowned_since, time.monotonic()) if beat.unowned else inf
            self._note(beat)
            # So as to take a fleet over as soon as its lease has run out.
            await asyncio.sleep(_INTERVAL / 5 if beat.overdue else _INTERVAL)

    def _note(self, beat: Beat) -> None:
        # In this order, so that `excuses` never sees a gap closed before it is accounted for.
        if time.monotonic() - self._last_beat > LONGEST_GAP:
            self._listening_since = beat.now
        self._gateways = beat.gateways
        self._last_beat = time.monotonic()
        if not self._stopping:
            self._on_beat(beat)
