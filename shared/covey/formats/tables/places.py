"""The place of each row, from whichever columns or geometry hold it, in whichever system."""

import re
from typing import Any

from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.tables.layout import PLACE_FIELDS
from covey.formats.tables.row_systems import RowSystems
from covey.formats.tables.rows import RowReader
from covey.formats.tables.table import Row
from covey.formats.values.columns import folded
from covey.formats.values.coordinates import (
    Axis,
    Place,
    angles_in_text,
    array_in,
    degrees,
    place_on_earth,
)
from covey.formats.values.fields import Context, is_nothing, json_in
from covey.formats.values.quantities import LENGTH_UNITS, measure, number
from covey.formats.values.shapes import Spot, is_geometry, parts_of, spot_in
from covey.formats.values.systems import WGS84, System

_UTM_CELL = re.compile(r"([0-9]{1,2} ?[C-X])[ ,]+([0-9]{6}(?:\.[0-9]+)?)[ ,]+([0-9.]{1,12})")
# The largest coordinates that a plane is likelier to have than a projection.
_LARGEST_ON_A_PLANE = 100_000
_AS_ONE_POINT = "a line, a polygon or a group counts as one point on it"


class PlaceReader:
    """Unless it `keeps_shapes`, a note tells the user that each became a point."""

    def __init__(self, reader: RowReader, keeps_shapes: bool = False) -> None:
        self._reader, self._columns, self._keeps_shapes = reader, reader.columns, keeps_shapes
        fields = (*PLACE_FIELDS, "path")
        self.has_places = reader.table.is_map or any(field in self._columns for field in fields)
        self._systems = RowSystems(reader)
        self._converted: dict[str, None] = {}
        self._used: set[str] = set()
        self._largest = 0.0
        self._lon_first = {f: self._is_lon_first(f) for f in ("location", "base", "path")}

    def place(self, row: Row, base: bool = False, needed: bool = False) -> Place | None:
        reader, place = self._reader, None
        prefix, whole = ("base_", "base") if base else ("", "location")
        field = next((f for f in (prefix + "lat", prefix + "x") if f in self._columns), whole)
        with reader.faults(row, field):
            place = self._place(row, prefix, field)
        if place is None and not base and not reader.is_bad(row):
            spare = [c for c in reader.layout.spare if _has_coordinate(row.cells[c.position])]
            if spare:
                cause = f"has no coordinates, though {shown(spare[0].header)} has; fill them in"
                reader.fault(row, field, cause)
            elif needed:
                reader.fault(row, field, "has no coordinates; fill them in")
        return place

    def shape(self, row: Row) -> Any:
        """The lines and polygons that the row's place stands for, in longitude and latitude."""
        if "lat" in self._columns or "x" in self._columns or self._reader.is_bad(row):
            return None
        field = "location" if "location" in self._columns else ""
        cell = self._reader.cell(row, field)
        with self._reader.faults(row, field):
            spot = (spot_in(cell) if is_geometry(cell) else None) if field else row.spot
            return self._whole(row, spot, field) if spot and spot.shape else None
        return None

    def path(self, row: Row) -> Any:
        """From a line, a list of locations in JSON, or places parted by semicolons."""
        if is_nothing(cell := self._reader.cell(row, "path")):
            return None
        with self._reader.faults(row, "path"):
            if isinstance(listed := json_in(cell), list) or not is_geometry(cell):
                steps = listed if isinstance(listed, list) else re.split(r"[;|\n]", str(cell))
                return [self._on_path(row, step) for step in steps if str(step).strip()]
            if (spot := spot_in(cell)) is None:
                return None
            lines = parts_of(spot.shape)
            if len(lines) != 1 or lines[0].geom_type != "LineString":
                raise Unreadable(
                    "a path must be one line; for other shapes, give a --template whose step has "
                    "`follow` or `sweep`"
                )
            line = self._whole(row, spot._replace(shape=lines[0]), "path")
            return [{"lat": lat, "lon": lon} for lon, lat in line.coords]
        return None

    def note_assumptions(self) -> None:
        """After all rows have been read."""
        reader, option = self._reader, self._reader.layout.option
        if self._converted:
            names = ", ".join(map(shown, list(self._converted)[:5]))
            reader.notes.append(
                f"coordinates were converted from {names} to latitude and longitude"
            )
        elif "x" in self._columns:
            x, y = self._columns["x"], self._columns["y"]
            plane = f"{x.header} and {y.header} were read as a plane"
            if "x" not in reader.layout.choices and self._plane_looks_like_degrees():
                fix = f"{option('lon', x)} {option('lat', y)}"
                reader.notes.append(f"{plane}, but look like degrees; if they are, give {fix}")
            elif self._largest > _LARGEST_ON_A_PLANE:
                reader.notes.append(f"{plane}; if they are projected, give --crs CODE")
        given = self._systems.given
        if given and given.name not in self._used and not self._systems.has_zones:
            reader.notes.append("--crs was not used: it has degrees, or names its own system")

    def _place(self, row: Row, prefix: str, field: str) -> Place | None:
        if field == prefix + "lat":
            pair = self._pair(row, (prefix + "lon", _longitude), (field, _latitude))
            return self._in_degrees(row, pair[0], pair[1], None, field) if pair else None
        if field == prefix + "x":
            return self._from_axes(row, prefix)
        if field not in self._columns:
            return None if prefix else self._at(row, row.spot)
        if is_nothing(cell := self._reader.cell(row, field)):
            return None
        if is_geometry(cell):
            return self._at(row, spot_in(cell), field)
        return self._from_one_cell(row, cell, field)

    def _on_path(self, row: Row, step: Any) -> Any:
        if not isinstance(step, dict):
            return self._from_one_cell(row, step.strip() if isinstance(step, str) else step, "path")
        system = self._systems.given if set(step) == {"x", "y"} else None
        return self._on_earth(row, system, number(step["x"]), number(step["y"])) if system else step

    def _whole(self, row: Row, spot: Spot, field: str) -> Any:
        import numpy
        import shapely

        own = self._systems.declared(spot.system) if spot.system else None

        def converted(positions: Any) -> Any:
            places = (self._in_degrees(row, x, y, own, field) for x, y in positions.tolist())
            return numpy.array([(place["lon"], place["lat"]) for place in places])

        return shapely.transform(spot.shape, converted)

    def _from_axes(self, row: Row, prefix: str) -> Place | None:
        fields = (prefix + "x", prefix + "y")
        if not (pair := self._pair(row, *((field, _metres) for field in fields))):
            return None
        if (system := self._systems.of(row, fields[0], pair[1])) is None:
            self._largest = max(self._largest, abs(pair[0]), abs(pair[1]))
            return {"x": pair[0], "y": pair[1]}

        def in_its_unit(cell: Any, context: Context) -> float:
            own = system.metres or 1
            # People write "ft" for either foot.
            units = {u: 1 if abs(m / own - 1) < 1e-5 else m / own for u, m in LENGTH_UNITS.items()}
            return measure(cell, units, context.unit, context.mark)

        if system.metres not in (1, None):
            pair = [self._reader.read(row, field, in_its_unit) for field in fields]
        return self._on_earth(row, system, *pair)

    def _from_one_cell(self, row: Row, cell: Any, field: str) -> Place:
        if utm := _UTM_CELL.fullmatch(str(cell)):
            x, y = degrees(utm[2], "lon"), degrees(utm[3], "lat")
            return self._on_earth(row, self._systems.utm(row, utm[1], y, None), x, y)
        is_array = (pair := array_in(cell)) is not None
        first, second = pair or angles_in_text(str(cell))
        if not is_array and re.search("[NSEW]", str(cell).upper()):
            return self._in_degrees(row, second, first, None, field)
        lon_first = self._lon_first[field]
        if lon_first is None:
            # Eastings come first by custom, and so do longitudes in GeoJSON.
            lon_first = is_array or max(abs(first), abs(second)) > 360
            if is_array:
                option = self._reader.layout.option(f"{field}:latlon", self._columns[field])
                remark = f"read as [longitude, latitude]; for the other order, give {option}"
                self._reader.remark(row, remark)
        x, y = (first, second) if lon_first else (second, first)
        return self._in_degrees(row, x, y, None, field)

    def _is_lon_first(self, field: str) -> bool | None:
        """None if neither the header nor any value shows it."""
        if not (column := self._columns.get(field)):
            return None
        name = column.unit or folded(column.header)
        if re.search("(lon|lng).*lat|lat.*(lon|lng)", name):
            return bool(re.search("(lon|lng).*lat", name))
        pairs = filter(None, map(array_in, self._reader.cells(field)))
        return False if any(abs(lat) <= 90 < abs(lon) <= 180 for lat, lon in pairs) else None

    def _pair(self, row: Row, *axes: tuple[str, Any]) -> list[float] | None:
        reader = self._reader
        empty = [field for field, _ in axes if is_nothing(reader.cell(row, field))]
        if len(empty) == 1:
            reader.fault(row, empty[0], "has no value, but the other coordinate is given")
        pair = [] if empty else [reader.read(row, field, read) for field, read in axes]
        return pair if pair and None not in pair else None

    def _at(self, row: Row, spot: Spot | None, field: str = "") -> Place | None:
        if spot is None:
            return None
        if not spot.exact and not self._keeps_shapes:
            self._reader.remark(row, _AS_ONE_POINT + self._way_to_keep(spot, field))
        own = self._systems.declared(spot.system) if spot.system else None
        return self._in_degrees(row, spot.x, spot.y, own, field)

    def _way_to_keep(self, spot: Spot, field: str) -> str:
        reader = self._reader
        if reader.kind == "device" or not parts_of(spot.shape, "LineString", "Polygon"):
            return ""
        if reader.kind == "task" and field and spot.shape.geom_type == "LineString":
            return f"; {reader.layout.option('path', self._columns[field])} keeps the line"
        return "; a template's step with `follow` or `sweep` covers all of it"

    def _in_degrees(self, row: Row, x: float, y: float, own: System | None, field: str) -> Place:
        """For coordinates that are degrees, unless something says otherwise."""
        own = own or (None if field else self._systems.of_the_file)
        # Some programs call whatever they write WGS 84.
        is_mislabelled = own and not own.metres and self._systems.given and abs(y) > 90
        if own and not is_mislabelled:
            return self._on_earth(row, own, x, y)
        # A projection that is named may be that of other columns, or of another file.
        could_be_degrees = abs(x) <= 180 and abs(y) <= 180
        system = self._systems.of(row, field, y, could_be_degrees)
        return place_on_earth(y, x) if system is None else self._on_earth(row, system, x, y)

    def _on_earth(self, row: Row, system: System, x: float, y: float) -> Place:
        place = system.place(x, y)
        self._used.add(system.name)
        if system is not WGS84 or "x" in self._columns:
            self._converted[system.name] = None
        if not system.covers(place):
            self._reader.remark(
                row, f"outside the area of {system.name}; is that the right system?"
            )
        return place

    def _plane_looks_like_degrees(self) -> bool:
        """GIS programs call longitude X and latitude Y."""
        cells = [str(cell) for cell in self._reader.cells("x", "y") if cell != ""]
        fine = any(re.search("[.,][0-9]{3}", cell) for cell in cells)
        return fine and all(re.fullmatch(r"-?1?[0-9]{1,2}([.,][0-9]+)?", cell) for cell in cells)


def _has_coordinate(cell: Any) -> bool:
    return is_geometry(cell) or bool(re.fullmatch(r"[-+0-9., ]*[1-9][-+0-9., ]*", str(cell)[:100]))


def _angle(cell: Any, axis: Axis, is_negative: bool) -> float:
    angle = degrees(cell, axis)
    return -abs(angle) if is_negative else angle


def _latitude(cell: Any, context: Context) -> float:
    return _angle(cell, "lat", context.unit in ("s", "south"))


def _longitude(cell: Any, context: Context) -> float:
    return _angle(cell, "lon", context.unit in ("w", "west"))


def _metres(cell: Any, context: Context) -> float:
    return measure(cell, LENGTH_UNITS, context.unit, context.mark)
