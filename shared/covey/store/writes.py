"""What a commit writes, and the parts into which it is split if one script would take too long."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from covey.store.keys import Keys

# A table, its written rows (name, JSON, name, JSON, ...), and the names of its deleted rows.
TableChange = tuple[str, list[str], list[str]]

# One script makes at most this many writes, of about this many bytes: some 20 ms of the server's.
MOST_WRITES = 3000
MOST_BYTES = 2 * 1024 * 1024

_VERDICT_SECONDS = 60
to_msgpack = msgspec.msgpack.Encoder().encode


class KeyList:
    """A script gets all its keys declared, and their indexes. The first seven are fixed."""

    def __init__(self, keys: Keys) -> None:
        self.fleet = keys
        fixed = [keys.meta, keys.events, keys.control, keys.changes]
        fixed += [keys.journal, keys.recipients, keys.set_aside]
        self.indexes = {key: index for index, key in enumerate(fixed, start=1)}

    def index(self, key: str) -> int:
        return self.indexes.setdefault(key, len(self.indexes) + 1)


class Part(NamedTuple):
    """Some writes of a commit, as they are stored: a MessagePack array of these."""

    keys: list[str]
    tables: list[TableChange]
    rest: msgspec.Raw


decode_part = msgspec.msgpack.Decoder(Part).decode


@dataclass
class Writes:
    tables: dict[str, TableChange] = field(default_factory=dict)
    journal: list[str] = field(default_factory=list)
    # The stream, the entry's id, the message and the reason.
    set_aside: list[tuple[str, str, str, str]] = field(default_factory=list)
    # The device and the command.
    commands: list[tuple[str, str]] = field(default_factory=list)
    # Whole keys.
    dropped: list[str] = field(default_factory=list)
    # The control message's id, the verdict's kind and its reason.
    verdicts: list[tuple[str, str, str]] = field(default_factory=list)

    def __len__(self) -> int:
        rows = sum(len(written) // 2 + len(gone) for _, written, gone in self.tables.values())
        lists = self.journal, self.set_aside, self.commands, self.dropped, self.verdicts
        return rows + sum(len(each) for each in lists)

    def add_row(self, table: str, name: str, text: str | None) -> None:
        tables = self.tables
        _, written, deleted = tables.get(table) or tables.setdefault(table, (table, [], []))
        if text is None:
            deleted.append(name)
        else:
            written += name, text

    def ordered_tables(self) -> list[TableChange]:
        # A reader must meet a mission before its tasks.
        return sorted(self.tables.values(), key=lambda change: change[0] != "missions")

    def rest(self, declared: KeyList) -> dict[str, Any]:
        """All but the rows, as writes.lua takes it."""
        keys, index = declared.fleet, declared.index
        recipients = dict.fromkeys(device for device, _ in self.commands)
        return {
            "tables": [index(keys.table(change[0])) for change in self.ordered_tables()],
            "commands": [(index(keys.commands(device)), text) for device, text in self.commands],
            "recipients": msgspec.json.encode(list(recipients)).decode(),
            "journal": self.journal,
            "set_aside": self.set_aside,
            "verdicts": [(index(keys.verdict(id)), *verdict) for id, *verdict in self.verdicts],
            "verdict_seconds": _VERDICT_SECONDS,
            "dropped": list(map(index, self.dropped)),
        }

    def as_part(self, keys: Keys) -> tuple[list[str], bytes]:
        """The keys that a script must declare for it, and the `Part` as it is stored."""
        declared = KeyList(keys)
        rest, names = self.rest(declared), list(declared.indexes)
        return names, to_msgpack((names, self.ordered_tables(), rest))

    def split(self) -> Iterator["Writes"]:
        """Verdicts come last, so that whoever gets one finds all the rest written."""
        part, count, size = Writes(), 0, 0

        def with_room(length: int) -> Iterator[Writes]:
            nonlocal part, count, size
            if count and (count == MOST_WRITES or size + length > MOST_BYTES):
                yield part
                part, count, size = Writes(), 0, 0
            count, size = count + 1, size + length

        for table, written, deleted in self.ordered_tables():
            rows = zip(written[::2], written[1::2], strict=True)
            for name, text in (*rows, *dict.fromkeys(deleted).items()):
                yield from with_room(len(name) + len(text or ""))
                part.add_row(table, name, text)
        for kind in ("journal", "set_aside", "commands", "dropped", "verdicts"):
            for item in getattr(self, kind):
                yield from with_room(len(item) if isinstance(item, str) else sum(map(len, item)))
                getattr(part, kind).append(item)
        yield part
