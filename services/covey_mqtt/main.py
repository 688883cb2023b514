"""`covey serve mqtt`."""

import asyncio
import logging
import signal
from contextlib import suppress

from covey.service import configure_logging
from covey.store.connection import connect
from covey_mqtt.bridge import Bridge
from covey_mqtt.settings import BridgeSettings

log = logging.getLogger(__name__)


def main() -> None:
    settings = BridgeSettings.load()
    configure_logging("mqtt", settings.log_level)
    asyncio.run(_serve(settings))
    log.info("bridge_stopped")


async def _serve(settings: BridgeSettings) -> None:
    connection = settings.connection()
    redis = connect(settings.redis_url.get_secret_value())
    bridging = asyncio.create_task(Bridge(redis, connection).run())
    loop = asyncio.get_running_loop()

    def stop() -> None:
        # Again and again, since an error while disconnecting takes a cancellation's place.
        if bridging.cancel():
            loop.call_later(1.0, stop)

    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop)
    try:
        with suppress(asyncio.CancelledError):
            await bridging
    finally:
        await redis.aclose()
