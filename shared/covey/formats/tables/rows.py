"""Reads a table's cells by field, and collects what is wrong with them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Broken, Unreadable
from covey.formats.decoding.files import shown
from covey.formats.tables.table import Row, Table
from covey.formats.values.columns import SPANS, TIMES, Choices, Kind, find_columns, folded
from covey.formats.values.coordinates import Place, degrees, place_in_text, place_on_earth
from covey.formats.values.fields import Context, is_nothing, json_value
from covey.formats.values.quantities import LENGTH_UNITS, decimal_mark, measure
from covey.formats.values.shapes import Spot, is_wkt, spot_on_wkt

_PLACE_SOURCES: list[tuple[str, ...]] = [("lat", "lon"), ("x", "y"), ("location",)]
PLACE_FIELDS = [field for source in _PLACE_SOURCES for field in source]
_MOST_PROBLEMS = 100
_COMMA_NUMBER = re.compile(r"[-+]?[0-9]+(,[0-9]+)?")


class RowReader:
    def __init__(self, table: Table, kind: Kind, choices: Choices, notes: list[str]) -> None:
        self.table, self.kind, self.notes = table, kind, notes
        self.columns = find_columns(table.headers, kind, choices)
        self._problems: list[Problem] = []
        self._remarks: defaultdict[str, list[str]] = defaultdict(list)
        self._settle_place_columns(choices)
        angles, amounts = self._cells("lat", "lon"), self._cells("x", "y", "speed", *SPANS, *TIMES)
        self.mark = decimal_mark(angles, amounts) or table.usual_mark

    @property
    def has_places(self) -> bool:
        return self.table.is_map or any(field in self.columns for field in PLACE_FIELDS)

    def plane_looks_like_degrees(self) -> bool:
        """GIS programs call longitude X and latitude Y."""
        cells = [str(cell) for cell in self._cells("x", "y") if cell != ""]
        fine = any(re.search("[.,][0-9]{3}", cell) for cell in cells)
        return fine and all(re.fullmatch(r"-?1?[0-9]{1,2}([.,][0-9]+)?", cell) for cell in cells)

    def cell(self, row: Row, field: str) -> Any:
        return row.cells[self.columns[field].position] if field in self.columns else ""

    def read(self, row: Row, field: str, reader: Callable[[Any, Context], Any]) -> Any:
        """None after a fault, which `finish` will raise."""
        cell = self.cell(row, field)
        try:
            if isinstance(cell, Broken):
                raise Unreadable(cell.cause)
            return reader(cell, Context(self.columns[field].unit, self.mark))
        except Unreadable as error:
            self.fault(row, field, str(error))
            return None

    def fault(self, row: Row, field: str, cause: str) -> None:
        column = f", column {shown(self.columns[field].header)}" if field in self.columns else ""
        self._problems.append(Problem(row.place + column, cause))
        if len(self._problems) >= _MOST_PROBLEMS:
            self.finish()

    def remark(self, row: Row, remark: str) -> None:
        """A note that is given once, with the rows that it holds for."""
        self._remarks[remark].append(row.place)

    def finish(self) -> None:
        if self._problems:
            raise BadInput(*self._problems)
        self.notes += (f"{some(places)}: {remark}" for remark, places in self._remarks.items())

    def missing(self, field: str, otherwise: str = "") -> BadInput:
        option = f"--column {'device.' if self.kind == 'device' else ''}{field}=HEADER"
        found = some([shown(header) for header in self.table.headers], 30) or "none"
        return BadInput(
            f"no column holds the {field}; name it with {option}{otherwise}. Columns found: {found}"
        )

    def place(self, row: Row, base: bool = False, needed: bool = False) -> Place | None:
        before = len(self._problems)
        place = self._place(row, "base_" if base else "", "base" if base else "location")
        if place is None and needed and len(self._problems) == before:
            self.fault(row, "lat", "has no coordinates; fill them in, or delete it from the file")
        return place

    def other_columns(self, keep: tuple[str, ...] = ()) -> dict[str, list[Any]]:
        """The filled columns that hold no field, or one in `keep`, each under a name of its own."""
        used = {column.position for field, column in self.columns.items() if field not in keep}
        found: dict[str, list[Any]] = {}
        for i, header in enumerate(self.table.headers):
            cells = [] if i in used else [row.cells[i] for row in self.table.rows]
            if any(cell != "" for cell in cells):
                name = header or f"column {i + 1}"
                found[f"{name} ({i + 1})" if name in found else str(name)] = self._plain(cells)
                for row, cell in zip(self.table.rows, cells, strict=True):
                    if isinstance(cell, Broken):
                        self.remark(row, f"{shown(name)} has an error or a formula, not a value")
        return found

    def _plain(self, cells: list[Any]) -> list[Any]:
        """A column of numbers has decimal points, wherever the file was saved."""
        if self.mark == "comma" and all(
            isinstance(cell, str) and (is_nothing(cell) or _COMMA_NUMBER.fullmatch(cell))
            for cell in cells
        ):
            return [cell.replace(",", ".") for cell in cells]
        return [json_value(cell) for cell in cells]

    def _cells(self, *fields: str) -> Iterator[Any]:
        present = [field for field in fields if field in self.columns]
        return (self.cell(row, field) for field in present for row in self.table.rows)

    def _settle_place_columns(self, choices: Choices) -> None:
        """Keep one source of places. "Location" is often an address, beside the coordinates."""
        sources = [source for source in _PLACE_SOURCES if self._has_any(source)]
        chosen = [source for source in sources if any(field in choices for field in source)]
        if not chosen and any(row.spot for row in self.table.rows):
            sources = []
        kept = (chosen or sources or [()])[0]
        if kept == ("location",) and not chosen and not any(map(_is_place, self._cells(*kept))):
            kept = ()
        for field in PLACE_FIELDS:
            if field not in kept:
                self.columns.pop(field, None)
        for pair in (kept, ("base_lat", "base_lon"), ("base_x", "base_y")):
            for field in pair:
                if field not in self.columns and self._has_any(pair):
                    raise self.missing(field)

    def _has_any(self, fields: tuple[str, ...]) -> bool:
        return any(field in self.columns for field in fields)

    def _place(self, row: Row, prefix: str, whole: str) -> Place | None:
        if prefix + "lat" in self.columns:
            pair = self._pair(row, (prefix + "lat", _latitude), (prefix + "lon", _longitude))
            with self._faults(row, prefix + "lat"):
                return place_on_earth(*pair) if pair else None
        elif prefix + "x" in self.columns:
            pair = self._pair(row, (prefix + "x", _length), (prefix + "y", _length))
            return {"x": pair[0], "y": pair[1]} if pair else None
        elif not is_nothing(cell := self.cell(row, whole)):
            with self._faults(row, whole):
                if is_wkt(cell):
                    return self._at(row, spot_on_wkt(cell))
                header = folded(self.columns[whole].header)
                return place_in_text(str(cell), bool(re.search("(lon|lng).*lat", header)))
        elif not prefix and whole not in self.columns:
            with self._faults(row, whole):
                return self._at(row, row.spot)
        return None

    def _pair(self, row: Row, *axes: tuple[str, Callable[..., float]]) -> list[float] | None:
        empty = [field for field, _ in axes if is_nothing(self.cell(row, field))]
        if len(empty) == 1:
            self.fault(row, empty[0], "has no value, but the other coordinate is given")
        pair = [] if empty else [self.read(row, field, reader) for field, reader in axes]
        return pair if pair and None not in pair else None

    def _at(self, row: Row, spot: Spot | None) -> Place | None:
        if spot and not spot.exact:
            self.remark(row, "a line, a polygon or a group counts as one point on it")
        return place_on_earth(spot.lat, spot.lon) if spot else None

    @contextmanager
    def _faults(self, row: Row, field: str) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            self.fault(row, field, str(error))


def _is_place(cell: Any) -> bool:
    """Two numbers or more, and no words."""
    text = str(cell)[:100]
    return is_wkt(cell) or bool(re.search(r"\d\D+\d", text) and re.fullmatch(r"[\W\dNSEWº]+", text))


def _latitude(cell: Any, context: Context) -> float:
    angle = degrees(cell, "lat")
    return -abs(angle) if context.unit in ("s", "south") else angle


def _longitude(cell: Any, context: Context) -> float:
    angle = degrees(cell, "lon")
    return -abs(angle) if context.unit in ("w", "west") else angle


def _length(cell: Any, context: Context) -> float:
    return measure(cell, LENGTH_UNITS, *context)
