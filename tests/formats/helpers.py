import io
import json
import zipfile
from pathlib import Path

import msgspec
import openpyxl
import pytest

from covey.errors import BadInput
from covey.formats.decoding.files import Options, WorldOptions
from covey.formats.reading import File, read
from covey.model.fields import Origin

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "files"
ONE_STEP = File("step.yaml", b"tasks: [{id: look, duration: 60}]")


def example(name):
    return File(name, (EXAMPLES / name).read_bytes())


def file(name, content):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    return File(name, content.encode() if isinstance(content, str) else content)


def load(content, name="t.csv", template=None, devices=None, **options):
    """The checked document."""
    world = WorldOptions(
        **{key: options.pop(key) for key in WorldOptions._fields if key in options}
    )
    document = read(
        file(name, content),
        template=template,
        devices=devices,
        options=Options(**options),
        world=world,
    )
    document.scenario(Origin(0.0))
    # `covey import` must be able to write it.
    msgspec.json.encode(document.data)
    return document


def tasks(*arguments, **options):
    return load(*arguments, **options).data["tasks"]


def notes(*arguments, **options):
    return "\n".join(load(*arguments, **options).notes)


def refusal(*arguments, **options):
    with pytest.raises(BadInput) as caught:
        load(*arguments, **options)
    return str(caught.value)


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def archive(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as made:
        for name, content in members.items():
            made.writestr(name, content)
    return packed.getvalue()


def repacked(raw, member, old, new):
    with zipfile.ZipFile(io.BytesIO(raw)) as original:
        members = {name: original.read(name) for name in original.namelist()}
    assert old in members[member]
    return archive(members | {member: members[member].replace(old, new)})


def sites(content, name="s.csv", **options):
    """The latitude and longitude of each site, or its x and y."""
    return [tuple(task["location"].values()) for task in tasks(content, name, ONE_STEP, **options)]


def near(*places, within=1e-6):
    return [pytest.approx(place, abs=within) for place in places]


def durations(*arguments, **options):
    return [task["duration"] for task in tasks(*arguments, **options)]


def links(*arguments, **options):
    return {task["id"]: task.get("after", []) for task in tasks(*arguments, **options)}


def layer(*properties, geometry=None, **members):
    geometry = geometry or {"type": "Point", "coordinates": [8.5, 47.4]}
    features = [{"type": "Feature", "geometry": geometry, "properties": p} for p in properties]
    return {"type": "FeatureCollection", "features": features, **members}
