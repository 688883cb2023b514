"""The devices that speak MQTT, and how far the broker has taken each one's commands."""

import time
from collections import defaultdict
from collections.abc import Iterable

import msgspec

from covey.store.connection import Client, run_at
from covey.store.devices import commands_end
from covey.store.keys import Keys
from covey_mqtt.topics import Address

_DAY = 86_400
# A device that comes back later than this is simply entered again.
_FORGOTTEN_AFTER_DAYS = 30


class Listing(msgspec.Struct):
    fleet: str
    device: str
    spelling: str
    cursor: str
    boot: int | None
    heard_on_day: int

    @property
    def address(self) -> Address:
        return Address(self.fleet, self.device, self.spelling)


class Directory:
    """Kept in Redis, so that commands written while the bridge was away still go out."""

    def __init__(self, redis: Client, bridge: str) -> None:
        self._redis, self._key = redis, f"covey:{{~platform}}:mqtt:devices:{bridge}"
        self.fleets: dict[str, dict[str, Listing]] = defaultdict(dict)

    async def load(self) -> None:
        self.fleets.clear()
        for name, raw in (await run_at(self._redis, self._key, "HGETALL", self._key)).items():
            listing = msgspec.json.decode(raw, type=Listing)
            if listing.heard_on_day < _today() - _FORGOTTEN_AFTER_DAYS:
                await run_at(self._redis, self._key, "HDEL", self._key, name)
            else:
                self.fleets[listing.fleet][listing.device] = listing

    async def enter(self, address: Address, boot: int | None) -> None:
        """Call this before passing on an event, with the `boot` of a `device_arrived`."""
        old = self.fleets[address.fleet].get(address.device)
        restarted = old and boot is not None and (old.boot is None or boot > old.boot)
        if old is None or restarted:
            # It must not be told what was meant for it before, or over another gateway.
            cursor = await commands_end(self._redis, Keys(address.fleet), address.device)
        elif (old.spelling, old.heard_on_day) == (address.spelling, _today()):
            return
        else:
            cursor, boot = old.cursor, old.boot
        listing = Listing(address.fleet, address.device, address.spelling, cursor, boot, _today())
        await self.save([listing])
        self.fleets[address.fleet][address.device] = listing

    async def save(self, listings: Iterable[Listing]) -> None:
        rows = [(f"{one.fleet}/{one.device}", msgspec.json.encode(one)) for one in listings]
        if rows:
            flat = (part for row in rows for part in row)
            await run_at(self._redis, self._key, "HSET", self._key, *flat)


def _today() -> int:
    return int(time.time() // _DAY)
