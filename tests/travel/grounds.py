"""Random zones, and a plain visibility graph that shares no code with the product."""

import heapq
import math
from itertools import combinations, pairwise

import shapely

from covey import Device, World
from covey.model.validation import parse
from covey.travel.atlas import Atlas, travel_of

SPEED = 10.0


def xy(pair):
    return {"x": float(pair[0]), "y": float(pair[1])}


def flat(pair):
    return (float(pair[0]), float(pair[1]), 0.0)


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def zones_of(shapes, locate=xy):
    """A shape is a list of corners, or a centre and a radius."""
    return [
        {"id": f"z{index}", "polygon": [locate(corner) for corner in shape]}
        if isinstance(shape, list)
        else {"id": f"z{index}", "center": locate(shape[0]), "radius": shape[1]}
        for index, shape in enumerate(shapes)
    ]


def travel_in(world, speed=SPEED, space="plane", **fields):
    atlas = Atlas(parse(World, world))
    return travel_of(Device(id="d", speed=speed, **fields), space, atlas)


def flier(*shapes, wind=None, speed=SPEED):
    return travel_in({"zones": zones_of(shapes), "wind": wind}, speed)


def star(random, size=100):
    """Concave, mostly."""
    x, y, count = random.uniform(0, size), random.uniform(0, size), random.randint(4, 9)
    angles = [math.tau * (step + random.uniform(0, 0.8)) / count for step in range(count)]
    radii = [size * random.uniform(0.03, 0.25) for _ in angles]
    corners = [
        (x + r * math.cos(a), y + r * math.sin(a)) for a, r in zip(angles, radii, strict=True)
    ]
    return corners[:: random.choice((1, -1))]


def tile(random):
    """On a coarse grid, so that tiles share edges and corners, overlap, and close yards in."""
    x, y = 10 * random.randint(1, 7), 10 * random.randint(1, 7)
    corners = box(x, y, x + 10 * random.randint(1, 3), y + 10 * random.randint(1, 2))
    if random.random() < 0.3:
        del corners[random.randrange(4)]
    return corners


def disc(random, size=100):
    return (random.uniform(0, size), random.uniform(0, size)), size * random.uniform(0.03, 0.2)


def random_wind(random):
    wind = {"speed": SPEED * random.uniform(0.1, 0.95), "from": random.uniform(0, 360)}
    return random.choice((None, wind, wind))


def seconds(a, b, wind, speed=SPEED):
    """The t at which the way through the air, which is b - a - wind * t, is speed * t long."""
    angle, strength = (math.radians(wind["from"]), wind["speed"]) if wind else (0, 0)
    dx, dy = b[0] - a[0], b[1] - a[1]
    along = -strength * (dx * math.sin(angle) + dy * math.cos(angle))
    spare = speed**2 - strength**2
    return (math.sqrt(along**2 + spare * (dx**2 + dy**2)) - along) / spare


class VisibilityGraph:
    """Joins every two vertices and points whose line keeps out of the zones' union."""

    def __init__(self, polygons, points, wind):
        union = shapely.union_all([shapely.Polygon(corners) for corners in polygons])
        self.inside = union.buffer(-1e-6)
        nodes = {*points, *map(tuple, shapely.get_coordinates(union).tolist())}
        pairs = list(combinations(sorted(nodes), 2))
        shapely.prepare(self.inside)
        blocked = shapely.intersects(self.inside, shapely.linestrings(pairs))
        self._edges = {node: [] for node in nodes}
        for (a, b), is_blocked in zip(pairs, blocked, strict=True):
            if not is_blocked:
                self._edges[a].append((seconds(a, b, wind), b))
                self._edges[b].append((seconds(b, a, wind), a))

    def is_free(self, *line):
        shape = shapely.LineString(line) if len(set(line)) > 1 else shapely.Point(line[0])
        return not self.inside.intersects(shape)

    def times_from(self, origin):
        times, queue = {}, [(0.0, origin)]
        while queue:
            time, node = heapq.heappop(queue)
            if node not in times:
                times[node] = time
                for more, other in self._edges[node]:
                    heapq.heappush(queue, (time + more, other))
        return times


def time_on(line, wind):
    return sum(seconds(a, b, wind) for a, b in pairwise(line))
