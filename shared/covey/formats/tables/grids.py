"""Finds the table in the cells of a sheet: below its title, above its total."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.tables.table import Row, Table
from covey.formats.values.columns import Choices, Kind, folded, is_unit, known_fields
from covey.formats.values.quantities import seconds

HEADER_WITHIN = 50
_TOTALS = {"total", "totals", "sum", "grandtotal", "summe", "gesamt", "totaal", "totale", "suma"}


def find_header(rows: Sequence[Row], kind: Kind, choices: Choices) -> tuple[int, set[str]]:
    """The position of the first row that names the most fields, and those fields."""
    named = [known_fields(row.cells[:1000], kind, choices) for row in rows[:HEADER_WITHIN]]
    best = max(named, key=len, default=set[str]())
    return (named.index(best) if best else 0), best


def table_in(rows: list[Row], kind: Kind, choices: Choices, notes: list[str]) -> Table:
    """`rows` has no empty ones. Whatever is left out is noted."""
    if not rows:
        raise BadInput("is empty")
    at, _ = find_header(rows, kind, choices)
    headers, body = list(rows[at].cells), rows[at + 1 :]
    if at:
        _take_upper_names(headers, rows[at - 1].cells, kind)
        above = some([row.place for row in rows[:at]])
        notes.append(f"the header is {rows[at].place}; left out above it: {above}")
    if body and _holds_units(body[0].cells):
        for i, unit in enumerate(body.pop(0).cells[: len(headers)]):
            if unit.strip("-") and not headers[i].endswith(bracketed := f"({unit.strip('()[]')})"):
                headers[i] += f" {bracketed}"

    kept, left_out = [], []
    for row in body:
        first = row.cells[0]
        if row.cells == rows[at].cells:
            left_out.append(f"{row.place} (the header again)")
        elif re.match("# |//", first) and not any(row.cells[1:]):
            left_out.append(f"{row.place} (a comment)")
        elif not "".join(row.cells).strip("-=_:+ "):
            left_out.append(f"{row.place} (only dashes)")
        else:
            kept.append(_fitted(row, len(headers)))
    if len(kept) > 1 and folded(label := next(filter(None, kept[-1].cells))) in _TOTALS:
        if _is_total(kept[-1], kept[:-1]):
            left_out.append(f"{kept.pop().place} (a total)")
        else:
            notes.append(f"{kept[-1].place}, {shown(label)}, was read as a {kind}, not as a total")
    if left_out:
        notes.append(f"left out: {some(left_out)}")
    return Table(headers, kept)


def _take_upper_names(headers: list[str], upper: list[str], kind: Kind) -> None:
    """In a header of two rows, a column without a second line has its name in the first."""
    if sum(map(bool, upper)) > 1:
        headers += [""] * (len(upper) - len(headers))
        for i, name in enumerate(upper):
            if not headers[i] and known_fields([name], kind, {}):
                headers[i] = name


def _holds_units(cells: list[str]) -> bool:
    units = [cell for cell in cells if cell.strip("-")]
    # With an id in the first column, a row such as "m", "n" may well be data.
    bracketed = all(unit[0] + unit[-1] in ("()", "[]") for unit in units)
    if bracketed:
        return any(map(is_unit, units))
    return all(map(is_unit, units)) and not cells[0].strip("-")


def _fitted(row: Row, width: int) -> Row:
    if extra := next(filter(None, row.cells[width:]), None):
        cause = (
            f"{shown(extra)} lies beyond the last column; "
            "put quotes around a cell that holds the separator, or give the column a header"
        )
        raise BadInput(Problem(row.place, cause))
    if len(row.cells) == width:
        return row
    return Row(row.place, (row.cells + [""] * width)[:width])


def _is_total(last: Row, others: list[Row]) -> bool:
    """Whether it has nothing but its label, or a number that is the sum of its column."""
    filled = [i for i, cell in enumerate(last.cells) if cell][1:]
    for i in filled:
        with suppress(Unreadable):
            total = sum(seconds(row.cells[i] or 0) for row in others)
            if len(others) > 1 and total and math.isclose(seconds(last.cells[i]), total):
                return True
    return not filled
