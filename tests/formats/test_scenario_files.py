import json
import subprocess
import sys

import jsonschema_rs
import pytest

from covey.formats.reading import load_scenario
from covey.formats.schema import schema_text
from tests.formats.helpers import EXAMPLES, ROOT, load, refusal, tasks


@pytest.mark.parametrize("id", ["007", "no", "1:30", "2030-01-02", "1.10", "1e3", "0x1F", "true"])
def test_an_unquoted_yaml_id_stays_as_written(id):
    content = f"tasks:\n- id: {id}\n  duration: 010\n- id: b\n  duration: 1\n  after:\n  - {id}"
    first, second = tasks(content, "s.yaml")
    assert (first, second["after"]) == ({"id": id, "duration": 10}, [id])


def test_a_yaml_payload_has_only_the_types_that_json_would():
    payload = "{zip: 01234, land: no, at: 1:30, day: 2030-01-02, n: 5, ok: true, s: '5', x: ~}"
    [task] = tasks(f"tasks: [{{id: a, duration: 1, payload: {payload}}}]", "s.yml")
    texts = {"zip": "01234", "land": "no", "at": "1:30", "day": "2030-01-02", "s": "5"}
    assert task["payload"] == texts | {"n": 5, "ok": True, "x": None}


def test_anchors_and_merges():
    content = """
x-usual: &usual {duration: 5 min, requires: [rgb]}
open: yes
tasks:
  a: {<<: *usual}
  b: {<<: *usual, duration: 0:01:00, after: a}
"""
    assert load(content, "s.yaml").data == {
        "open": True,
        "tasks": [
            {"id": "a", "duration": 300, "requires": ["rgb"]},
            {"id": "b", "duration": 60, "requires": ["rgb"], "after": ["a"]},
        ],
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", ["s.JSON", "s.yaml", "standard input"])
def test_encodings_letter_case_and_spelt_values(encoding, name):
    task = {"ID": "é", "Duration": "90s", "earliestStart": "1 h", "Latitude": 46.9, "lng": "7.4"}
    content = json.dumps({"$schema": "x", "Tasks": [task]}, ensure_ascii=False).encode(encoding)
    assert tasks(content, name) == [
        {"id": "é", "duration": 90, "earliest_start": 3600, "location": {"lat": 46.9, "lon": 7.4}}
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.json", '[{"id": "a", "duration": 1, "duration": 2}]', "'duration' appears twice"),
        ("s.json", '[{"id": "\\u003a", "duration": 1, "duration": 2}]', "appears twice"),
        ("s.json", '[{"id": "a", "duration": 1, "Duration": 2}]', "duration: is given twice"),
        ("s.json", '[{"id": "a", "duration": true}]', "task 'a', duration: True is not a number"),
        ("s.json", '[{"id": "a", "duration": 1, "afer": []}]', "did you mean 'after'"),
        ("s.json", '{"tasks": [}', "line 1 column 12"),
        ("s.yaml", "- id: a\n  duration: 1\n  id: b", "line 3: the key 'id' appears twice"),
        ("s.yaml", "- {id: a, duration: 1}\n- {id: b, duration: 1:30}", "line 2, task 'b', dur"),
        ("s.yaml", "- {id: a, duration: 1}\n---\n- {id: b, duration: 1}", "a second document"),
        ("s.yaml", "- !!python/name:os.system", "is not supported"),
        ("s.yaml", "just words", "an object with 'tasks'"),
        ("s.yaml", " \n", "is empty"),
    ],
)
def test_refusals(name, content, message):
    assert message in refusal(content, name)


def test_plain_json_loads_no_other_reader():
    program = (
        "import sys; from covey.formats.reading import File, read;"
        """read(File('s.json', b'[{"id": "a", "duration": 1}]')).scenario(); print(*sys.modules)"""
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "covey.formats.decoding.json_text" in loaded
    assert not {"yaml", "openpyxl", "numpy", "shapely", "covey.formats.scenarios.objects"} & set(
        loaded
    )


def test_load_scenario_turns_notes_into_warnings():
    with pytest.warns(UserWarning, match="placemark 2"):
        scenario = load_scenario(
            EXAMPLES / "sites.kml",
            template=EXAMPLES / "inspection.yaml",
            devices=str(EXAMPLES / "drones.csv"),
        )
    assert (len(scenario.tasks), len(scenario.devices)) == (6, 2)


def test_the_published_schema_is_the_models():
    published = (ROOT / "docs" / "scenario.schema.json").read_text()
    assert published == schema_text(), "run: covey schema > docs/scenario.schema.json"


def test_the_schema_accepts_the_example_and_not_a_misspelt_field():
    validator = jsonschema_rs.validator_for(json.loads(schema_text()))
    scenario = json.loads((ROOT / "services" / "covey_cli" / "example.json").read_bytes())
    assert validator.is_valid(scenario | {"$schema": "scenario.schema.json"})
    assert not validator.is_valid({"tasks": [{"id": "a", "duration": 1, "afer": []}]})
