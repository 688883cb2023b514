"""TLS on the API: from the planner itself, and from nginx as the manual sets it up."""

import json
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from covey.errors import BadInput
from covey.tls import check_certificate
from covey_cli import health
from tests.deploy.compose import ROOT
from tests.planner.helpers import Api, bearer, ok, segment, task
from tests.support.servers import Process
from tests.support.stack import COVEY, Stack, clean_environment, covey
from tests.support.tools import free_port, require, self_signed, wait_for


def test_a_certificate_that_cannot_be_used_is_explained(tmp_path):
    (certificate, key), (_, other) = self_signed(tmp_path), self_signed(tmp_path / "other")
    locked = tmp_path / "locked.pem"
    lock = ["pkey", "-in", key, "-out", locked, "-aes128", "-passout", "pass:word"]
    subprocess.run([require("openssl"), *lock], check=True)
    for pair, cause in {
        (certificate, None): "both",
        (certificate, tmp_path / "none"): "can't read .*none",
        (certificate, other): "is not the key",
        (certificate, locked): "passphrase",
        (key, certificate): "as PEM",
    }.items():
        with pytest.raises(BadInput, match=cause):
            check_certificate(*pair)


@pytest.mark.slow
def test_covey_up_serves_https_and_local_commands_still_work(tmp_path):
    certificate, key = self_signed(tmp_path)
    local = clean_environment(COVEY_DATA_DIR=str(tmp_path / "data"))
    up = [*COVEY, "up", "--port", 0, "--json", "--tls-cert", certificate, "--tls-key", key]
    with Process(up, tmp_path / "log", local) as running:
        started = json.loads(wait_for(lambda: running.log.read_text().partition("}")[0]) + "}")
        url, place = started["url"], started["url"].removeprefix("https://")
        assert json.loads(covey("credentials", "--json", env=local).stdout)["url"] == url
        assert covey("fleet", "--speedup", 3, env=local).returncode == 0

        remote = clean_environment(COVEY_URL=url, COVEY_API_KEY=started["api_key"])
        assert "certificate verify failed" in covey("fleet", env=remote).stderr
        trusting = remote | {"SSL_CERT_FILE": str(certificate)}
        assert json.loads(covey("fleet", "--json", env=trusting).stdout)["speedup"] == 3
        assert health.answers(place, "/readyz", tls=True) and not health.answers(place, "/readyz")
        assert running.stop() == 0


@pytest.fixture
def proxied(tmp_path):
    port, (certificate, _) = free_port(), self_signed(tmp_path)
    with Stack(optimizer=False) as stack:
        site = (ROOT / "examples/nginx/covey.conf").read_text()
        site = site.replace("127.0.0.1:8000", stack.url.removeprefix("http://"))
        site = site.replace("listen 443", f"listen 127.0.0.1:{port}")
        site = site.replace("/etc/covey", str(tmp_path))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        # Stands in for nginx's own 60 s, so that the test needn't wait that long.
        defaults = ["proxy_read_timeout 1s;", "access_log off;"]
        defaults += [f"{kind}_temp_path {tmp_path};" for kind in kinds]
        main = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        (config := tmp_path / "nginx.conf").write_text(
            f"{main} http {{ {' '.join(defaults)}\n{site} }}"
        )
        with (
            Process([require("nginx"), "-e", "stderr", "-c", config], tmp_path / "log"),
            Api(
                base_url=f"https://127.0.0.1:{port}/v1/fleets/default",
                headers=bearer(stack.api_key),
                verify=ssl.create_default_context(cafile=certificate),
                timeout=100,
            ) as api,
        ):
            wait_for(lambda: health.answers(f"127.0.0.1:{port}", "/readyz", tls=True), "nginx")
            yield api


@pytest.mark.slow
def test_nginx_passes_large_missions_long_polls_the_journal_and_any_id(proxied):
    api, odd = proxied, "a//b/../c %2F?"
    api.configure(policy="priority")
    device = api.arrive(odd)
    assert api.json(f"{device.path}/commands", wait=2)["items"] == []

    tasks = [task(f"t{n}", requires=["sonar"], payload="x" * 1000) for n in range(10_000)]
    with ThreadPoolExecutor(1) as pool, api.stream("GET", "journal?after=now") as journal:
        poll = pool.submit(device.command)
        ok(api.post("missions", params={"id": odd}, json={"tasks": [task(".."), *tasks]}), 201)
        assert poll.result()["task"]["id"] == ".."
        assert any("task_assigned" in line for line in journal.iter_lines())
    assert api.json(f"missions/{segment(odd)}/tasks/{segment('..')}")["device"] == odd
