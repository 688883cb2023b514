"""A check of well-known binary, whose parser recurses without a bound and can crash."""

import struct

from covey.formats.decoding.cells import Unreadable
from covey.limits import MAX_DEPTH

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


def check_wkb(wkb: bytes) -> None:
    """Walks the headers, of the ISO form or of PostGIS's."""
    at, unread = 0, [1]

    def number(order: str) -> int:
        nonlocal at
        at += 4
        return int(struct.unpack_from(order + "I", wkb, at - 4)[0])

    try:
        while unread:
            if not unread[-1]:
                unread.pop()
                continue
            unread[-1] -= 1
            order, at = "><"[wkb[at]], at + 1
            code = number(order)
            iso, kind = divmod(code & 0xFFFF, 1000)
            has_z, has_m = (
                bool(code & _HAS_Z or iso in (1, 3)),
                bool(code & _HAS_M or iso in (2, 3)),
            )
            size = 8 * (2 + has_z + has_m)
            at += 4 if code & _HAS_SRID else 0
            if not _POINT <= kind <= _COLLECTION:
                raise Unreadable("the geometry has curves or surfaces; convert them to lines")
            if kind == _POINT:
                at += size
            elif kind in (_LINE, _POLYGON):
                for _ in range(1 if kind == _LINE else number(order)):
                    points = number(order)
                    at += size * points
            elif len(unread) > MAX_DEPTH:
                raise Unreadable(f"the geometry is nested more than {MAX_DEPTH} levels deep")
            else:
                unread.append(number(order))
    except (struct.error, IndexError):
        raise Unreadable("the geometry is not valid WKB") from None
