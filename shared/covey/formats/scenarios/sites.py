"""A list of sites, and a template repeated at each of them."""

from typing import Any, NamedTuple

from covey import limits
from covey.errors import BadInput, some
from covey.formats.decoding.files import shown
from covey.formats.scenarios.items import Item, with_payload
from covey.formats.tables.rows import RowReader
from covey.formats.values.columns import known_fields
from covey.formats.values.coordinates import Place
from covey.formats.values.fields import name

_OF_TASKS = {"duration", "after", "requires", "deadline", "earliest_start"}
# The rest of an id's length is left for the step.
_LONGEST_ID = limits.MAX_ID_CHARS // 2


class Site(NamedTuple):
    id: str
    location: Place | None
    columns: Item


def read_sites(reader: RowReader) -> list[Site]:
    if not reader.has_places:
        raise reader.missing("lat", " and --column lon=HEADER")
    columns = reader.other_columns(keep=("id",))
    if like_fields := [shown(h) for h in columns if known_fields([h], "task", {}) & _OF_TASKS]:
        reader.notes.append(f"only put into the payload, not obeyed: {some(like_fields)}")
    sites = [
        Site(
            id,
            reader.place(row, needed=True),
            {header: cells[i] for header, cells in columns.items() if cells[i] != ""},
        )
        for i, (id, row) in enumerate(zip(_ids(reader, columns), reader.table.rows, strict=True))
    ]
    reader.finish()
    return sites


def visits(sites: list[Site]) -> list[Item]:
    """Without a template, a site is a task that takes no time."""
    return [_at_site(site, {"id": site.id, "duration": 0}) for site in sites]


def repeat(steps: list[Item], sites: list[Site], notes: list[str]) -> list[Item]:
    """The steps of the first site, then those of the second, and so on."""
    if len(steps) * len(sites) > limits.MAX_TASKS:
        raise BadInput(
            f"{len(steps):,} steps at {len(sites):,} sites are more than the "
            f"{limits.MAX_TASKS:,} tasks that a mission may have"
        )
    own_keys = {key for s in steps if isinstance(s.get("payload"), dict) for key in s["payload"]}
    if hidden := sorted({key for site in sites for key in own_keys.intersection(site.columns)}):
        notes.append(
            f"the template's payload replaces the columns {some(list(map(shown, hidden)))}"
        )
    tasks = []
    for site in sites:
        for step in steps:
            task = step | {"id": _task_id(site, step["id"])}
            if "after" in step:
                task["after"] = [_task_id(site, id) for id in step["after"]]
            tasks.append(_at_site(site, task))
    return tasks


def for_all_sites(device: Any, steps: list[Item], sites: list[Site]) -> Any:
    """A device's interest in a step, and its own time for it, hold at every site."""
    if not isinstance(device, dict):
        return device
    step_ids, device = {step["id"] for step in steps}, dict(device)

    def meant(id: Any) -> list[Any]:
        is_step = isinstance(id, str) and id in step_ids
        return [_task_id(site, id) for site in sites] if is_step else [id]

    if isinstance(interests := device.get("interests"), list):
        device["interests"] = [task for id in interests for task in meant(id)]
    if isinstance(times := device.get("durations"), dict):
        by_step = {task: time for id, time in times.items() for task in meant(id)}
        device["durations"] = by_step | {id: t for id, t in times.items() if id not in step_ids}
    return device


def _task_id(site: Site, step: str) -> str:
    return f"{site.id}.{step}"


def _at_site(site: Site, task: Item) -> Item:
    task["location"] = site.location
    if site.columns:
        task["payload"] = with_payload(site.columns, task.get("payload"))
    return task


def _ids(reader: RowReader, columns: dict[str, list[Any]]) -> list[str]:
    rows, why = reader.table.rows, "no column holds an id"
    if "id" in reader.columns:
        ids = [name(reader.cell(row, "id")) for row in rows]
        if (at := _first_unfit(ids)) is None:
            return ids
        header = shown(reader.columns["id"].header)
        why = f"{header} is no unique id ({rows[at].place} has {shown(ids[at])})"
    fit = (h for h, cells in columns.items() if _first_unfit(list(map(name, cells))) is None)
    hint = f'; --column "id={header}" would name them' if (header := next(fit, "")) else ""
    reader.notes.append(f"{why}, so the sites are numbered from 1{hint}")
    return [str(number) for number in range(1, len(rows) + 1)]


def _first_unfit(ids: list[Any]) -> int | None:
    seen = set()
    for i, id in enumerate(ids):
        if not isinstance(id, str) or not 0 < len(id) <= _LONGEST_ID or min(id) < " " or id in seen:
            return i
        seen.add(id)
    return None
