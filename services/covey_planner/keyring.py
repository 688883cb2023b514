"""Keys and device tokens. Redis holds only their SHA-256 digests."""

import hashlib
import secrets
from datetime import UTC, datetime

from covey.errors import Refused
from covey.status.views import KeyView, NewKey, Role
from covey.store.connection import run_at
from covey.store.replication import read_replicated, write_replicated
from covey_planner.link import Link

FIRST_ID = "first"

# From a key's digest to its description.
_TABLE = "covey:auth:keys"
# Begins the field of a key with limits that release 0.1 doesn't know, so that it finds no such key.
_LIMITED = "limited:"


class Keyring:
    def __init__(self, link: Link, first_key: str | None) -> None:
        self._link = link
        self._first_digest = _digest(first_key.strip().encode()) if first_key else None
        self._first = _describe(FIRST_ID, "operator", "COVEY_API_KEY")

    async def register_first(self) -> None:
        """Store this planner's COVEY_API_KEY, in place of an earlier one."""
        if self._first_digest is None:
            return
        stored = await self._stored()
        if self._first_digest not in stored:
            await self._store(self._first_digest, self._first)
        for digest, key in stored.items():
            if key.id == FIRST_ID and digest != self._first_digest:
                await self._remove(digest)

    async def find(self, secret: bytes) -> KeyView | None:
        """Asks Redis every time, so that a revocation holds at once on every planner."""
        digest = _digest(secret)
        async with self._link.briefly() as redis:
            plain, limited = await run_at(redis, _TABLE, "HMGET", _TABLE, digest, _LIMITED + digest)
        if digest == self._first_digest:
            return self._first
        return KeyView.model_validate_json(raw) if (raw := plain or limited) else None

    async def create(
        self,
        role: Role,
        name: str | None,
        fleet: str | None,
        device: str | None,
        expires_at: datetime | None,
    ) -> NewKey:
        secret = f"covey_{'t' if role == 'device' else 'k'}_{secrets.token_urlsafe(32)}"
        key = _describe(secrets.token_hex(8), role, name, fleet, device, expires_at)
        limited = expires_at or (fleet and role != "device")
        await self._store((_LIMITED if limited else "") + _digest(secret.encode()), key)
        return NewKey(**vars(key), key=secret)

    async def all(self) -> list[KeyView]:
        return list((await self._stored()).values())

    async def revoke(self, id: str, fleet: str | None = None) -> None:
        """With `fleet`, only the keys that are limited to it are looked at."""
        if id == FIRST_ID and self._first_digest and not fleet:
            raise Refused("conflict", "this key is COVEY_API_KEY: change that, and restart")
        # To a sender who tries again, "there is no such key" says that it has been revoked.
        stored = await self._stored(replicated=True)
        digest = next((digest for digest, key in stored.items() if key.id == id), None)
        if digest is None or fleet not in (None, stored[digest].fleet):
            raise Refused("not_found", f"there is no key {id!r}")
        if not self._first_digest and [*filter(_opens_all, stored.values())] == [stored[digest]]:
            cause = "this is the last operator key without limits: make another one first"
            raise Refused("conflict", cause)
        await self._remove(digest)

    async def revoke_all_of(self, fleet: str) -> None:
        if digests := [at for at, key in (await self._stored()).items() if key.fleet == fleet]:
            await self._remove(*digests)

    async def _stored(self, replicated: bool = False) -> dict[str, KeyView]:
        async with self._link.briefly() as redis:
            rows = await (read_replicated if replicated else run_at)(
                redis, _TABLE, "HGETALL", _TABLE
            )
        return {digest.decode(): KeyView.model_validate_json(raw) for digest, raw in rows.items()}

    async def _store(self, digest: str, key: KeyView) -> None:
        async with self._link.briefly() as redis:
            await write_replicated(redis, _TABLE, "HSET", _TABLE, digest, key.model_dump_json())

    async def _remove(self, *digests: str) -> None:
        async with self._link.briefly() as redis:
            await write_replicated(redis, _TABLE, "HDEL", _TABLE, *digests)


def _opens_all(key: KeyView) -> bool:
    return key.role == "operator" and not (key.fleet or key.expires_at)


def _digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def _describe(
    id: str,
    role: Role,
    name: str | None,
    fleet: str | None = None,
    device: str | None = None,
    expires_at: datetime | None = None,
) -> KeyView:
    now = datetime.now(UTC)
    return KeyView(
        id=id,
        role=role,
        name=name,
        fleet=fleet,
        device=device,
        created_at=now,
        expires_at=expires_at,
    )
