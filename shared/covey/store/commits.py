"""The allocator's output: all that a batch led to, written in one atomic, fenced step."""

import logging
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import msgspec

from covey.errors import RefusalKind
from covey.model.messages import encode
from covey.model.records import Changes, FleetRecords, RecordKey
from covey.store.batches import Batch, Message, Position
from covey.store.connection import Client
from covey.store.errors import Conflict
from covey.store.keys import Keys
from covey.store.mirror import TableChange
from covey.store.scripts import run_script

log = logging.getLogger(__name__)

VerdictKind = Literal["accepted", "expired"] | RefusalKind

_VERDICT_SECONDS = 60
_MOST_BYTES_SET_ASIDE = 16 * 1024
_to_json = msgspec.json.Encoder().encode
_to_msgpack = msgspec.msgpack.Encoder().encode


class Commit:
    """Collects what is to be written. The script gets all keys declared, and their indexes."""

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        fixed = [keys.meta, keys.events, keys.control, keys.changes]
        fixed += [keys.journal, keys.recipients, keys.set_aside]
        self._indexes = {key: index for index, key in enumerate(fixed, start=1)}
        self._tables: dict[str, TableChange] = {}
        self._commands: list[tuple[int, str]] = []
        self._recipients: dict[str, None] = {}
        self._journal: list[str] = []
        self._set_aside: list[tuple[str, str, str, str]] = []
        self._verdicts: list[tuple[int, str, str, str]] = []
        self._adopted: list[int] = []
        self._dropped: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._tables or self._commands or self._journal)

    def add_changes(self, records: FleetRecords, changes: Changes) -> None:
        keys = self._keys
        self.add_records((key, records.encode(key)) for key in changes.records)
        for device, command in changes.commands:
            self.add_command(device, encode(command))
        self._journal += [_to_json(entry).decode() for entry in changes.journal]
        gone = [keys.commands(device) for device in changes.forgotten_devices]
        for mission in changes.forgotten_missions:
            gone += [keys.table(f"tasks:{mission.id}"), keys.table(f"trips:{mission.id}")]
            gone += [keys.upload(mission.id, name) for name in mission.uploads]
        self._dropped += map(self._index, gone)

    def add_records(self, rows: Iterable[tuple[RecordKey, bytes | None]]) -> None:
        tables = self._tables
        for (table, name), raw in rows:
            _, written, deleted = tables.get(table) or tables.setdefault(table, (table, [], []))
            if raw is None:
                deleted.append(name)
            else:
                written += name, raw.decode()

    def add_command(self, device: str, command: bytes) -> None:
        self._commands.append((self._index(self._keys.commands(device)), command.decode()))
        self._recipients[device] = None

    def set_aside(self, message: Message, reason: str) -> None:
        body = repr(message.fields).encode() if message.body is None else message.body
        text = body[:_MOST_BYTES_SET_ASIDE].decode(errors="backslashreplace")
        self._set_aside.append((message.stream, message.id, text, _storable(reason)))

    def add_verdict(self, message: Message, kind: VerdictKind, reason: str = "") -> None:
        key = self._index(self._keys.verdict(message.id))
        self._verdicts.append((key, message.id, kind, _storable(reason)))

    def adopt_upload(self, mission: str, name: str) -> None:
        self._adopted.append(self._index(self._keys.upload(mission, name)))

    def pack(self) -> "Packed":
        # A reader must meet a mission before its tasks.
        tables = sorted(self._tables.values(), key=lambda change: change[0] != "missions")
        rest: Mapping[str, object] = {
            "tables": [self._index(self._keys.table(change[0])) for change in tables],
            "commands": self._commands,
            "recipients": _to_json(list(self._recipients)).decode(),
            "journal": self._journal,
            "set_aside": self._set_aside,
            "verdicts": self._verdicts,
            "verdict_seconds": _VERDICT_SECONDS,
            "adopted": self._adopted,
            "dropped": self._dropped,
        }
        return Packed(list(self._indexes), _to_msgpack(tables), _to_msgpack(rest))

    def _index(self, key: str) -> int:
        return self._indexes.setdefault(key, len(self._indexes) + 1)


class Packed(NamedTuple):
    """A commit as the script takes it. `tables` is also what the log of commits keeps."""

    keys: list[str]
    tables: bytes
    rest: bytes


async def write_commit(redis: Client, position: Position, batch: Batch, commit: Packed) -> Position:
    """Write the commit and move past the batch, or raise `Conflict` and do neither."""
    moved = position.past(batch)
    outcome, detail, *undeliverable = await run_script(
        redis, "commit", commit.keys, *moved, commit.tables, commit.rest
    )
    if outcome != b"done":
        raise Conflict(detail.decode(errors="replace"))
    for key in undeliverable:
        log.error("command_undeliverable", extra={"key": key.decode()})
    return moved._replace(head=detail.decode())


def _storable(text: str) -> str:
    return text[:_MOST_BYTES_SET_ASIDE].encode(errors="backslashreplace").decode()
