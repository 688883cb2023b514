"""Patches over the seams where two zones share an edge, so that no way leads between them."""

import numpy as np
import shapely

from covey.travel.zones.outlines import Outlines, Shapes, edges_of

# The cosine of the widest angle at which two edges still run side by side.
_ALONGSIDE = 0.995
# As multiples of `Outlines.depth`: how far a patch reaches into each zone, which must be more
# than a wall is shrunk by; and how far it stops short of a seam's ends, to leave the corners free.
_GRIP, _TRIM = 1.5, 8.0


def patches(outlines: Outlines) -> Shapes:
    starts, ends, owners = edges_of(outlines.polygons)
    lines = shapely.linestrings(np.stack([starts, ends], 1).view(float).reshape(-1, 2, 2))
    ours, theirs = shapely.STRtree(np.asarray(lines)).query(lines, "dwithin", outlines.seam)
    headings = (ends - starts) / np.abs(ends - starts)
    facing = (headings[ours] / headings[theirs]).real < -_ALONGSIDE
    pairs = facing & (owners[ours] < owners[theirs])
    ours, theirs = ours[pairs], theirs[pairs]

    # Seen from our edge, which then runs along the real axis with its zone above it.
    origins, headings = starts[ours], headings[ours]
    first, last = (ends[theirs] - origins) / headings, (starts[theirs] - origins) / headings
    slopes = (last.imag - first.imag) / (last.real - first.real)
    slopes[slopes == 0] = 1e-30
    limits = [first.real + (side * outlines.seam - first.imag) / slopes for side in (-1, 1)]
    low = np.maximum(np.maximum(first.real, 0), np.minimum(*limits))
    high = np.minimum(np.minimum(last.real, np.abs(ends - starts)[ours]), np.maximum(*limits))
    low, high = low + _TRIM * outlines.depth, high - _TRIM * outlines.depth

    grip = _GRIP * outlines.depth
    beyond = [np.minimum(first.imag + slopes * (x - first.real), 0) - grip for x in (low, high)]
    corners = np.array(
        [low + 1j * grip, low + 1j * beyond[0], high + 1j * beyond[1], high + 1j * grip]
    )
    corners = (origins + corners * headings).T[low < high]
    return np.asarray(shapely.polygons(np.stack([corners.real, corners.imag], 2)))
