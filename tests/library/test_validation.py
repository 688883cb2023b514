import json
import logging
from datetime import UTC, datetime

import pytest

import covey
from covey import BadInput, Mission, limits
from covey.model import dump
from covey.model.fields import Origin
from covey.model.validation import decode_json, parse, parse_event
from covey.service import configure_logging
from tests.support.scenarios import device, random_scenario, scenario, task

GEO = {"lat": 1, "lon": 2}
NOON = datetime(2026, 5, 1, 12, tzinfo=UTC).timestamp()


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([task("a", 1, "c"), task("b", 1, "a"), task("c", 1, "b")], "cycle: a -> b -> c -> a"),
        ([task("a", 1, "a")], "cycle: a -> a"),
        (
            [task("overview"), task("b", 1, "overveiw")],
            "task 'b', after: unknown predecessor 'overveiw'; did you mean 'overview'?",
        ),
        ([task("a", dedline=1)], "task 'a', dedline: unknown field; did you mean 'deadline'?"),
        ([task("a"), task("a")], "task 'a': duplicate id"),
        ([task("a", -1)], "task 'a', duration: must not be negative (got -1)"),
        ([task("a", float("inf"))], "task 'a', duration: must be a finite number"),
        ([task("a", True)], "task 'a', duration: must be a number"),
        ([task("a", x=1), task("b", location=GEO)], "task 'b', location: mixed kinds of location"),
        ([task("a", location={"lat": 91, "lon": 0})], "task 'a', location.lat: must be at most 90"),
        ([task("a", location=[1, 2])], "task 'a', location: must be {lat, lon} or {x, y}"),
        ([{"duration": 1}], "tasks[0], id: is required"),
        ([task("a\nb")], "id: must not contain control characters"),
        ([task("a", payload={"v": float("nan")})], "task 'a', payload: numbers must be finite"),
        ([task("a", payload=nested(limits.MAX_NESTING + 2))], "payload: is nested more than"),
        ([task("a", payload="x" * limits.MAX_PAYLOAD_BYTES)], "payload: is larger than"),
        ([task("a", payload="\ud800")], "task 'a', payload: "),
        ([task("a", deadline="2026-05-01T12:00")], "needs a time zone"),
        ([task("a", deadline="2026-05-01T12:00Z")], "needs a live fleet"),
        ([], "tasks is empty"),
        ("nothing", "tasks: must be a list"),
    ],
)
def test_a_bad_task_is_named_with_its_cause(tasks, message):
    with pytest.raises(BadInput) as error:
        scenario(tasks)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        ([device("d"), device("d")], "device 'd': duplicate id"),
        ([device("d", location=GEO)], "device 'd': speed, in metres a second, is required"),
        ([device("d", location=GEO, speed=1)], "device 'd', location: mixed kinds of location"),
        ([device("d", speed=0)], "device 'd', speed: must be at least"),
        ([device("d", skill=["a"])], "did you mean 'skills'?"),
        ([device("d", breaks=[[5, 1]])], "ends before it begins"),
        ([device("d", available_from=9, available_until=1)], "available_until is before"),
    ],
)
def test_a_bad_device_is_named_with_its_cause(devices, message):
    with pytest.raises(BadInput) as error:
        scenario([task("a", x=0)], devices)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"{", "not valid JSON"),
        (b"\xff", "not valid JSON"),
        (b"[" * 5000, "not valid JSON"),
        (b"[]", "must be an object"),
        (b'{"device": "d"}', "an event needs a type"),
        (b'{"type": "hello"}', "unknown type 'hello'"),
        (b'{"type": "task_completed", "device": "d"}', "assignment: is required"),
        (b'{"type": "heartbeat", "device": "d", "locaton": 1}', "did you mean 'location'?"),
    ],
)
def test_a_bad_event_is_named_with_its_cause(raw, message):
    with pytest.raises(BadInput) as error:
        parse_event(raw)
    assert message in str(error.value)


def test_clock_times_become_seconds_on_the_fleets_clock():
    data = {"tasks": [task("a", earliest_start="2026-05-01T14:01:00+02:00", deadline=7)]}
    (parsed,) = parse(Mission, data, Origin(NOON, elapsed=5, speedup=2)).tasks
    assert (parsed.earliest_start, parsed.deadline) == (125, 7)


def test_a_scenario_reads_back_as_it_was_written():
    for original in map(random_scenario, range(30)):
        assert parse(covey.Scenario, decode_json(json.dumps(dump(original)))) == original


def test_every_public_name_resolves():
    assert [getattr(covey, name).__name__ for name in covey.__all__] == covey.__all__


def test_logs_are_json_without_secrets(capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    configure_logging("test")
    secrets = {"url": "redis://:hunter2@host:1", "header": "Bearer abc", "key": "covey_k_x-y"}
    logging.getLogger("covey.test").info("it_happened", extra=secrets)
    line = json.loads(capsys.readouterr().err)
    assert line["action"] == "it_happened"
    assert [line[name] for name in secrets] == ["redis://***@host:1", "Bearer ***", "***"]
