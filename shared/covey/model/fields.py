"""Field types that the model and the messages share."""

import math
from datetime import datetime
from operator import not_
from typing import Annotated, Any, NamedTuple

import msgspec
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
)

from covey import limits

ID_PATTERN = r"^[^\x00-\x1f\x7f]*$"


class Frozen(BaseModel):
    """An immutable value that rejects unknown fields and numbers that aren't finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Origin(NamedTuple):
    """Turns clock times into seconds: at Unix time `wall`, `elapsed` seconds have passed."""

    wall: float
    elapsed: float = 0.0
    speedup: float = 1.0


def _seconds_from_clock_time(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(
                f"{value[:40]!r} is neither a number of seconds nor an ISO 8601 time"
            ) from None
    if not isinstance(value, datetime):
        return value
    if value.tzinfo is None:
        raise ValueError(f"{value.isoformat()} needs a time zone, such as Z or +01:00")
    origin = info.context
    if not isinstance(origin, Origin):
        raise ValueError("a clock time needs a live fleet; give seconds from the start instead")
    return max(0.0, origin.elapsed + (value.timestamp() - origin.wall) * origin.speedup)


def _plain_json(value: Any) -> Any:
    layer = [value]
    for _ in range(limits.MAX_NESTING + 1):
        below: list[Any] = []
        for item in layer:
            if isinstance(item, dict):
                if not all(isinstance(key, str) for key in item):
                    raise ValueError("the keys of an object must be text")
                below += item.values()
            elif isinstance(item, list | tuple):
                below += item
            elif isinstance(item, float) and not math.isfinite(item):
                raise ValueError("numbers must be finite")
            elif not (item is None or isinstance(item, str | int | float)):
                raise ValueError(f"a {type(item).__name__} is not a JSON value")
            if len(below) > limits.MAX_PAYLOAD_BYTES:
                raise ValueError(f"is larger than {limits.MAX_PAYLOAD_BYTES} bytes")
        if not below:
            break
        layer = below
    else:
        raise ValueError(f"is nested more than {limits.MAX_NESTING} levels deep")
    if len(msgspec.json.encode(value)) > limits.MAX_PAYLOAD_BYTES:
        raise ValueError(f"is larger than {limits.MAX_PAYLOAD_BYTES} bytes")
    return value


Id = Annotated[
    str,
    Field(
        min_length=1, max_length=limits.MAX_ID_CHARS, pattern=ID_PATTERN, coerce_numbers_to_str=True
    ),
]
Text = Annotated[str, Field(max_length=limits.MAX_TEXT_CHARS, coerce_numbers_to_str=True)]
Seconds = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_NUMBER)]
Time = Annotated[
    Seconds,
    BeforeValidator(_seconds_from_clock_time),
    WithJsonSchema(
        {"anyOf": [{"type": "number", "minimum": 0}, {"type": "string", "format": "date-time"}]}
    ),
]
Json = Annotated[Any, AfterValidator(_plain_json)]


def if_any(default: Any) -> Any:
    """A field that is left out of the JSON while it is empty, false or none."""
    return Field(default, exclude_if=not_)


def dump(value: Frozen) -> dict[str, Any]:
    """The JSON form of a model: the fields that were given, so that it reads back the same."""
    return value.model_dump(mode="json", exclude_unset=True)
