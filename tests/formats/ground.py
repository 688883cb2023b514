"""Shapes in metres east and north of one place, measured without Covey's own projection."""

import numpy as np
import shapely
from pyproj import Transformer

_MAP = Transformer.from_crs(4326, "+proj=aeqd +lat_0=47 +lon_0=8 +ellps=WGS84", always_xy=True)


def on_earth(shape):
    return shapely.transform(
        shape, lambda xy: np.column_stack(_MAP.transform(*xy.T, direction="INVERSE"))
    )


def location(x, y):
    point = on_earth(shapely.Point(x, y))
    return {"lat": point.y, "lon": point.x}


def in_metres(places):
    return [_MAP.transform(place["lon"], place["lat"]) for place in places]


def feature(shape, **properties):
    return {
        "type": "Feature",
        "geometry": on_earth(shape).__geo_interface__,
        "properties": properties,
    }


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def ground_of(zone):
    if "center" in zone:
        return shapely.Point(in_metres([zone["center"]])[0]).buffer(zone["radius"], quad_segs=64)
    return shapely.Polygon(in_metres(zone["polygon"]))
