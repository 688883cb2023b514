"""A backup is a gzipped tar of a deployment's secrets, ACL users and append-only files.

Those files only ever grow, and Valkey drops a transaction that is cut off at their end. So a copy
of them is consistent, however busy the server is.
"""

import gzip
import io
import json
import os
import re
import shutil
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, NamedTuple

import redis

from covey.errors import BadInput
from covey_cli.stack import folder

FORMAT = 1
_ABOUT = "covey-backup.json"
_USERS = "redis/users.acl"
_LOG = "redis/appendonlydir"
_MANIFEST = f"{_LOG}/appendonly.aof.manifest"
_MEMBER = re.compile(rf"{_ABOUT}|{_USERS}|{_LOG}/appendonly\.aof\.[\w.]+|secrets/covey_\w+")
_NEEDED = (_ABOUT, _MANIFEST, "secrets/covey_api_key", "secrets/covey_redis_password")
_TRIES = 5


class Deployment(NamedTuple):
    data: Path
    secrets: Path


def write_backup(deployment: Deployment, to: IO[bytes]) -> None:
    _check_has_data(deployment)
    about = {"format": FORMAT, "made": datetime.now(UTC).isoformat(timespec="seconds")}
    with ExitStack() as opened:
        members: dict[str, IO[bytes]] = {_ABOUT: io.BytesIO(json.dumps(about).encode())}
        for path in sorted(deployment.secrets.glob("covey_*")):
            if _MEMBER.fullmatch(name := f"secrets/{path.name}"):
                members[name] = io.BytesIO(path.read_bytes())
        members[_USERS] = io.BytesIO(_acl_users(deployment))
        members |= _open_log(deployment.data, opened)
        # The fastest level: the server's files may be gigabytes, and are repetitive.
        packed = opened.enter_context(gzip.GzipFile("", "wb", 1, to))
        archive = opened.enter_context(tarfile.open(fileobj=packed, mode="w|"))
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size, member.mode = content.seek(0, os.SEEK_END), 0o600
            content.seek(0)
            archive.addfile(member, content)


def restore_backup(deployment: Deployment, backup: IO[bytes]) -> str:
    """Returns when the backup was made. It is read to its end before anything is written."""
    _check_is_empty(deployment)
    made = _verify(backup)
    deployment.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as cleanup:
        cleanup.callback(os.close, folder.lock(deployment.data))
        _check_is_empty(deployment)
        draft = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir=deployment.data)))
        for part in ("redis", _LOG, "secrets"):
            folder.make_private(draft / part)
        for name, content in _members(backup):
            with folder.private_draft(draft / name) as file:
                shutil.copyfileobj(content, file)
        folder.make_private(deployment.secrets)
        for secret in (draft / "secrets").iterdir():
            folder.write_private(deployment.secrets / secret.name, secret.read_text("utf-8"))
        (draft / "redis").replace(deployment.data / "redis")
    return made


def _check_has_data(deployment: Deployment) -> None:
    secrets, config = folder.Secrets(deployment.secrets), deployment.data / "redis" / "valkey.conf"
    if not (password := secrets.get("redis_password")):
        raise BadInput(f"there is no deployment in {deployment.data}; name one with --data-dir")
    if password not in (secrets.get("redis_url") or password):
        raise BadInput(
            f"{deployment.data} was last started with a Redis of your own, which holds the data: "
            "back that up with its own tools"
        )
    keeps_nothing = config.is_file() and 'appendonly "no"' in config.read_text("utf-8")
    if keeps_nothing or not (deployment.data / _MANIFEST).is_file():
        raise BadInput(
            f"{deployment.data} holds no data. With COVEY_APPENDFSYNC=off, nothing is kept on disk"
        )


def _check_is_empty(deployment: Deployment) -> None:
    for place in (deployment.data / "redis", deployment.secrets):
        if place.is_dir() and any(place.iterdir()):
            raise BadInput(
                f"{place} holds data already, and a restore overwrites nothing: "
                "move it away, or choose another --data-dir"
            )


def _acl_users(deployment: Deployment) -> bytes:
    """A running server also knows the users for which nobody has run `ACL SAVE`."""
    url = folder.Secrets(deployment.secrets).get("redis_url")
    if url and folder.in_use(deployment.data):
        with suppress(redis.RedisError), redis.from_url(url, socket_timeout=10) as server:
            return "".join(f"{user}\n" for user in server.acl_list()).encode()
    return (deployment.data / _USERS).read_bytes()


def _open_log(data: Path, opened: ExitStack) -> dict[str, IO[bytes]]:
    """Once they are open, it does no harm if the server rewrites its log and deletes them."""
    for _ in range(_TRIES):
        manifest = (data / _MANIFEST).read_bytes()
        try:
            files = {
                name: opened.enter_context((data / name).open("rb")) for name in _logs(manifest)
            }
        except FileNotFoundError as error:
            missing = error.filename
        else:
            return {_MANIFEST: io.BytesIO(manifest), **files}
    raise BadInput(f"the data is damaged: {missing} is missing")


def _logs(manifest: bytes) -> list[str]:
    """The base and the increments. Files of type `h` are about to be deleted."""
    names = re.findall(r"(?m)^file (\S+) .*type [bi]\b", manifest.decode(errors="replace"))
    return [f"{_LOG}/{name}" for name in names]


def _verify(backup: IO[bytes]) -> str:
    try:
        found = {
            name: content.read() if name in _NEEDED else b"" for name, content in _members(backup)
        }
        about = json.loads(found.get(_ABOUT, "{}"))
        version, made = about["format"], str(about["made"])
    except (OSError, EOFError, zlib.error, tarfile.TarError, ValueError) as error:
        raise _damaged(str(error)) from None
    except (KeyError, TypeError):
        raise _damaged(f"it lacks {_ABOUT}") from None
    if version != FORMAT:
        raise BadInput("a later version of Covey made this backup: upgrade Covey to restore it")
    for name in (*_NEEDED, *_logs(found.get(_MANIFEST, b""))):
        if name not in found:
            raise _damaged(f"it lacks {name}")
    return made


def _members(backup: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    backup.seek(0)
    with (
        gzip.GzipFile(fileobj=backup, mode="rb") as packed,
        tarfile.open(fileobj=packed, mode="r|") as archive,
    ):
        for member in archive:
            expected = member.isfile() and _MEMBER.fullmatch(member.name)
            if not (content := archive.extractfile(member) if expected else None):
                raise tarfile.TarError(f"it holds {member.name!r}")
            yield member.name, content
        # The checksum is at the very end, past where tar stops reading.
        while packed.read(1024 * 1024):
            pass


def _damaged(why: str) -> BadInput:
    return BadInput(f"this is no backup of Covey's, or it is damaged ({why}). Nothing was changed")
