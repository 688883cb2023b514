"""`covey backup` and `covey restore`."""

import gzip
import io
import stat
import tarfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import redis

from covey import Client
from covey.errors import BadInput
from covey.model import Device
from covey_cli.stack.backups import FORMAT, Deployment, restore_backup, write_backup
from covey_uav.launch import launch
from tests.allocator.samples.files import SAMPLES, export, restore
from tests.support.servers import Server
from tests.support.stack import Stack, covey
from tests.support.store_driver import chain, fleet_at
from tests.support.tools import wait_for

ONLY_REDIS = {"planner": False, "allocators": 0, "optimizer": False}


def at(folder):
    return Deployment(folder, folder / "secrets")


def backup_of(folder):
    write_backup(at(folder), content := io.BytesIO())
    return content.getvalue()


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("data"), **ONLY_REDIS) as stack:
        redis.from_url(stack.redis_url).set("kept", "yes")
    return stack.data_dir


@pytest.mark.slow
def test_a_backup_from_mid_mission_finishes_it_with_the_same_keys(tmp_path):
    file, tasks = tmp_path / "covey.backup", [task | {"duration": 1} for task in chain(400)]
    with (
        Stack(tmp_path / "old", optimizer=False, workers=1) as old,
        Client(old.url, old.api_key) as client,
    ):
        redis.from_url(old.redis_url).execute_command("ACL SETUSER gateway on >secret +ping")
        key = client.create_key("operator", limit_to_fleet=True)["key"]
        client.configure(policy="priority", speedup=20, device_timeout=2)
        client.submit({"tasks": tasks}, id="m")
        with launch(old.broker_url, [Device(id="uav")], speedup=20):
            wait_for(lambda: client.status("m")["counts"]["completed"] > 5)
            made = covey("backup", file, "--data-dir", old.data_dir)
        assert made.returncode == 0, made.stderr
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    command = "restore", file, "--data-dir", tmp_path / "new"
    assert [covey(*command).returncode for _ in range(2)] == [0, 2]
    with Stack(tmp_path / "new", optimizer=False, workers=1) as new, Client(new.url, key) as client:
        assert new.api_key == old.api_key
        assert redis.from_url(f"redis://gateway:secret@{new.redis_url.partition('@')[2]}").ping()
        assert 5 < client.status("m")["counts"]["completed"] < len(tasks)
        client.configure(speedup=1000)
        with launch(new.broker_url, [Device(id="uav")], speedup=1000):
            assert client.wait("m", timeout=100)["state"] == "completed"
        assert [visit.task for visit in client.result("m").assignments] == [t["id"] for t in tasks]


@pytest.mark.parametrize("format", range(1, FORMAT + 1))
async def test_each_format_of_backup_is_restored_whole(format, tmp_path):
    """Each holds the fleet of `format-1.jsonl`, made-up secrets and one ACL user."""
    with (SAMPLES / f"backup-{format}.tar.gz").open("rb") as backup:
        restore_backup(at(tmp_path / "new"), backup)
    with Stack(tmp_path / "new", **ONLY_REDIS) as new, Server(tmp_path / "same") as same:
        assert new.api_key == "sample-key-that-opens-nothing"
        assert redis.from_url(f"redis://gateway:sample@{new.redis_url.partition('@')[2]}").ping()
        async with fleet_at(new.redis_url) as restored, fleet_at(same.url) as expected:
            await restore(expected.redis, SAMPLES / "format-1.jsonl")
            assert sorted(map(str, await export(restored.redis))) == sorted(
                map(str, await export(expected.redis))
            )


def test_a_backup_is_consistent_amid_writes_and_rewrites_of_the_log(tmp_path):
    both = "redis.call('INCR', 'a') redis.call('SET', 'filler', ARGV[1]) redis.call('INCR', 'b')"
    with (
        Stack(tmp_path / "old", appendfsync="everysec", **ONLY_REDIS) as old,
        ThreadPoolExecutor(1) as pool,
    ):
        server, backups = redis.from_url(old.redis_url), []

        def write():
            while len(backups) < 3:
                server.eval(both, 0, "x" * 9000)
                if not server.info("persistence")["aof_rewrite_in_progress"]:
                    server.bgrewriteaof()

        writing = pool.submit(write)
        for number in range(1, 4):
            wait_for(lambda n=number: writing.done() or server.info()["aof_rewrites"] >= n)
            backups.append((int(server.get("b")), backup_of(old.data_dir)))
        writing.result()
    for number, (acknowledged, content) in enumerate(backups):
        restore_backup(at(tmp_path / str(number)), io.BytesIO(content))
        with Stack(tmp_path / str(number), **ONLY_REDIS) as new:
            a, b = map(int, redis.from_url(new.redis_url).mget("a", "b"))
            assert a == b >= acknowledged


def repacked(content, without="", extra=""):
    with (
        tarfile.open(fileobj=io.BytesIO(content)) as source,
        tarfile.open(fileobj=(changed := io.BytesIO()), mode="w") as target,
    ):
        for member in source:
            if not (without and member.name.endswith(without)):
                target.addfile(member, source.extractfile(member))
        if extra:
            target.addfile(tarfile.TarInfo(extra))
    return gzip.compress(changed.getvalue())


def unpacked(content):
    """Some bits don't matter, such as which of many zeros a match points to."""
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(content)


def test_a_damaged_backup_is_refused_before_anything_is_touched(stopped, tmp_path):
    whole = backup_of(stopped)
    flipped = [whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :] for i in range(0, len(whole), 97)]
    for damaged in (
        *(b"", b"text", gzip.compress(b"text"), whole[:-1], whole[: len(whole) // 2]),
        *(repacked(whole, without=name) for name in (".json", ".incr.aof", "covey_api_key")),
        *(repacked(whole, extra=name) for name in ("../escaped", "redis/valkey.conf")),
        *(each for each in flipped if unpacked(each) != unpacked(whole)),
    ):
        with pytest.raises(BadInput, match="damaged"):
            restore_backup(at(tmp_path / "new"), io.BytesIO(damaged))
        assert list(tmp_path.iterdir()) == []
    restore_backup(at(tmp_path / "new"), io.BytesIO(repacked(whole)))
    with Stack(tmp_path / "new", **ONLY_REDIS) as new:
        assert redis.from_url(new.redis_url).get("kept") == b"yes"


def test_a_folder_without_the_data_is_not_backed_up(stopped, tmp_path):
    with pytest.raises(BadInput, match="no deployment"):
        backup_of(tmp_path)
    restore_backup(at(tmp_path), io.BytesIO(backup_of(stopped)))
    with Stack(tmp_path, appendfsync="off", **ONLY_REDIS), pytest.raises(BadInput, match="no data"):
        backup_of(tmp_path)
    with (
        Stack(**ONLY_REDIS) as other,
        Stack(tmp_path, redis_url=other.redis_url, **ONLY_REDIS),
        pytest.raises(BadInput, match="Redis of your own"),
    ):
        backup_of(tmp_path)
