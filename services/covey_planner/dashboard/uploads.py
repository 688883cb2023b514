"""A file that was dropped on the page, with the options for reading it."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import msgspec
from fastapi import Request
from msgspec import Struct

from covey.errors import BadInput
from covey.model import World
from covey_planner.bodies import read_body
from covey_planner.processes import in_a_process
from covey_planner.state import planner_of

if TYPE_CHECKING:
    from covey.formats.reading import Document

Value = TypeVar("Value")

_MOST_BYTES = 32 * 1024 * 1024
_INLINE_BYTES = 128 * 1024
_ONE_AT_A_TIME = asyncio.Lock()


class _File(Struct):
    name: str
    content: bytes


class _Options(Struct, frozen=True, forbid_unknown_fields=True):
    columns: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    skip_bad_rows: bool = False
    time_zone: str | None = None
    hours_per_day: float | None = None


class _WorldOptions(Struct, frozen=True, forbid_unknown_fields=True):
    flying_height: str | None = None
    ground_elevation: str | None = None
    zone_margin: str | None = None


class Upload(Struct):
    file: _File
    template: _File | None = None
    options: _Options = _Options()
    # If given, the file is read as zones or as a world, and not as a mission.
    as_world: _WorldOptions | None = None

    def document(self) -> "Document":
        from covey.formats.reading import File, Options, read

        template = File(self.template.name, self.template.content) if self.template else None
        options = Options(**msgspec.structs.asdict(self.options))
        return read(File(self.file.name, self.file.content), template=template, options=options)

    def world(self) -> tuple[World, list[str]]:
        """With the notes on what was left out."""
        from covey.formats.reading import File, read_world

        given = self.as_world or _WorldOptions()
        return read_world(
            File(self.file.name, self.file.content),
            altitude=given.flying_height,
            margin=given.zone_margin or 0.0,
            encoding=self.options.encoding,
            crs=self.options.crs,
            ground_elevation=given.ground_elevation,
        )

    def holds_only_a_world(self) -> bool:
        from covey.formats.reading import File
        from covey.formats.scenarios.worlds import is_world

        file = File(self.file.name, self.file.content)
        return not self.template and is_world(file, self.options.encoding)


async def receive(request: Request) -> bytearray:
    return await read_body(request, min(_MOST_BYTES, planner_of(request).settings.max_body_bytes))


async def work_on(body: bytearray, function: Callable[[Upload], Value]) -> Value:
    """In a thread if the upload is small, and else in a process, for which it is pickled."""
    if len(body) <= _INLINE_BYTES:
        # Even a small file may be a big archive or database, or grow by its template.
        upload = _decode(bytes(body))
        if not (upload.template or upload.file.content.startswith((b"PK", b"SQLite"))):
            return await asyncio.to_thread(function, upload)
    async with _ONE_AT_A_TIME:
        return await in_a_process(partial(_decode_for, function), body)


def _decode_for(function: Callable[[Upload], Value], body: bytes) -> Value:
    return function(_decode(body))


def _decode(body: bytes) -> Upload:
    try:
        return msgspec.json.decode(body, type=Upload)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BadInput(f"not an upload: {error}") from None
