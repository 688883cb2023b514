"""A network's table of seconds, which is too large to keep as Python numbers."""

from __future__ import annotations

import hashlib
import reprlib
from math import inf
from typing import TYPE_CHECKING, Any

from msgspec import Raw
from pydantic_core import core_schema, from_json

from covey import limits

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_CELL_TYPES = {int, float, type(None)}


class Matrix:
    """Square and read-only. `array` is infinite where JSON has `null`: there is no way."""

    def __init__(self, array: NDArray[np.float64]) -> None:
        self.array, self._digest = array, ""
        array.flags.writeable = False

    @property
    def digest(self) -> str:
        self._digest = self._digest or hashlib.sha256(self.array.data).hexdigest()
        return self._digest

    def __len__(self) -> int:
        return len(self.array)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Matrix) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self)} by {len(self)} seconds>"

    def rows(self) -> list[list[float | None]]:
        return [[None if cell == inf else cell for cell in row.tolist()] for row in self.array]

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        cell = core_schema.nullable_schema(core_schema.float_schema(ge=0))
        rows = core_schema.list_schema(core_schema.list_schema(cell))
        return core_schema.no_info_plain_validator_function(
            to_matrix,
            json_schema_input_schema=rows,
            serialization=core_schema.plain_serializer_function_ser_schema(
                cls.rows, return_schema=rows
            ),
        )


def to_matrix(rows: Any) -> Matrix:
    """From rows of numbers and `None`, or from a numpy array that is infinite for no way.

    A row may still be JSON.
    """
    import numpy as np

    if isinstance(rows, Matrix):
        return rows
    if not isinstance(rows, list | tuple | np.ndarray):
        raise ValueError("must be a list of rows")
    size = len(rows)
    if size > limits.MAX_NETWORK_PLACES:
        raise ValueError(f"has {size} rows; a network has at most {limits.MAX_NETWORK_PLACES}")
    array = np.empty((size, size))
    for i, given in enumerate(rows):
        row = from_json(bytes(given)) if isinstance(given, Raw) else given
        if not isinstance(row, list | tuple | np.ndarray):
            raise ValueError(f"row {i} must be a list of seconds")
        if len(row) != size:
            raise ValueError(f"is ragged: it has {size} rows, but row {i} has {len(row)} values")
        if not _copy_row(row, array[i]):
            column, cell = next((j, cell) for j, cell in enumerate(row) if not _is_cell(cell, row))
            raise ValueError(
                f"row {i}, column {column} must be a number of seconds that isn't negative, "
                f"or null for no way (got {reprlib.repr(cell)})"
            )
    return Matrix(array)


def _copy_row(row: Any, into: NDArray[np.float64]) -> bool:
    """Whether all of its cells are valid."""
    import numpy as np

    if isinstance(row, np.ndarray):
        into[:] = row
        gaps = into == inf
    elif set(map(type, row)) <= _CELL_TYPES:
        try:
            into[:] = row
        except OverflowError:
            return False
        gaps = np.isnan(into)
        if np.count_nonzero(gaps) != row.count(None):
            return False
        into[gaps] = inf
    else:
        return False
    return bool(np.all(gaps | ((into >= 0) & (into <= limits.MAX_NUMBER))))


def _is_cell(cell: Any, row: Any) -> bool:
    if not isinstance(row, list | tuple):
        return bool(cell == inf or 0 <= cell <= limits.MAX_NUMBER)
    return cell is None or (type(cell) in _CELL_TYPES and 0 <= cell <= limits.MAX_NUMBER)
