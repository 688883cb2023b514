"""The allocator's output: all that a batch led to, committed in one atomic, fenced step.

Most commits are written in that step too. Others leave *parts* in a list, which are written one by
one afterwards: all the writes of a large commit, and the commands and verdicts of one that must
reach a replica first. Whoever claims the fleet next writes the parts that are left.
"""

import logging
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import msgspec

from covey.errors import RefusalKind
from covey.model.fleet import Changes, FleetRecords, RecordKey
from covey.model.messages import encode
from covey.store.batches import Batch, Message, Position
from covey.store.connection import Client, run_at
from covey.store.errors import Conflict, Damaged
from covey.store.keys import Keys
from covey.store.replication import read_replicated
from covey.store.scripts import run_script
from covey.store.uploads import stage
from covey.store.writes import MOST_BYTES, MOST_WRITES, KeyList, Writes, decode_part, to_msgpack

log = logging.getLogger(__name__)

VerdictKind = Literal["accepted", "expired"] | RefusalKind

_MOST_BYTES_SET_ASIDE = 16 * 1024
# Readers take a large commit's rows from its parts. One that comes later loads the fleet afresh.
_PARTS_KEPT_SECONDS = 60
_to_json = msgspec.json.Encoder().encode


class Packed(NamedTuple):
    """A commit as the script takes it. `tables` is also what the log of commits keeps."""

    fleet: Keys
    keys: list[str]
    tables: bytes
    rest: bytes
    # What the script checks before it writes, and what it does about parts.
    terms: bytes
    parts_name: str
    # Each part's keys, and the part.
    parts: list[tuple[list[str], bytes]]
    # The parts are stored before the commit, rather than by it.
    staged: bool


class Commit:
    """Collects what is to be written. With `hold`, commands and verdicts wait for the replicas."""

    def __init__(self, keys: Keys, hold: bool = False) -> None:
        self._keys, self._hold = keys, hold
        self._writes = Writes()
        self._adopted: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._writes)

    def add_changes(self, records: FleetRecords, changes: Changes) -> None:
        keys, gone = self._keys, self._writes.dropped
        self.add_records((key, records.encode(key)) for key in changes.records)
        for device, command in changes.commands:
            self.add_command(device, encode(command))
        self._writes.journal += [_to_json(entry).decode() for entry in changes.journal]
        gone += [keys.commands(device) for device in changes.forgotten_devices]
        gone += map(keys.network, changes.forgotten_networks)
        self._adopted += map(keys.network, changes.new_networks)
        for mission in changes.forgotten_missions:
            gone += [keys.table(f"tasks:{mission.id}"), keys.table(f"trips:{mission.id}")]
            gone += [keys.upload(mission.id, name) for name in mission.uploads]

    def add_records(self, rows: Iterable[tuple[RecordKey, bytes | None]]) -> None:
        add_row = self._writes.add_row
        for (table, name), raw in rows:
            add_row(table, name, None if raw is None else raw.decode())

    def add_command(self, device: str, command: bytes) -> None:
        self._writes.commands.append((device, command.decode()))

    def set_aside(self, message: Message, reason: str) -> None:
        body = repr(message.fields).encode() if message.body is None else message.body
        text = body[:_MOST_BYTES_SET_ASIDE].decode(errors="backslashreplace")
        self._writes.set_aside.append((message.stream, message.id, text, _storable(reason)))

    def add_verdict(self, message: Message, kind: VerdictKind, reason: str = "") -> None:
        self._writes.verdicts.append((message.id, kind, _storable(reason)))

    def adopt_upload(self, mission: str, name: str) -> None:
        self._adopted.append(self._keys.upload(mission, name))

    def pack(self) -> Packed:
        writes = now = self._writes
        if len(writes) <= MOST_WRITES:
            held = []
            if self._hold and (writes.commands or writes.verdicts):
                # A forgotten device's stream goes after its last command, as in any commit.
                held = [replace(writes, tables={}, journal=[], set_aside=[])]
                now = replace(writes, commands=[], dropped=[], verdicts=[])
            packed = self._pack(now, held, staged=False)
            size = len(packed.tables) + len(packed.rest) + sum(len(p) for _, p in packed.parts)
            if size <= MOST_BYTES:
                return packed
        return self._pack(Writes(), writes.split(), staged=True)

    def _pack(self, now: Writes, later: Iterable[Writes], staged: bool) -> Packed:
        keys, declared = self._keys, KeyList(self._keys)
        parts = [writes.as_part(keys) for writes in later]
        name = secrets.token_hex(12) if parts else ""
        terms: dict[str, Any] = {
            "answered": [verdict[0] for verdict in self._writes.verdicts],
            "adopted": list(map(declared.index, self._adopted)),
            "hashes": [declared.index(keys.table(table)) for table in self._writes.tables],
            "staged": len(parts) if staged else 0,
        }
        if parts:
            terms |= {"parts": name, "parts_key": declared.index(keys.parts(name))}
        tables, rest = to_msgpack(now.ordered_tables()), to_msgpack(now.rest(declared))
        names = list(declared.indexes)
        return Packed(keys, names, tables, rest, to_msgpack(terms), name, parts, staged)


