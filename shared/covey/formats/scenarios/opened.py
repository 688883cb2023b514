"""One decoded file, to be taken as a scenario or as a table."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from covey.errors import BadInput
from covey.formats.decoding.files import File, Options, check_count, naming, shown
from covey.formats.scenarios.detection import Keeps, Tree, open_content
from covey.formats.scenarios.document import Document, Provenance
from covey.model import World

if TYPE_CHECKING:
    from covey.formats.tables.table import Layers, Table
    from covey.formats.values.columns import Choices, Kind


class Opened:
    def __init__(self, file: File, encoding: str | None, keeps: Keeps | None = None) -> None:
        self.name = file.name
        self.notes: list[str] = []
        self._sheets_read: list[str] = []
        self._tables: dict[str, Table] = {}
        with naming(file.name):
            self.content = open_content(file, encoding, self.notes, keeps)

    @property
    def is_tree(self) -> bool:
        return isinstance(self.content, Tree)

    def all_notes(self) -> list[str]:
        notes = list(self.notes)
        if isinstance(self.content, list):
            from covey.formats.tables.sheets import names_of

            if unread := [s for s in self.content if s.rows and s.name not in self._sheets_read]:
                read = ", ".join(map(shown, self._sheets_read))
                notes.append(f"sheets read: {read}; not read: {names_of(unread)}")
        return [f"{self.name}: {note}" for note in notes]

    def as_document(self, key: str, options: Options) -> Document:
        """JSON or YAML. A bare list is taken for the one under `key`."""
        assert isinstance(self.content, Tree)
        data, lines = self.content
        if isinstance(data, list):
            data = {key: data}
        with naming(self.name):
            if not isinstance(data, dict):
                raise BadInput(f"must be JSON or YAML that holds an object with {key!r}")
            check_count(len(_listed(data, "tasks")), "tasks")
        data.pop("$schema", None)
        if options.skip_bad_rows and key == "tasks":
            self.notes.append("--skip-bad-rows is for tables and maps; a scenario is read whole")
        document = Document(self.name, data, notes=self.all_notes(), options=options)
        if lines is not None:
            # Such keys exist to hold anchors, as in a compose file.
            document.written = {k: v for k, v in data.items() if not k.startswith("x-")}
            for listed in ("tasks", "devices"):
                rows = [f"line {lines.get(id(item), '?')}" for item in _listed(data, listed)]
                document.sources[listed] = Provenance(self.name, rows)
        return document

    def as_world(self, options: Options) -> Document | None:
        """Nothing but the `world`, if this is JSON or YAML that has one."""
        data = self.content.data if isinstance(self.content, Tree) else None
        keys = {str(key).lower(): key for key in data} if isinstance(data, dict) else {}
        if not isinstance(data, dict) or not keys.keys() & {"world", *World.model_fields}:
            return None
        bare = {k: v for k, v in data.items() if not k.startswith(("x-", "$schema"))}
        if "world" not in keys and keys.keys() & {"tasks", "sites", "devices"}:
            return None
        world = data[keys["world"]] if "world" in keys else bare
        return Document(self.name, {"world": world}, options=options)

    def as_table(self, kind: "Kind", choices: "Choices", sheet: str | None = None) -> "Table":
        if (key := repr((kind, choices, sheet))) not in self._tables:
            self._tables[key] = self._table(kind, choices, sheet)
        table = replace(self._tables[key])
        if not table.rows:
            raise BadInput(f"has no {kind}s" if table.is_map else "has a header, but no rows")
        return table

    def _table(self, kind: "Kind", choices: "Choices", wanted: str | None) -> "Table":
        from covey.formats.tables import delimited, grids
        from covey.formats.tables import table as tables

        if isinstance(self.content, list):
            from covey.formats.tables.sheets import pick_sheet

            sheet = pick_sheet(self.content, kind, choices, wanted)
            self._sheets_read.append(sheet.name)
            self.notes += sheet.notes
            table = grids.table_in(sheet.rows, kind, choices, self.notes)
            if sum(bool(other.rows) for other in self.content) > 1:
                where = f"sheet {shown(sheet.name)} "
                table.rows = [row._replace(place=where + row.place) for row in table.rows]
            return table
        if isinstance(self.content, tables.Layers):
            return self._layer(self.content, kind, wanted)
        if wanted is not None:
            raise BadInput("--sheet is for workbooks, GeoPackages and archives of shapefiles")
        if isinstance(self.content, str):
            return delimited.delimited_table(self.content, kind, choices, self.notes)
        if not isinstance(self.content, Tree):
            return self.content
        data, lines = self.content
        items = data if isinstance(data, list) else _listed(data, f"{kind}s")
        if not items or not all(isinstance(item, dict) for item in items):
            raise BadInput(f"must hold a list of {kind}s, each an object")
        check_count(len(items), f"{kind}s")
        features = (
            tables.Feature(f"line {lines[id(item)]}" if lines else f"{kind} {number}", _flat(item))
            for number, item in enumerate(items, 1)
        )
        return tables.table_of(features, is_map=False)

    def _layer(self, content: "Layers", kind: "Kind", wanted: str | None) -> "Table":
        from covey.formats.tables.sheets import names_of, pick_layer

        layer = pick_layer(content.layers, kind, wanted)
        if (key := f"layer {layer.name}") not in self._tables:
            self._tables[key] = layer.read()
            if others := [other for other in content.layers if other is not layer]:
                self.notes.append(f"layer read: {shown(layer.name)}; not read: {names_of(others)}")
        return self._tables[key]


def _listed(data: Any, key: str) -> list[Any]:
    pairs = data.items() if isinstance(data, dict) else ()
    return next((v for k, v in pairs if k.lower() == key and isinstance(v, list)), [])


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """With a location's coordinates as columns."""
    flat: dict[str, Any] = {}
    for key, value in item.items():
        if isinstance(value, dict) and key.lower() in ("location", "base"):
            prefix = "base_" if key.lower() == "base" else ""
            flat |= {prefix + axis: part for axis, part in value.items()}
        else:
            flat[key] = value
    return flat
