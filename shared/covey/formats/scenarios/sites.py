"""A list of sites, and a template repeated at each of them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from covey import limits
from covey.errors import BadInput, some
from covey.formats.decoding.files import shown
from covey.formats.scenarios.items import Item, read_fields, with_payload
from covey.formats.scenarios.links import Ids, leave_out_dependents, read_links
from covey.formats.tables.places import PlaceReader
from covey.formats.tables.rows import RowReader
from covey.formats.tables.unused import check_unused
from covey.formats.values.columns import OF_PATHS, OF_SITES, known_fields
from covey.formats.values.coordinates import Place
from covey.formats.values.fields import name

if TYPE_CHECKING:
    from covey.formats.paths.pieces import Piece

# By the ids of a site and a step.
Pieces = Mapping[tuple[str, str], Sequence["Piece"]]

_OF_TASKS = {*OF_SITES, "requires", "successors"}
# The rest of an id's length is left for the step.
_LONGEST_ID = limits.MAX_ID_CHARS // 2


class Site(NamedTuple):
    """`fields` are for its tasks, and `after` has the sites that it waits for."""

    id: str
    location: Place | None
    columns: Item
    fields: Item
    after: list[Any]
    shape: Any = None


def read_sites(reader: RowReader, with_shapes: bool = False) -> list[Site]:
    places = PlaceReader(reader, with_shapes)
    check_unused(reader.layout)
    if not places.has_places:
        raise reader.layout.missing("lat", " and --column lon=HEADER")
    columns = reader.other_columns(keep=("id",))
    free = (column.header for column in reader.layout.free())
    if like_fields := [shown(h) for h in free if known_fields([h], "task", {}) & _OF_TASKS]:
        reader.notes.append(f"only put into the payload, not obeyed: {some(like_fields)}")
    rows = reader.table.rows
    locations = [places.place(row, needed=True) for row in rows]
    shapes = [places.shape(row) if with_shapes else None for row in rows]
    names = _ids(reader)
    after = read_links(reader, ids := Ids(names))
    sites = []
    for i, row in enumerate(rows):
        own = {header: cells[i] for header, cells in columns.items() if cells[i] != ""}
        fields = read_fields(reader, row)
        sites.append(Site(names[i], locations[i], own, fields, after[i], shapes[i]))
    leave_out_dependents(reader, ids, after)
    places.note_assumptions()
    return reader.finish(sites)


def visits(sites: list[Site]) -> list[Item]:
    """Without a template, a site is a task that takes no time."""
    return [
        _at_site(
            site, {"id": site.id, "duration": 0} | ({"after": site.after} if site.after else {})
        )
        for site in sites
    ]


def check_size(steps: int, sites: int) -> None:
    if steps * sites > limits.MAX_TASKS:
        raise BadInput(
            f"{steps:,} steps at {sites:,} sites are more than the "
            f"{limits.MAX_TASKS:,} tasks that a mission may have"
        )


def repeat(
    steps: list[Item], sites: list[Site], pieces: Pieces, notes: list[str]
) -> list[list[Item]]:
    """The tasks of each site. Whatever waits for a step waits for all its pieces."""
    if len(steps) > 1 and any("duration" in site.fields for site in sites):
        raise BadInput("a site's own duration needs a template of one task")
    awaited = {id for step in steps for id in step.get("after", ())}
    last_steps = [step["id"] for step in steps if step["id"] not in awaited]
    own_keys = {key for s in steps if isinstance(s.get("payload"), dict) for key in s["payload"]}
    if hidden := sorted({key for site in sites for key in own_keys.intersection(site.columns)}):
        notes.append(
            f"the template's payload replaces the columns {some(list(map(shown, hidden)))}"
        )
    by_site: list[list[Item]] = []
    for site in sites:
        by_site.append([])
        for step in steps:
            before = [(site.id, id) for id in step.get("after", ())]
            before = before or [(other, id) for other in site.after for id in last_steps]
            after = [id for key in before for id in _shares(*key, pieces)]
            task = step | ({"after": after} if after else {})
            by_site[-1] += _in_pieces(_at_site(site, task), site.id, pieces)
    return by_site


def for_all_sites(device: Any, steps: list[Item], sites: list[Site], pieces: Pieces) -> Any:
    """A device's interest in a step, and its own time for it, hold at every site."""
    if not isinstance(device, dict):
        return device
    step_ids, device = {step["id"] for step in steps}, dict(device)
    cut = {f"{site}.{step}": (site, step) for site, step in pieces}

    def meant(id: Any) -> list[tuple[Any, float]]:
        if not isinstance(id, str) or not (id in step_ids or id in cut):
            return [(id, 1.0)]
        keys = [(site.id, id) for site in sites] if id in step_ids else [cut[id]]
        return [pair for key in keys for pair in _shares(*key, pieces).items()]

    if isinstance(interests := device.get("interests"), list):
        device["interests"] = [task for id in interests for task, _ in meant(id)]
    if isinstance(times := device.get("durations"), dict):
        # A time for one task overrides that for its step.
        ids = sorted(times, key=lambda id: id not in step_ids)
        device["durations"] = {
            task: _part_of(times[id], share) for id in ids for task, share in meant(id)
        }
    return device


