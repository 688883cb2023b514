import re
import subprocess
import sys

import jsonschema_rs
from prometheus_client.parser import text_string_to_metric_families

from tests.planner.helpers import KEY, ok, task

CONFIGURATION = """
[parameters]
"path.fleet" = "{fleet}"
"path.mission" = "fuzz"
"query.wait" = 0
"query.follow" = "false"
"path.task" = "0"
"path.device" = "0"

# These would end the mission, or have it forgotten, before the other operations reach it.
[[operations]]
include-operation-id = ["change_settings", "cancel_mission", "close_mission"]
parameters = {{ "path.fleet" = "{fleet}-ends" }}
"""


def test_schemathesis_finds_no_500_and_no_answer_that_breaks_the_document(
    planner, api, fleet, tmp_path
):
    for name in (fleet, f"{fleet}-ends"):
        url = f"{planner.url}/v1/fleets/{name}/missions?id=fuzz"
        ok(api.post(url, json={"tasks": [task("0")], "open": True}), 201)
    api.arrive("0")
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(fleet=fleet))
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    run = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{planner.url}/openapi.json"),
            *("--header", f"Authorization: Bearer {KEY}", "--checks", checks),
            *("--phases", "examples,fuzzing", "--max-examples", "5", "--seed", "1"),
            *("--generation-database", "none", "--suppress-health-check", "all"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    operations = sum(map(len, api.json(f"{planner.url}/openapi.json")["paths"].values()))
    assert f"Tested: {operations}" in run.stdout


def test_the_docs_page_needs_no_key_and_no_other_host(planner):
    with planner.client(key=None) as anyone:
        links = re.findall(r'(?:src|href)="([^"]+)"', anyone.get("/docs").text)
        assert len(links) >= 2
        assert all(link.startswith("/docs/") and anyone.get(link).is_success for link in links)


def test_the_schema_tells_a_scenario_from_a_misspelt_one(root):
    validator = jsonschema_rs.validator_for(root.json("/v1/schema"))
    assert validator.is_valid({"tasks": [task("a")], "devices": [{"id": "uav"}]})
    assert not validator.is_valid({"tasks": [task("a", require=["rgb"])]})


def test_metrics_count_requests_and_tasks(api, root, fleet):
    api.submit(task("a"), task("b"))
    families = text_string_to_metric_families(root.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}
    assert samples["covey_fleet_tasks", fleet, "pending"] == 2
    assert samples["covey_http_requests_total", "submit_mission", "201"] >= 1
    assert samples["covey_allocators",] >= 1
