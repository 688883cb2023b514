import random
import struct
from contextlib import suppress

import pytest

from covey.errors import BadInput
from tests.formats.helpers import (
    EXAMPLES,
    ONE_STEP,
    archive,
    example,
    load,
    refusal,
    repacked,
    tasks,
    workbook,
)

ENTITIES = b'<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
SHEET = "xl/worksheets/sheet1.xml"


def test_yaml_aliases_are_bounded_but_ordinary_use_is_not():
    layers = [f"x-{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    assert "aliases repeat more than" in refusal("\n".join(["x-0: &l0 a", *layers]), "s.yaml")
    assert "no complete anchor" in refusal("tasks: &t [*t]", "s.yaml")
    many = "".join(f"- {{id: t{n}, <<: *u}}\n" for n in range(2000))
    assert len(tasks("x-u: &u {duration: 1, requires: [a]}\ntasks:\n" + many, "s.yaml")) == 2000


def test_nesting_is_bounded():
    assert "nested more than 64" in refusal("[" * 99 + "]" * 99, "s.yaml")
    assert "nest" in refusal("[" * 100_000, "s.yaml")
    chain = ["x-0: &l0 a", *(f"x-{n}: &l{n} [*l{n - 1}]" for n in range(1, 100))]
    assert "nested more than 64" in refusal("\n".join(chain), "s.yaml")
    assert "recursion limit" in refusal("[" * 100_000, "s.json")
    place = "<Placemark><Point><coordinates>7,46</coordinates></Point></Placemark>"
    assert len(tasks(f"<kml>{'<Folder>' * 5000}{place}{'</Folder>' * 5000}</kml>", "s.kml")) == 1


def test_xml_entities_are_refused():
    assert "entities are refused" in refusal(ENTITIES + b"<kml>&b;</kml>", "s.kml")
    book = workbook(Plan=[["id", "duration"], ["a", 1]])
    assert "not a valid xlsx" in refusal(
        repacked(book, SHEET, b"<worksheet", ENTITIES + b"<worksheet"), "t.xlsx"
    )


def test_a_zip_bomb_is_refused_even_if_it_lies_about_its_size():
    size = 20 * 2**20
    bomb = archive({"doc.kml": b" " * size})
    assert "unpacks to more than" in refusal(bomb, "s.kmz")
    assert "damaged" in refusal(bomb.replace(struct.pack("<I", size), b"\x10\0\0\0"), "s.kmz")


def test_a_row_number_beyond_any_sheet_is_refused():
    book = repacked(workbook(Plan=[["id"], ["a"]]), SHEET, b'<row r="2"', b'<row r="99999999999"')
    assert "too many rows" in refusal(book, "t.xlsx")


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.iterdir()))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(name):
    chance, raw = random.Random(name), example(name).content
    pieces = [*(bytes([byte]) for byte in b'",;:\n[]{}<>-0e\0\xff'), b"null", b"1e999", b""]
    refused = 0
    for _ in range(100):
        at = chance.randrange(len(raw))
        damaged = raw[:at] + chance.choice(pieces) + raw[at + chance.randrange(8) :]
        refused += 1
        with suppress(BadInput):
            if name == "drones.csv":
                load(example("tasks.csv").content, devices=example(name)._replace(content=damaged))
            else:
                load(damaged, name, ONE_STEP if name.startswith("sites") else None)
            refused -= 1
    assert 0 < refused < 100
