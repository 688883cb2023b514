"""Send a mission, an edit or advice to a fleet, and await the allocator's verdict."""

from typing import cast

from redis.exceptions import TryAgainError

from covey.errors import RefusalKind, Refused
from covey.model.fleet import FORMAT_VERSION
from covey.model.messages import Advise, Control, encode
from covey.store.connection import Client
from covey.store.errors import NoAllocator, check_format
from covey.store.keys import Keys
from covey.store.platform import live_allocators, register_fleet
from covey.store.replication import check_writable
from covey.store.scripts import run_script
from covey.store.streams import START, read_stream

VERDICT_TIMEOUT = 15.0


def timeout_for(tasks: int) -> float:
    """Time enough for a message that brings or changes this many tasks, even on a busy machine."""
    return VERDICT_TIMEOUT + tasks / 2000


async def send_control(
    redis: Client, keys: Keys, message: Control, timeout: float = VERDICT_TIMEOUT
) -> None:
    """Return once the message's effect is committed. Otherwise raise `Refused` or `NoAllocator`.

    If the call is cut short, by an outage for instance, the message may still take effect, but
    only if an allocator picks it up within `timeout`. Sending it again is safe.
    """
    # Advice that comes late must not bring a deleted fleet back.
    if not isinstance(message, Advise):
        await register_fleet(redis, keys)
    streams = [keys.meta, keys.control]
    stored_format, added = await run_script(
        redis,
        "send_control",
        streams,
        FORMAT_VERSION,
        encode(message),
        int(timeout * 1000),
        replicated=True,
    )
    check_format(keys.fleet, stored_format)
    id = added.decode()
    verdicts = await read_stream(redis, keys.verdict(id), START, wait=timeout)
    if not verdicts and not await run_script(
        redis, "withdraw_control", streams, id, replicated=True
    ):
        verdicts = await read_stream(redis, keys.verdict(id), START)
        if not verdicts:
            raise TryAgainError("the verdict was lost before it could be read")
    verdict = verdicts[0].fields if verdicts else {b"kind": b"expired"}
    kind = verdict[b"kind"].decode()
    if kind == "expired":
        # An allocator gives no answer either if the server refuses its writes.
        await check_writable(redis, keys.meta)
        why = (
            "the allocator is behind" if await live_allocators(redis) else "no allocator is running"
        )
        raise NoAllocator(
            f"fleet {keys.fleet} gave no answer within {timeout:g} s: {why}. Nothing was changed"
        )
    if kind != "accepted":
        raise Refused(cast(RefusalKind, kind), verdict[b"reason"].decode())
