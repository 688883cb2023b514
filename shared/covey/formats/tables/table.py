"""Rows under a header: the form that every format but a scenario file is brought into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.text import trimmed
from covey.formats.values.fields import is_nothing
from covey.formats.values.quantities import Mark
from covey.formats.values.shapes import Spot
from covey.limits import MAX_CELLS

_SAMPLE = 200


class Row(NamedTuple):
    """`place` is what the user calls it: "row 7". A cell is text or JSON; an empty one is "".

    `fault` says why the row as a whole can't be read.
    """

    place: str
    cells: list[Any]
    spot: Spot | None = None
    fault: str = ""


@dataclass
class Table:
    headers: list[str]
    rows: list[Row]
    is_map: bool = False
    # The decimal mark to go by where the numbers themselves don't show it.
    usual_mark: Mark = "likely point"
    # The coordinate system that the file names for its geometries.
    system: str | None = None

    def filled(self, position: int) -> list[Any]:
        """The cells of a column that have a value."""
        cells = (row.cells[position] for row in self.rows)
        return [cell for cell in cells if not is_nothing(cell)]

    def sample(self, position: int) -> list[str]:
        """Enough of a column's values to tell what it holds."""
        cells = (row.cells[position] for row in self.rows)
        return list(islice((str(cell) for cell in cells if not is_nothing(cell)), _SAMPLE))


class Layer(NamedTuple):
    """One of the maps in a file that may have several. It is read only if it is used."""

    name: str
    read: Callable[[], Table]


@dataclass
class Layers:
    layers: list[Layer]


class Feature(NamedTuple):
    place: str
    properties: dict[str, Any]
    spot: Spot | None = None
    fault: str = ""


def feature_at(
    place: str, properties: dict[str, Any], spot_of: Callable[[Any], Spot | None], source: Any
) -> Feature:
    try:
        return Feature(place, properties, None if source is None else spot_of(source))
    except Unreadable as error:
        return Feature(place, properties, None, str(error))


def table_of(features: Iterable[Feature], is_map: bool = True, system: str | None = None) -> Table:
    features = list(features)
    headers = list({key: None for feature in features for key in feature.properties})
    if len(headers) * len(features) > MAX_CELLS:
        raise BadInput(f"has more than {MAX_CELLS:,} cells")
    rows = [
        Row(place, [_cell(properties.get(header)) for header in headers], spot, fault)
        for place, properties, spot, fault in features
    ]
    return Table([trimmed(header) for header in headers], rows, is_map, system=system)


def _cell(value: Any) -> Any:
    if value is None:
        return ""
    return trimmed(value) if type(value) is str else value
