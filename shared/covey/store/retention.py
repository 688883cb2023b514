"""How long streams are kept, and trimming them. Nothing unread is ever trimmed."""

from collections.abc import Mapping
from itertools import islice

from covey.store.connection import Client
from covey.store.keys import Keys
from covey.store.scripts import run_script

# What has been read is kept this many seconds, or for the fleet's `retention` if that is shorter.
LONGEST_HISTORY = 300.0
SHORTEST_HISTORY = 10.0
# The journal and the set-aside entries are kept for the fleet's `retention`, up to these counts.
MOST_JOURNAL_ENTRIES = 500_000
MOST_SET_ASIDE = 10_000
# A mirror that is further behind than this is better off loading the records afresh.
MOST_CHANGE_BYTES = 64 * 1024 * 1024

_DEVICES_AT_ONCE = 100


def history(retention: float) -> float:
    return min(max(retention, SHORTEST_HISTORY), LONGEST_HISTORY)


async def trim_streams(
    redis: Client, keys: Keys, fence: int, now: float, retention: float, changes_from: float = 0.0
) -> None:
    """Trim the fleet's own streams. Commits before `changes_from` go, however recent."""
    recent = now - history(retention)
    streams = [keys.events, keys.control, keys.changes, keys.recipients]
    await run_script(
        redis,
        "trim_streams",
        [keys.meta, *streams, keys.journal, keys.set_aside],
        fence,
        *map(_milliseconds, (recent, max(recent, changes_from), now - retention)),
        MOST_JOURNAL_ENTRIES,
        MOST_SET_ASIDE,
    )


async def trim_commands(
    redis: Client, keys: Keys, fence: int, now: float, retention: float, answered: Mapping[str, str]
) -> None:
    """`answered` maps a device to an assignment that it reported on, and so has read up to."""
    devices, before = iter(answered), _milliseconds(now - history(retention))
    while some := list(islice(devices, _DEVICES_AT_ONCE)):
        streams = [keys.meta, *map(keys.commands, some)]
        await run_script(redis, "trim_commands", streams, fence, before, *map(answered.get, some))


def _milliseconds(wall: float) -> int:
    return max(0, int(wall * 1000))
