"""What every file of zones is read into."""

from typing import Any, NamedTuple

from covey.formats.zones.heights import UNKNOWN, Height


class Volume(NamedTuple):
    """A `shape` in longitude and latitude, and all that lies within `radius` metres of it.

    `place` says where it is in its file.
    """

    name: str
    place: str
    shape: Any
    radius: float = 0.0
    floor: Height = UNKNOWN
    ceiling: Height = UNKNOWN
    # Flights must stay inside it, not outside.
    is_inclusion: bool = False
    # The user can't be asked to draw it again, so an outline that crosses itself is repaired.
    is_published: bool = False
    is_part_time: bool = False
    # Why it forbids nothing, if it doesn't.
    harmless: str = ""
