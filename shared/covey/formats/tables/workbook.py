"""The cells of an xlsx workbook, as text that reads the way the sheet shows it."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import openpyxl
from openpyxl.utils import range_boundaries

from covey.errors import BadInput, some
from covey.formats.decoding.cells import Broken, Number
from covey.formats.decoding.files import check_count, shown
from covey.formats.decoding.text import trimmed
from covey.formats.tables.table import Row
from covey.formats.values.quantities import SPEED_UNITS, TIME_UNITS
from covey.limits import MAX_CELLS

_MOST_ROWS = 2**20
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=\"([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})\"")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row r=\"([0-9]{1,7})\"[^<>]* hidden=\"(?:1|true)\"")


class Sheet(NamedTuple):
    """`notes` apply only if the sheet is used."""

    name: str
    visible: bool
    rows: list[Row]
    notes: list[str]


def read_sheets(members: dict[str, bytes]) -> list[Sheet]:
    # Packed again, so that openpyxl sees only members whose size has been checked.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            values = openpyxl.load_workbook(packed, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(packed, read_only=True)
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [_sheet(sheet, twin, members) for sheet, twin in pairs]
    except BadInput:
        raise
    # openpyxl has no error of its own: a damaged part raises whatever its parser runs into.
    except Exception as error:
        raise BadInput(f"not a valid xlsx workbook: {str(error)[:200]}") from None


def _sheet(sheet: Any, formulas: Any, members: dict[str, bytes]) -> Sheet:
    xml = members[sheet._worksheet_path]
    # A row that ends with a cell. One of them is the header.
    check_count(xml.count(b"</c></row>") - 1, f"rows in the sheet {shown(sheet.title)}")
    grid: dict[int, list[str]] = {}
    in_hours: list[str] = []
    blanks: set[tuple[int, int]] = set()
    has_formulas, size = bool(_FORMULA.search(xml)), 0
    # Some programs save a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        size += len(cells)
        if size > MAX_CELLS or number > _MOST_ROWS:
            raise BadInput(f"the sheet {shown(sheet.title)} has too many rows or cells")
        if cells:
            grid[number] = ["" if cell.value is None else _text(cell, in_hours) for cell in cells]
        if has_formulas:
            # A formula whose saved value is empty text has another type.
            empty = (c for c in cells if c.value is None and c.data_type == "n")
            blanks.update((cell.row, cell.column) for cell in empty if hasattr(cell, "row"))
    if blanks:
        formulas.reset_dimensions()
        for cell in (cell for cells in formulas.iter_rows() for cell in cells):
            if cell.data_type == "f" and (cell.row, cell.column) in blanks:
                formula = cell.value if isinstance(cell.value, str) else "=..."
                grid[cell.row][cell.column - 1] = Broken(formula)
    grid = {number: cells for number, cells in grid.items() if any(cells)}
    _fill_merged(grid, xml)

    notes = []
    if in_hours:
        notes.append(f"read as hours and minutes, as the cell's format says: {some(in_hours)}")
    if hidden := [f"row {int(n)}" for n in _HIDDEN_ROW.findall(xml) if int(n) in grid]:
        notes.append(f"hidden or filtered rows were read too: {some(hidden)}")
    rows = [Row(f"row {number}", cells) for number, cells in grid.items()]
    return Sheet(sheet.title, sheet.sheet_state == "visible", rows, notes)


def _fill_merged(grid: dict[int, list[str]], xml: bytes) -> None:
    """A cell that is merged down several rows holds for each of them."""
    size = 0
    for reference in _MERGED.findall(xml):
        column, top, _, bottom = (n or 1 for n in range_boundaries(reference.decode()))
        size += max(0, bottom - top) * column
        if size > MAX_CELLS:
            raise BadInput("has too many merged cells")
        for value in grid.get(top, [])[column - 1 : column]:
            for cells in filter(None, map(grid.get, range(top + 1, bottom + 1))):
                cells += [""] * (column - len(cells))
                cells[column - 1] = value


def _text(cell: Any, in_hours: list[str]) -> str:
    value = cell.value
    if cell.data_type == "e":
        return Broken(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, datetime) and not re.search("[dy]", cell.number_format.lower()):
        # A day or more in a format of hours, which openpyxl counts from the start of 1900.
        value = value - datetime(1899, 12, 31) if value.year == 1900 else value
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, rest = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value < timedelta(0) else ""
        text = f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
        if "s" not in cell.number_format.lower():
            in_hours.append(f"{cell.coordinate} ({text})")
        return text
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    # A control character, such as a carriage return, is stored as _x000D_.
    return trimmed(re.sub("_x(00[01][0-9A-F])_", lambda c: chr(int(c[1], 16)), str(value)))


def _number(value: float, format: str) -> str:
    text = f"{value:.15g}" if isinstance(value, float) or value >= 1e18 else str(value)
    if digits := re.fullmatch(r"(0+)(?:\.(0+))?", format):
        places = len(digits[2] or "")
        padded = f"{value:0{len(format)}.{places}f}"
        return Number(padded if float(padded) == value else text, value)
    if prefixed := re.fullmatch(r'"([^"]+)"(0+)', format):
        return prefixed[1] + text.zfill(len(prefixed[2]))
    unit = re.fullmatch(r'[0#,.]+\\? ?" ?([^"]+)"', format)
    if unit and (unit[1].lower() in TIME_UNITS or unit[1].lower() in SPEED_UNITS):
        return f"{value:.6f}".removesuffix(".000000") + f" {unit[1]}"
    return Number(text, value)