def _shares(site: str, step: str, pieces: Pieces) -> dict[str, float]:
    """The ids of a step's tasks at a site, and each one's share of its duration."""
    if len(found := pieces.get((site, step), ())) < 2:
        return {f"{site}.{step}": 1.0}
    return {f"{site}.{step}.{n}": piece.share for n, piece in enumerate(found, 1)}


def _in_pieces(task: Item, site: str, pieces: Pieces) -> list[Item]:
    shares = _shares(site, task["id"], pieces)
    if not (found := pieces.get((site, task["id"]))):
        return [{k: v for k, v in task.items() if k not in OF_PATHS} | {"id": next(iter(shares))}]
    del task["location"]
    return [
        task | {"id": id, "duration": _part_of(task["duration"], share), "path": piece.path}
        for (id, share), piece in zip(shares.items(), found, strict=True)
    ]


def _part_of(seconds: float, share: float) -> float:
    return seconds if share == 1 or not seconds else round(seconds * share, 3)


def _at_site(site: Site, task: Item) -> Item:
    task |= site.fields
    task["location"] = site.location
    if site.columns:
        task["payload"] = with_payload(site.columns, task.get("payload"))
    return task


def _ids(reader: RowReader) -> list[str]:
    """A bad row that is left out needs no id, and keeps its number."""
    rows, why = reader.table.rows, "no column holds an id"
    good = [row for row in rows if not reader.is_bad(row)]
    if "id" in reader.columns:
        ids = [name(reader.cell(row, "id")) for row in good]
        if (at := _first_unfit(ids)) is None:
            taken = set(ids)
            written = ((row, str(reader.cell(row, "id"))) for row in rows)
            return ["" if reader.is_bad(row) and id in taken else id for row, id in written]
        header = shown(reader.columns["id"].header)
        why = f"{header} is no unique id ({good[at].place} has {shown(ids[at])})"
    fit = (
        column
        for column in reader.layout.free()
        if column.header and reader.table.headers.count(column.header) == 1
        if _first_unfit([name(row.cells[column.position]) for row in good]) is None
    )
    hint = f"; {reader.layout.option('id', c)} would name them" if (c := next(fit, None)) else ""
    reader.notes.append(f"{why}, so the sites are numbered from 1{hint}")
    return [str(number) for number in range(1, len(rows) + 1)]


def _first_unfit(ids: list[Any]) -> int | None:
    seen = set()
    for i, id in enumerate(ids):
        if not isinstance(id, str) or not 0 < len(id) <= _LONGEST_ID or min(id) < " " or id in seen:
            return i
        seen.add(id)
    return None
