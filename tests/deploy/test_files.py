"""What can be checked by reading the deployment's files."""

import re
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from covey.errors import BadInput
from covey_cli.stack.valkey import check_glibc
from tests.deploy.compose import ROOT, resolved


@pytest.fixture(scope="module")
def services():
    return resolved()


def test_ports_are_published_on_loopback_unless_a_variable_says_otherwise(services):
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {
        "planner": ["127.0.0.1:8000:8000/tcp"],
        "redis": ["127.0.0.1:6379:6379/tcp"],
        "mavlink": ["127.0.0.1:14540:14540/udp"],
        "mosquitto": ["127.0.0.1:1883:1883/tcp"],
    }
    opened = resolved(COVEY_BIND="0.0.0.0", COVEY_PORT="81")
    assert opened["planner"]["ports"] == ["0.0.0.0:81:81/tcp"]
    assert opened["redis"]["ports"] == published["redis"]


def test_every_lasting_service_has_a_health_check_and_restarts(services):
    for name in services.keys() - {"demo"}:
        assert services[name]["healthcheck"]["test"], name
        assert services[name]["restart"] == "unless-stopped", name


def test_whatever_devices_connect_to_may_open_enough_files(services):
    for name in (name for name in services if "/tcp" in "".join(services[name].get("ports", ()))):
        assert services[name]["ulimits"]["nofile"]["soft"] > 10_000, name


def test_too_old_a_glibc_is_named_with_the_way_out():
    binary = b"\0GLIBC_2.4\0GLIBC_2.38\0GLIBC_2.17\0"
    with pytest.raises(BadInput, match=r"needs glibc 2\.38.* has 2\.36.*--redis-url"):
        check_glibc(binary, ("glibc", "2.36"))
    for libc in (("glibc", "2.38"), ("glibc", "2.41.9000"), ("", "")):
        check_glibc(binary, libc)


def test_only_redis_can_write_the_secrets(services):
    writers = [name for name in services if "secrets:/secrets:ro" not in services[name]["volumes"]]
    assert writers == ["redis"]


def test_the_image_runs_as_a_user_who_owns_its_volumes(services):
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE) == ["10001"]
    owned = re.search(r"install -d -o covey -g covey -m 700 (.*)", dockerfile)[1].split()
    mounts = (mount for s in services.values() if "build" in s for mount in s["volumes"])
    assert {mount.split(":")[1] for mount in mounts if not mount.startswith("/")} == set(owned)


@pytest.mark.skipif(sys.platform != "linux", reason="hadolint is installed only on Linux")
def test_hadolint_finds_nothing():
    hadolint = Path(sysconfig.get_path("scripts"), "hadolint")
    lint = subprocess.run([hadolint, ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (lint.returncode, lint.stdout) == (0, "")


@pytest.mark.parametrize("lock", ["runtime", "dev", "benchmarks", "build"])
def test_a_lock_pins_what_the_project_asks_for_and_names_no_host(lock):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    text = (ROOT / "locks" / f"{lock}.txt").read_text()
    assert "://" not in text
    pins = re.findall(r"^(\S+)==(\S+).*\\\n +--hash=", text, re.MULTILINE)
    wanted = project["dependency-groups"].get(lock, [])
    wanted += (
        project["build-system"]["requires"]
        if lock == "build"
        else project["project"]["dependencies"]
    )
    for need in map(Requirement, wanted):
        versions = [version for name, version in pins if name == canonicalize_name(need.name)]
        assert versions and all(v in need.specifier for v in versions), f"{need}: run `make lock`"
