"""Dependencies from a table: predecessors and successors, in any number of columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from covey.formats.decoding.cells import Broken
from covey.formats.decoding.files import shown
from covey.formats.tables.rows import RowReader
from covey.formats.tables.table import Row
from covey.formats.values.columns import LINKS, Column, folded, words_of
from covey.formats.values.fields import is_nothing, names_in

_FINISH_TO_START = "finish-to-start"
# With the German short forms.
_TYPES = {
    _FINISH_TO_START: "fs ea prfs finishtostart finishstart",
    "start-to-start": "ss aa prss starttostart startstart",
    "finish-to-finish": "ff ee prff finishtofinish finishfinish",
    "start-to-finish": "sf ae prsf starttofinish startfinish",
}
_TYPE_BY_NAME = {name: type for type, names in _TYPES.items() for name in names.split()}
_TYPED = re.compile(r"(.+?)[ :(]*([FS]{2}|[AE]{2})[ :]*([-+]? ?[0-9][^)]*)?\)?", re.I)
_LAGGED = re.compile(r"(.+?)() ?([-+] ?[0-9.]+ ?[a-z%]+)", re.I)
_LONGEST = 300


class Ids:
    """Forgives letter case, and a spreadsheet's 7 or 7.0 for 007, as long as only one id fits."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.rows = {id: i for i, id in enumerate(ids)}

    def meant(self, written: str) -> str | None:
        return written if written in self.rows else self._loose.get(_loosely(written))

    @cached_property
    def _loose(self) -> dict[str, str]:
        counts = Counter(map(_loosely, self.rows))
        return {loose: id for id in self.rows if counts[loose := _loosely(id)] == 1}


def read_links(reader: RowReader, ids: Ids) -> list[list[Any]]:
    """The predecessors of each row. One that isn't known stays as written, for the model."""
    rows, own_ids = reader.table.rows, {i: id for id, i in ids.rows.items()}
    after: list[list[Any]] = [[] for _ in rows]
    fields = [field for field in LINKS if field in reader.columns]
    details = _detail_columns(reader) if fields else []
    for field in fields:
        column = reader.columns[field]
        for i, row in enumerate(rows):
            found: list[Any] = []
            for at in (column.position, *column.parts.values()):
                if isinstance(cell := row.cells[at], Broken):
                    reader.fault(row, field, cell.cause)
                elif cell != "":
                    names = names_in(cell, ids.rows)
                    found += (id for name in names for id in _linked(reader, row, field, name, ids))
            if found:
                _check_details(reader, row, details)
            if field == "after":
                after[i] += found
                continue
            for id in found:
                if not isinstance(id, str) or id not in ids.rows:
                    reader.fault(row, field, f"unknown successor {shown(id)}")
                elif i in own_ids:
                    after[ids.rows[id]].append(own_ids[i])
    is_merged = len(fields) > 1 or any(reader.columns[field].parts for field in fields)
    return list(map(without_repeats, after)) if is_merged else after


def without_repeats(ids: list[Any]) -> list[Any]:
    return list({repr(id): id for id in ids}.values())


def leave_out_dependents(reader: RowReader, ids: Ids, after: list[list[Any]]) -> None:
    """Without a row that it waits for, a task would start too early."""
    rows = reader.table.rows
    if not reader.options.skip_bad_rows:
        return
    waiting = defaultdict(list)
    for i, predecessors in enumerate(after):
        for id in predecessors:
            if isinstance(id, str) and id in ids.rows:
                waiting[ids.rows[id]].append(i)
    bad = [i for i, row in enumerate(rows) if reader.is_bad(row)]
    for before in bad:
        for i in waiting[before]:
            if not reader.is_bad(rows[i]):
                reader.fault(rows[i], "", f"it waits for {rows[before].place}, which is left out")
                bad.append(i)


def _linked(reader: RowReader, row: Row, field: str, written: Any, ids: Ids) -> list[Any]:
    if not isinstance(written, str) or written in ids.rows:
        return [written]
    links = [_link(written, ids)]
    if not ids.meant(written) and all(words := [_link(word, ids) for word in written.split()]):
        links = words
    found = []
    for link in links:
        if link is None:
            return [written]
        id, name, type, lag = link
        if id != name:
            reader.remark(row, "a predecessor was matched despite its letter case or zeros")
        if cause := _unsupported(type, lag):
            reader.fault(row, field, f"{shown(written)} {cause}")
        found.append(id)
    return found


def _link(written: str, ids: Ids) -> tuple[str, str, str, str] | None:
    """The id, how it was written, the type and the lag: "3", or "3FS+2 days"."""
    if id := ids.meant(written):
        return id, written, "", ""
    for pattern in (_TYPED, _LAGGED) if len(written) < _LONGEST else ():
        if (found := pattern.fullmatch(written)) and (id := ids.meant(found[1])):
            return id, found[1], found[2], found[3] or ""
    return None


def _unsupported(type: str, lag: str) -> str:
    only = "Covey can only start a task once another has finished"
    if type and (name := _TYPE_BY_NAME.get(folded(type), "unknown")) != _FINISH_TO_START:
        return f"is {'an' if name == 'unknown' else 'a'} {name} link, but {only}"
    return f"has a lag, but {only}" if re.search("[1-9]", lag) else ""


def _detail_columns(reader: RowReader) -> list[tuple[Column, bool]]:
    """Those with the links' types, and those with their lags, for which the flag is true."""
    found = []
    for column in reader.layout.free():
        words, cells = set(words_of(column.header)), reader.table.sample(column.position)
        names = [folded(name) for cell in cells for name in names_in(cell)]
        is_lag = "lag" in words or words == {"offset"}
        is_type = bool(words & {"type", "link", "relationship", "relation"})
        if is_lag or (is_type and all(name in _TYPE_BY_NAME for name in names)):
            reader.layout.qualifiers.add(column.position)
            found.append((column, is_lag))
    return found


def _check_details(reader: RowReader, row: Row, details: list[tuple[Column, bool]]) -> None:
    for column, is_lag in details:
        cell = row.cells[column.position]
        for text in [] if is_nothing(cell) else map(str, [cell] if is_lag else names_in(cell)):
            if cause := _unsupported("", text) if is_lag else _unsupported(text, ""):
                reader.fault(row, "", f"its link, with {column.header} {shown(text)}, {cause}")


def _loosely(id: str) -> str:
    whole = re.fullmatch(r"([0-9]+)(\.0)?", id)
    return whole[1].lstrip("0") if whole else " ".join(id.casefold().split())