async def write_commit(redis: Client, position: Position, batch: Batch, commit: Packed) -> Position:
    """Commit, and move past the batch. After any error, claim the fleet and load it again."""
    moved, stored = position.past(batch), [part for _, part in commit.parts]
    if commit.staged:
        await stage(redis, commit.fleet.parts(commit.parts_name), stored)
    arguments = [*moved, commit.tables, commit.rest, commit.terms]
    arguments += () if commit.staged else stored
    reply = await run_script(redis, "commit", commit.keys, *arguments, replicated=bool(stored))
    moved = moved._replace(head=_commit_id(reply))
    kept = _PARTS_KEPT_SECONDS if commit.staged else 0
    for index, (declared, _) in enumerate(commit.parts):
        await _write_part(redis, commit.fleet, moved, commit.parts_name, index, declared, kept)
    return moved


async def finish_commit(redis: Client, keys: Keys, position: Position) -> None:
    """Write what an earlier writer left of the last commit. Do so after each claim."""
    asking = "HMGET", keys.meta, "parts", "parts_written"
    if not (await run_at(redis, keys.meta, *asking))[0]:
        return
    raw, written = await read_replicated(redis, keys.meta, *asking)
    if not raw:
        raise Conflict("another writer or a failover has changed the fleet")
    name, key = raw.decode(), keys.parts(raw.decode())
    if not (count := await run_at(redis, key, "LLEN", key)):
        raise Damaged(f"fleet {keys.fleet}: parts of its last commit are gone")
    for index in range(int(written), count):
        if not (part := await run_at(redis, key, "LINDEX", key, index)):
            raise Conflict("another writer or a failover has changed the fleet")
        declared = decode_part(part).keys
        await _write_part(redis, keys, position, name, index, declared, _PARTS_KEPT_SECONDS)


async def _write_part(
    redis: Client,
    keys: Keys,
    position: Position,
    name: str,
    index: int,
    declared: Sequence[str],
    kept: int,
) -> None:
    all_keys = [*declared, keys.parts(name)]
    _commit_id(await run_script(redis, "write_part", all_keys, position.fence, name, index, kept))


def _commit_id(reply: list[bytes]) -> str:
    outcome, detail, *undeliverable = reply
    if outcome != b"done":
        raise Conflict(detail.decode(errors="replace"))
    for key in undeliverable:
        log.error("command_undeliverable", extra={"key": key.decode()})
    return detail.decode()


def _storable(text: str) -> str:
    return text[:_MOST_BYTES_SET_ASIDE].encode(errors="backslashreplace").decode()
