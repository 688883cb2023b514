"""CSV and TSV, with whichever separator gives the best header."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from covey import limits
from covey.errors import BadInput, Problem, some
from covey.formats.decoding.files import check_count
from covey.formats.decoding.text import trimmed
from covey.formats.tables.grids import HEADER_WITHIN, find_header, table_in
from covey.formats.tables.table import Row, Table
from covey.formats.values.columns import Choices, Kind

_SEPARATORS = ",;\t|"
_SAMPLE_CHARS = 200_000
# The outline of a district, as WKT, is longer than the 128 KB that a cell may have by default.
csv.field_size_limit(max(csv.field_size_limit(), 64 * 2**20))


def delimited_table(text: str, kind: Kind, choices: Choices, notes: list[str]) -> Table:
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise BadInput(Problem(f"line {line}", "has a NUL character, so this is not a text file"))
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.I):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda s: _fit(text[:_SAMPLE_CHARS], s, kind, choices))
    text = text.rstrip("\x1a")
    if max(text.count("\n"), text.count("\r")) > limits.MAX_TASKS:
        _check_length(text, separator, kind, choices)
    try:
        rows = list(_rows(text, separator))
    except BadInput:
        # Spaces after a closing quote are harmless, but a strict reader stops at them.
        ending = re.escape(separator)
        rows = list(_rows(re.sub(rf'"[ \xa0]+(?={ending}|[\r\n]|$)', '"', text), separator))
    table = table_in(rows, kind, choices, notes)
    table.usual_mark = "unknown" if separator == ";" else "likely point"
    widths = [len(row.cells) for row in rows]
    wide = [row.place for row in rows if len(row.cells) > len(table.headers)]
    if wide and widths.count(len(table.headers)) > 1:
        notes.append(f"{some(wide)}: more cells than the header; check for a stray {separator!r}")
    if swallowing := [row.place for row in table.rows if _holds_rows(row, separator)]:
        notes.append(f"{some(swallowing)}: a cell seems to hold further rows; check its quotes")
    return table


def _check_length(text: str, separator: str, kind: Kind, choices: Choices) -> None:
    """Counts the rows without keeping them."""
    with suppress(csv.Error):
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        count = sum(map(any, lines))
        at, _ = find_header(_first_rows(text[:_SAMPLE_CHARS], separator), kind, choices)
        check_count(count - at - 1, "rows")


def _first_rows(sample: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(BadInput):
        rows.extend(islice(_rows(sample, separator, strict=False), HEADER_WITHIN))
    return rows


def _fit(sample: str, separator: str, kind: Kind, choices: Choices) -> tuple[int, int]:
    rows = _first_rows(sample, separator)
    at, fields = find_header(rows, kind, choices)
    return len(fields), len(rows[at].cells) if rows else 0


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    """Numbered as a spreadsheet would show them."""
    lines = io.StringIO(text, newline="")
    number = 0
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        for number, cells in enumerate(reader, 1):
            if any(cells := [trimmed(cell) for cell in cells]):
                yield Row(f"row {number}", cells)
    except (csv.Error, ValueError) as error:
        cause = f'a quote is not closed at the end of its cell ({error}); within quotes, write ""'
        raise BadInput(Problem(f"row {number + 1}", cause)) from None


def _holds_rows(row: Row, separator: str) -> bool:
    enough = max(1, len(row.cells) - 1)
    return any("\n" in cell and cell.count(separator) >= enough for cell in row.cells)
