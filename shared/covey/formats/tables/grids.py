"""Finds the table in the cells of a sheet: below its title, above its total."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, zip_longest

from covey.errors import BadInput, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import check_count, shown
from covey.formats.tables.angle_parts import part_named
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
    header_rows = [rows[at].cells]
    if body and _holds_parts(body[0].cells):
        header_rows.append(body.pop(0).cells)
        headers = _joined(*header_rows)
    elif at and _holds_parts(headers) and known_fields(rows[at - 1].cells, kind, {}):
        header_rows.append(rows[at - 1].cells)
        headers, at = _joined(*reversed(header_rows)), at - 1
    if at:
        _take_upper_names(headers, rows[at - 1].cells, kind)
        above = some([row.place for row in rows[:at]])
        notes.append(f"the header is {rows[at].place}; left out above it: {above}")
    if body and body[0].cells not in header_rows and _holds_units(body[0].cells, headers[0]):
        _add_units(headers, body.pop(0).cells)
    elif at and _holds_units(rows[at - 1].cells, headers[0]):
        _add_units(headers, rows[at - 1].cells)
        notes.append(f"the units in {rows[at - 1].place} were taken for the columns below them")

    check_count(len(body), "rows")
    kept, left_out = [], []
    for row in body:
        first = row.cells[0]
        if row.cells in header_rows:
            left_out.append(f"{row.place} (the header again)")
        elif re.match("# |//", first) and not any(row.cells[1:]):
            left_out.append(f"{row.place} (a comment)")
        elif not "".join(row.cells).strip("-=_:+ "):
            left_out.append(f"{row.place} (only dashes)")
        else:
            kept.append(_fitted(row, len(headers)))
    if len(kept) > 1 and folded(label := next(filter(None, kept[-1].cells), "")) in _TOTALS:
        if _is_total(kept[-1], kept[:-1]):
            left_out.append(f"{kept.pop().place} (a total)")
        else:
            notes.append(f"{kept[-1].place}, {shown(label)}, was read as a {kind}, not as a total")
    if left_out:
        notes.append(f"left out: {some(left_out)}")
    return Table(headers, kept)


def _holds_parts(cells: list[str]) -> bool:
    """Whether it is the lower row of a header: "Deg", "Min" and "Sec" below "Latitude"."""
    parts = [part_named(cell) for cell in cells[:1000]]
    in_a_row = any(pair in (("deg", "min"), ("h", "min")) for pair in pairwise(parts))
    return in_a_row and not any(re.search("[0-9]", cell) for cell in cells)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A name in the upper row reaches over the parts to its right."""
    headers, above = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        is_part = part_named(bottom) or is_unit(bottom)
        above = top or (above if is_part else "")
        if is_part and above:
            headers.append(f"{above} ({bottom.strip('()[]')})")
        else:
            headers.append(bottom if bottom.strip("-") else top)
    return headers


def _take_upper_names(headers: list[str], upper: list[str], kind: Kind) -> None:
    """In a header of two rows, a column without a second line has its name in the first."""
    if sum(map(bool, upper)) > 1:
        headers += [""] * (len(upper) - len(headers))
        for i, name in enumerate(upper):
            if not headers[i] and known_fields([name], kind, {}):
                headers[i] = name


def _holds_units(cells: list[str], first_header: str) -> bool:
    # With an id in the first column, a row such as "m", "n" may well be data.
    is_label = not first_header or folded(cells[0]) in ("", "unit", "units", folded(first_header))
    units = [cell for cell in cells[is_label:] if cell.strip("-")]
    if all(unit[0] + unit[-1] in ("()", "[]") for unit in units):
        return any(map(is_unit, units))
    return is_label and all(map(is_unit, units))


def _add_units(headers: list[str], units: list[str]) -> None:
    for i, unit in enumerate(units[: len(headers)]):
        if i == 0 and not is_unit(unit) and not unit.startswith(("(", "[")):
            headers[0] = headers[0] or unit
        elif unit.strip("-") and not headers[i].endswith(bracketed := f"({unit.strip('()[]')})"):
            headers[i] += f" {bracketed}"


def _fitted(row: Row, width: int) -> Row:
    if extra := next(filter(None, row.cells[width:]), None):
        cause = (
            f"{shown(extra)} lies beyond the last column; "
            "put quotes around a cell that holds the separator, or give the column a header"
        )
        return Row(row.place, row.cells[:width], fault=cause)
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
