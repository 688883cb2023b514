import io
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

from covey.errors import BadInput
from covey.formats.decoding.files import Options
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
    document = read(
        file(name, content), template=template, devices=devices, options=Options(**options)
    )
    document.scenario(Origin(0.0))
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
