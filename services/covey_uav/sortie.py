"""One Celery task's turn at flying a squadron, for as long as it holds the lease."""

import asyncio
import logging
import threading
from contextlib import suppress
from typing import Any

import msgspec
from redis import RedisError

from covey.errors import BadInput, CoveyError
from covey.model.validation import decode_json, parse
from covey.service import redact
from covey_uav.airspace import Airspace
from covey_uav.orders import Orders
from covey_uav.roster import Claim, Lease, Verdict
from covey_uav.settings import WorkerSettings
from covey_uav.squadron import Squadron

log = logging.getLogger(__name__)

_ROUND = 0.1
# With nothing to save, the lease is renewed at least this often.
_IDLE_RENEWAL = 0.3
# Work stops this share of the way through a lease, safely before another worker can have it.
_TRUSTED_SHARE = 0.9


class Sortie:
    def __init__(
        self, name: str, lease: Lease, settings: WorkerSettings, shutdown: threading.Event
    ) -> None:
        self._name, self._lease = name, lease
        self._settings, self._shutdown = settings, shutdown
        self._airspace = Airspace()
        self._saved_clock = self._airspace.clock.state
        self._news: dict[str, Any] = {}

    def run(self) -> None:
        claimed_at = self._airspace.clock.wall()
        if (claim := self._lease.claim()) is None:
            return
        self._cleared_from(claimed_at)
        log.info("squadron_claimed", extra={"squadron": self._name})
        try:
            asyncio.run(self._fly(claim))
        except Exception as error:
            expected = isinstance(error, CoveyError | OSError)
            extra = {"squadron": self._name, "error": str(error)}
            log.error("squadron_failed", exc_info=not expected, extra=extra)
            self._news |= {"state": "failed", "error": redact(str(error) or repr(error))}
        with suppress(RedisError):
            self._lease.renew(self._take_news())
            self._lease.release()
        log.info("squadron_released", extra={"squadron": self._name})

    async def _fly(self, claim: Claim) -> None:
        orders, settings = parse(Orders, decode_json(claim.orders)), self._settings
        self._airspace.saved = claim.saved
        self._airspace.clock.state = self._saved_clock = claim.clock
        if claim.zero is not None:
            self._airspace.begin(claim.zero)
        url, key = settings.redis_url.get_secret_value(), None
        if orders.over == "http":
            if not settings.url or not settings.api_key:
                raise BadInput("to fly over HTTP, a worker needs COVEY_URL and COVEY_API_KEY")
            url, key = settings.url, settings.api_key.get_secret_value()
        squadron = Squadron(orders, self._airspace, url, key, settings.flight_logs)
        keepers = [asyncio.create_task(keep(squadron)) for keep in (self._renew, self._watch)]
        try:
            await squadron.fly(lambda: self._news.update(state="airborne"))
        finally:
            for keeper in keepers:
                keeper.cancel()

    async def _watch(self, squadron: Squadron) -> None:
        while not self._shutdown.is_set():
            await asyncio.sleep(_ROUND)
        squadron.land(silently=True)

    async def _renew(self, squadron: Squadron) -> None:
        airspace, renewed = self._airspace, 0.0
        idle = min(_IDLE_RENEWAL, self._settings.lease / 5)
        while True:
            asked, news = airspace.clock.wall(), self._take_news()
            if news or asked - renewed >= idle:
                verdict = await self._store(news)
                if verdict == "fly":
                    renewed = asked
                    self._cleared_from(asked)
                elif verdict:
                    squadron.land(silently=verdict == "lost")
            await asyncio.sleep(_ROUND)

    async def _store(self, news: dict[str, Any]) -> Verdict | None:
        verdict = None
        try:
            with suppress(RedisError):
                verdict = await asyncio.to_thread(self._lease.renew, news)
        finally:
            if verdict is None:
                self._news = news | self._news
        return verdict

    def _take_news(self) -> dict[str, Any]:
        airspace, news = self._airspace, self._news
        for id, airframe in airspace.unsaved.items():
            news[f"uav:{id}"] = msgspec.json.encode(airframe.save())
        if airspace.unsaved:
            news["zero"] = airspace.zero
        if airspace.clock.state != self._saved_clock:
            self._saved_clock = airspace.clock.state
            news["clock"] = msgspec.json.encode(self._saved_clock)
        self._news, airspace.unsaved = {}, {}
        return news

    def _cleared_from(self, moment: float) -> None:
        self._airspace.clear_until(moment + _TRUSTED_SHARE * self._settings.lease)
