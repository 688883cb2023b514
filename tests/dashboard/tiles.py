"""Map tiles that are blank but for a square around each of some places, from a server or a file."""

import gzip
import io
import json
import math
import struct
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise

from PIL import Image, ImageDraw

MVT, PNG = 1, 2
ZOOM = 13
# Half a square's side, as a share of a tile's at that level.
_REACH = 0.08


def _in_tiles(place, zoom):
    """Web Mercator."""
    lat, lon = place
    down = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
    return (lon + 180) / 360 * 2**zoom, down * 2**zoom


def _squares(places, z, x, y, side):
    reach = _REACH * 2 ** (z - ZOOM)
    for across, down in (_in_tiles(place, z) for place in places):
        edges = (across - x - reach, down - y - reach, across - x + reach, down - y + reach)
        yield [round(edge * side) for edge in edges]


def image(places, z, x, y):
    tile, saved = Image.new("RGB", (1024, 1024), "white"), io.BytesIO()
    for left, top, right, bottom in _squares(places, z, x, y, 1024):
        ImageDraw.Draw(tile).rectangle((left, top, right - 1, bottom - 1), "cyan")
    tile.save(saved, "png", compress_level=1)
    return saved.getvalue()


def vectors(places, z, x, y):
    """A Mapbox vector tile, in which the squares are water."""
    layer = _field(1, b"water") + b"\x78\x02\x28" + _varints(4096)
    for left, top, right, bottom in _squares(places, z, x, y, 4096):
        steps = (left, top, right - left, 0, 0, bottom - top, left - right, 0)
        zigzag = [2 * step if step >= 0 else -2 * step - 1 for step in steps]
        # Move once, draw three lines, close.
        geometry = _varints(9, *zigzag[:2], 26, *zigzag[2:], 15)
        layer += _field(2, b"\x18\x03" + _field(4, geometry))
    return gzip.compress(_field(3, layer))


def pmtiles(places, kind, levels=range(ZOOM - 2, ZOOM + 1), **metadata):
    draw, tiles = vectors if kind == MVT else image, {}
    for z in levels:
        for place in places:
            across, down = _in_tiles(place, z)
            for x in {int(across - _REACH), int(across + _REACH)}:
                for y in {int(down - _REACH), int(down + _REACH)}:
                    tiles[z, x, y] = draw(places, z, x, y)
    return archive(tiles, kind, places, metadata)


def archive(tiles, kind, places, metadata):
    ids, contents = zip(*sorted((_id(*at), tile) for at, tile in tiles.items()), strict=True)
    gaps = (after - before for before, after in pairwise((0, *ids)))
    offsets = (1, *[0] * (len(ids) - 1))
    root = _varints(len(ids), *gaps, *[1] * len(ids), *map(len, contents), *offsets)
    sections = [*map(gzip.compress, (root, json.dumps(metadata).encode())), b"", b"".join(contents)]
    spans, offset = [], 127
    for section in sections:
        spans += [offset, len(section)]
        offset += len(section)
    lats, lons = zip(*places, strict=True)
    box = (min(lons) - 0.1, min(lats) - 0.1, max(lons) + 0.1, max(lats) + 0.1)
    levels = [z for z, _, _ in tiles]
    header = struct.pack(
        "<8s11Q6B4i9x",
        *(b"PMTiles\x03", *spans, *[len(ids)] * 3),
        *(1, 2, 2 if kind == MVT else 1, kind, min(levels), max(levels)),
        *(round(degrees * 1e7) for degrees in box),
    )
    return header + b"".join(sections)


def _id(z, x, y):
    """The levels follow each other, each along a Hilbert curve."""
    id = (4**z - 1) // 3
    for half in (2**bit for bit in reversed(range(z))):
        right, low = x >= half, y >= half
        id += half * half * (3 * right ^ low)
        x, y = x % half, y % half
        if not low:
            x, y = (half - 1 - y, half - 1 - x) if right else (y, x)
    return id


def _varints(*numbers):
    written = bytearray()
    for number in numbers:
        while number > 127:
            written.append(number & 127 | 128)
            number >>= 7
        written.append(number)
    return bytes(written)


def _field(number, content):
    return _varints(number << 3 | 2, len(content)) + content


class TileServer(ThreadingHTTPServer):
    def __init__(self, places):
        super().__init__(("127.0.0.1", 0), _Tiles)
        self.host, self.asked = f"127.0.0.1:{self.server_port}", []
        self.places, self.broken = places, False
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        super().__exit__(*error)


class _Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(f"{self.path} {self.headers}")
        if self.server.broken:
            return self.send_error(503)
        self.send_response(200)
        self.send_header("Content-Type", "image/png")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        return self.wfile.write(image(self.server.places, *map(int, self.path.split("/")[1:])))

    def log_message(self, *arguments):
        pass
