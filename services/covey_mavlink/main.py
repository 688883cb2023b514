"""`covey serve mavlink`."""

import asyncio
import logging
import signal
from contextlib import suppress

from covey.service import configure_logging
from covey_mavlink.bridge import Bridge
from covey_mavlink.memory import holding
from covey_mavlink.settings import BridgeSettings
from covey_mavlink.vehicle_file import VehicleFile, read_vehicle_file

log = logging.getLogger(__name__)


def main() -> None:
    settings = BridgeSettings.load()
    configure_logging("mavlink", settings.log_level)
    if settings.log_level != "debug":
        # It would log each request.
        logging.getLogger("httpx").setLevel(logging.WARNING)
    file = read_vehicle_file(settings.file)
    for warning in file.warnings():
        log.warning("doubtful_file", extra={"reason": warning})
    with holding(settings.state_folder):
        asyncio.run(_serve(file, settings))
    log.info("bridge_stopped")


async def _serve(file: VehicleFile, settings: BridgeSettings) -> None:
    key = settings.api_key.get_secret_value() if settings.api_key else None
    bridge = Bridge(file, settings.platform_url, key, settings.state_folder)
    bridging = asyncio.create_task(bridge.run())
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, bridging.cancel)
    with suppress(asyncio.CancelledError):
        await bridging
