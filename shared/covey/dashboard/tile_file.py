"""A PMTiles file, from which the page draws a base map without the internet."""

import struct
from pathlib import Path
from typing import NoReturn

from covey.errors import BadInput

# Version 3: the offsets and lengths of four sections, three counts and a flag, then the
# compression of the directories and of the tiles, and the tiles' type.
_HEADER = struct.Struct("<7sB8Q25x3B27x")
_NONE_OR_GZIP = (0, 1, 2)
_MVT_PNG_JPEG_WEBP_AVIF = range(1, 6)


def check_tile_file(path: Path) -> None:
    """Raise `BadInput` unless the page can draw it."""

    def refuse(cause: str) -> NoReturn:
        raise BadInput(f"can't use {path} as a base map: {cause}")

    try:
        size = path.stat().st_size
        if not path.is_file():
            refuse("it is not a file")
        with path.open("rb") as file:
            start = file.read(_HEADER.size)
    except OSError as error:
        refuse(error.strerror or "it can't be read")
    if start.startswith((b"SQLite", b"PM\x01", b"PM\x02")):
        refuse("it is MBTiles or an old PMTiles file; `pmtiles convert` makes a current one of it")
    if len(start) < _HEADER.size or not start.startswith(b"PMTiles\x03"):
        refuse("it is not a PMTiles file of version 3")
    _, _, *sections, of_directories, of_tiles, tile_type = _HEADER.unpack(start)
    end = max(map(sum, zip(sections[::2], sections[1::2], strict=True)))
    if size < end:
        refuse(f"it has {size:,} of its {end:,} bytes; was its download cut short?")
    if of_directories not in _NONE_OR_GZIP or of_tiles not in _NONE_OR_GZIP:
        refuse("it is compressed with Brotli or Zstandard, and the page reads only gzip")
    if tile_type not in _MVT_PNG_JPEG_WEBP_AVIF:
        refuse("its tiles are not MVT, PNG, JPEG, WebP or AVIF")
