from datetime import time, timedelta

import openpyxl
import pytest

from tests.formats.helpers import load, notes, refusal, repacked, tasks, workbook

HEADER = ["id", "duration", "after"]
SHEET = "xl/worksheets/sheet1.xml"


def formatted(**formats):
    def edit(sheet):
        for cell, format in formats.items():
            sheet[cell].number_format = format

    return edit


def test_ids_read_as_the_sheet_shows_them():
    rows = [HEADER, [7, 1], [1.1, 1, 7], [12.0, 1], [100000020002010, 1, 12], [3, 1]]
    book = workbook(formatted(A2="000", A3="0.00", A6='"T-"00'), Plan=rows)
    found = tasks(book, "t.xlsx")
    assert [task["id"] for task in found] == ["007", "1.10", "12", "100000020002010", "T-03"]
    assert found[1]["after"] == ["007"]


@pytest.mark.parametrize(
    ("value", "format", "seconds"),
    [
        (1.234, "General", 1.234),
        (90.4, "0", 90.4),
        (time(0, 5), "h:mm:ss", 300),
        (90 / 86_400, "mm:ss", 90),
        (timedelta(hours=26), "[h]:mm:ss", 93_600),
        (1.5, "h:mm:ss", 129_600),
        (5, '0 "min"', 300),
    ],
)
def test_durations(value, format, seconds):
    book = workbook(formatted(B2=format), Plan=[HEADER, ["a", value]])
    assert tasks(book, "t.xlsx")[0]["duration"] == seconds


def test_a_time_without_seconds_is_noted_since_minutes_may_have_been_meant():
    book = workbook(formatted(B2="h:mm"), Plan=[HEADER, ["a", time(5, 0)]])
    assert "hours and minutes, as the cell's format says: B2 (5:00:00)" in notes(book, "t.xlsx")


def test_a_formula_counts_by_its_saved_value_and_is_refused_without_one():
    book = workbook(Plan=[HEADER, ["a", 1], ["b", 1, "=A2"]])
    assert "row 3, column 'after': the formula =A2 has no saved value" in refusal(book, "t.xlsx")
    for value, after in ((b"a", ["a"]), (b"", None)):
        cell = b'<c r="C3" t="str"><f>A2</f><v>%s</v>' % value
        # openpyxl writes an empty element in one way with lxml, and in another without.
        empty = b"<v></v>" if openpyxl.LXML else b"<v />"
        saved = repacked(book, SHEET, b'<c r="C3"><f>A2</f>' + empty, cell)
        assert tasks(saved, "t.xlsx")[1].get("after") == after


def test_merged_cells_hold_for_all_their_rows_and_hidden_rows_are_read():
    def edit(sheet):
        sheet.merge_cells("C3:C4")
        sheet.row_dimensions[4].hidden = True

    document = load(workbook(edit, Plan=[HEADER, ["a", 1], ["b", 1, "a"], ["c", 1]]), "t.xlsx")
    assert document.data["tasks"][2] == {"id": "c", "duration": 1, "after": ["a"]}
    assert "hidden or filtered rows were read too: row 4" in document.notes[0]


def test_a_wrong_declared_size_cuts_no_rows_off():
    book = workbook(Plan=[HEADER, ["a", 1], ["b", 1]])
    assert len(tasks(repacked(book, SHEET, b'ref="A1:C3"', b'ref="A1:A1"'), "t.xlsx")) == 2


def test_sheets_are_told_by_their_columns_and_names():
    book = workbook(About=[["Spring"]], Work=[HEADER, ["a", 1]], Fleet=[["id"], ["u1"]])
    document = load(book, "t.xlsx")
    assert document.data["tasks"] == [{"id": "a", "duration": 1}]
    assert document.data["devices"] == [{"id": "u1"}]
    assert document.notes == ["t.xlsx: sheets read: 'Work', 'Fleet'; not read: 'About'"]


def test_two_sheets_of_tasks_need_a_choice():
    book = workbook(May=[HEADER, ["a", 1]], June=[HEADER, ["b", "soon"]])
    assert "'May', 'June'" in refusal(book, "t.xlsx")
    assert tasks(book, "t.xlsx", sheet="may")[0]["id"] == "a"
    assert "sheet 'June' row 2, column 'duration'" in refusal(book, "t.xlsx", sheet="June")
