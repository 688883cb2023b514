"""The name of every key. All keys of a fleet share its hash tag, and so one cluster slot."""

import re
import reprlib
from typing import Literal, get_args

from covey.errors import BadInput, Problem

DEFAULT_FLEET = "default"
FLEET_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"

Gateway = Literal["http", "mqtt"]
GATEWAYS: tuple[Gateway, ...] = get_args(Gateway)

# No fleet's name begins with a tilde.
_PLATFORM = "covey:{~platform}:"
FLEETS = _PLATFORM + "fleets"
ALLOCATORS = _PLATFORM + "allocators"
OPTIMIZER = _PLATFORM + "optimizer"
LEASES = _PLATFORM + "leases"
STANDBYS = _PLATFORM + "standbys"
LEASE_EPOCH = _PLATFORM + "epoch"

ANY_EVENTS = "covey:{*}:events"


def gateway_key(via: Gateway) -> str:
    return f"{_PLATFORM}gateway:{via}"


def probe_key(beside: str) -> str:
    """A key for writes that mean nothing, in the same cluster slot as `beside`."""
    prefix, brace, _ = beside.partition("}")
    return f"{prefix}}}:probe" if brace else f"covey:{{{beside}}}:probe"


def is_fleet_name(name: str) -> bool:
    return re.fullmatch(FLEET_PATTERN, name) is not None


def fleet_of_events(key: str) -> str | None:
    """The fleet whose events stream this is. A device's id can make other keys look like one."""
    name = key.removeprefix("covey:{").removesuffix("}:events")
    return name if is_fleet_name(name) and key == Keys(name).events else None


class Keys:
    """The keys of one fleet. Free text only ever comes last, where it can't change the rest."""

    def __init__(self, fleet: str = DEFAULT_FLEET) -> None:
        if not is_fleet_name(fleet):
            raise BadInput(
                Problem(
                    "fleet",
                    "must be 1 to 64 letters, digits, dots, dashes or underscores, beginning with "
                    f"a letter or digit (got {reprlib.repr(fleet)})",
                )
            )
        self.fleet = fleet
        self.prefix = prefix = f"covey:{{{fleet}}}:"
        self.events = prefix + "events"
        self.control = prefix + "control"
        self.journal = prefix + "journal"
        self.set_aside = prefix + "set_aside"
        self.changes = prefix + "changes"
        self.recipients = prefix + "recipients"
        self.meta = prefix + "meta"
        self.optimizer = prefix + "optimizer"

    def commands(self, device: str) -> str:
        return f"{self.prefix}commands:{device}"

    def table(self, table: str) -> str:
        return f"{self.prefix}records:{table}"

    def upload(self, mission: str, name: str) -> str:
        return f"{self.prefix}upload:{name}:{mission}"

    def network(self, upload: str) -> str:
        return f"{self.prefix}network:{upload}"

    def parts(self, name: str) -> str:
        return f"{self.prefix}parts:{name}"

    def verdict(self, entry: str) -> str:
        return f"{self.prefix}verdict:{entry}"
