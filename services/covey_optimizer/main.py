"""The optimizer as a process: settings, wiring and signals."""

import asyncio
import logging
import os
import signal

from pydantic import Field

from covey.service import ServiceSettings, configure_logging
from covey.store.connection import UNAVAILABLE, Client, connect
from covey.store.keys import Keys, is_fleet_name
from covey.store.platform import announce_optimizer, list_fleets
from covey_optimizer.adviser import Adviser
from covey_optimizer.searcher import Searcher

log = logging.getLogger(__name__)

_NICENESS = 10
_LOOK_INTERVAL = 0.5


class Settings(ServiceSettings):
    budget: float = Field(5.0, ge=0, le=86_400, description="Wall seconds for one search, at most")
    seed: int = 0


def main() -> None:
    settings = Settings.load()
    configure_logging("optimizer", settings.log_level)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    redis = connect(settings.redis_url.get_secret_value())
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, _stop)
    log.info("optimizer_started")
    await _advise_all(redis, Searcher(settings.budget, settings.seed))


def _stop() -> None:
    """There is nothing to save, and a compilation couldn't be interrupted."""
    log.info("optimizer_stopped")
    os._exit(0)


async def _advise_all(redis: Client, searcher: Searcher) -> None:
    known: set[str] = set()
    reachable = True
    async with asyncio.TaskGroup() as advisers:
        loading = advisers.create_task(searcher.is_ready())
        while True:
            try:
                fleets, reachable = await list_fleets(redis), True
                if loading.done() and loading.result():
                    await announce_optimizer(redis)
            except UNAVAILABLE as error:
                if reachable:
                    log.warning("redis_unavailable", extra={"reason": str(error)})
                fleets, reachable = [], False
            for fleet in fleets:
                if fleet not in known and is_fleet_name(fleet):
                    known.add(fleet)
                    advisers.create_task(Adviser(redis, Keys(fleet), searcher).run())
            await asyncio.sleep(_LOOK_INTERVAL)
