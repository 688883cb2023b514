"""Rows under a header: the form that every format but a scenario file is brought into."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.text import trimmed
from covey.formats.values.quantities import Mark
from covey.formats.values.shapes import Spot
from covey.limits import MAX_CELLS


class Row(NamedTuple):
    """`place` is what the user calls it: "row 7". A cell is text or JSON; an empty one is ""."""

    place: str
    cells: list[Any]
    spot: Spot | None = None


@dataclass
class Table:
    headers: list[str]
    rows: list[Row]
    is_map: bool = False
    # The decimal mark to go by where the numbers themselves don't show it.
    usual_mark: Mark = "likely point"


class Feature(NamedTuple):
    place: str
    properties: dict[str, Any]
    spot: Spot | None = None


def table_of(features: Iterable[Feature], is_map: bool = True) -> Table:
    features = list(features)
    headers = list({key: None for feature in features for key in feature.properties})
    if len(headers) * len(features) > MAX_CELLS:
        raise BadInput(f"has more than {MAX_CELLS:,} cells")
    rows = [
        Row(place, [_cell(properties.get(header)) for header in headers], spot)
        for place, properties, spot in features
    ]
    return Table([trimmed(header) for header in headers], rows, is_map)


def _cell(value: Any) -> Any:
    if value is None:
        return ""
    return trimmed(value) if type(value) is str else value
