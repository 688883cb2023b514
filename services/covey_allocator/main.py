"""The allocator as a process: settings, wiring and signals."""

import asyncio
import logging
import signal
from contextlib import nullcontext

from pydantic import Field

from covey.service import ServiceSettings, configure_logging
from covey.store.connection import connect
from covey_allocator import memory
from covey_allocator.supervisor import Supervisor

log = logging.getLogger(__name__)


class Settings(ServiceSettings):
    host: str = "127.0.0.1"
    metrics_port: int | None = Field(None, ge=1, le=65535)


def main() -> None:
    settings = Settings.load()
    configure_logging("allocator", settings.log_level)
    memory.tune_collector()
    try:
        from uvloop import run
    except ImportError:
        asyncio.run(_serve(settings))
    else:
        run(_serve(settings))


async def _serve(settings: Settings) -> None:
    from covey_allocator.probes import serve_probes

    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    url, port = settings.redis_url.get_secret_value(), settings.metrics_port
    redis = connect(url)
    supervisor = Supervisor(redis, url)
    try:
        with serve_probes(supervisor, settings.host, port) if port else nullcontext():
            log.info("allocator_started", extra={"allocator": supervisor.keeper.name})
            await supervisor.run_until(stopping)
    finally:
        await redis.aclose()
    log.info("allocator_stopped")
