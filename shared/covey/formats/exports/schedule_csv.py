"""A schedule as CSV."""

import csv
import io
import re

from covey.formats.exports.flights import flights_of
from covey.model import Scenario
from covey.model.consistency import check_one_space
from covey.model.results import Result

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(r?uary|ch|il|e|y|ust|t|[a-z]*ber)?"
# What a spreadsheet would turn into a number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"[$(]?[0-9.,][-0-9.,/: ]*(e[-+]?[0-9]+|[ap]m|[%)])?|true|false"
    rf"|{_MONTH}[- /]?[0-9]{{1,4}}|[0-9]{{1,2}}[- /]?{_MONTH}([- /][0-9]+)?",
    re.I,
)
_SHOWN_AS_WRITTEN = re.compile("0|[1-9][0-9]{0,10}")


def schedule_csv(scenario: Scenario, result: Result) -> str:
    """A row for each leg, device by device, in the order flown."""
    axes = ("x", "y") if check_one_space(scenario.tasks, scenario.devices) == "plane" else None
    axes = axes or ("lat", "lon")
    text = io.StringIO()
    # Quoted, or a spreadsheet that splits at semicolons would start a new cell within a text.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    times = ("depart", "arrive", "start", "finish", "late")
    text.write(
        ",".join(("device", "flight", "kind", "task", *times, *axes, "description")) + "\r\n"
    )
    for flight in flights_of(scenario, result):
        for kind, task, place, *moments, _via, _path in flight.legs:
            late = result.late.get(task.id, 0.0) if task else 0.0
            writer.writerow(
                [
                    as_text(flight.device.id),
                    flight.number,
                    kind,
                    as_text(task.id) if task else "",
                    *(round(seconds, 3) for seconds in (*moments, late)),
                    *(getattr(place, axis, "") for axis in axes),
                    as_text(task.description or "") if task else "",
                ]
            )
    # Excel takes a file for UTF-8 only by its mark, which ASCII doesn't need.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def as_text(value: str) -> str:
    """With an apostrophe before it, if a spreadsheet would run it or change it."""
    bare = value.strip()
    runs = bare.startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r", "\n", "'"))
    changes = _CONVERTED.fullmatch(bare) and not _SHOWN_AS_WRITTEN.fullmatch(value)
    return f"'{value}" if runs or changes else value
