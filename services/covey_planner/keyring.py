"""Keys and device tokens. Redis holds only their SHA-256 digests."""

import base64
import hashlib
import hmac
import secrets
from datetime import UTC, datetime
from typing import Any

from covey.errors import Refused
from covey.status.views import KeyView, NewKey, Role
from covey.store.connection import run_at
from covey.store.replication import read_replicated, write_replicated
from covey.store.scripts import run_script
from covey_planner.link import Link
from covey_planner.problems import HttpProblem

FIRST_ID = "first"

# From a key's digest to its description.
_TABLE = "covey:auth:keys"
# Begins the field of a key with limits that release 0.1 doesn't know, so that it finds no such key.
_LIMITED = "limited:"
_PREFIXES = {"operator": "covey_k_", "reader": "covey_k_", "device": "covey_t_", "join": "covey_j_"}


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
        **of_join_key: Any,
    ) -> NewKey:
        secret = _PREFIXES[role] + secrets.token_urlsafe(32)
        key = _describe(secrets.token_hex(8), role, name, fleet, device, expires_at, **of_join_key)
        await self._store(_field(key, secret.encode()), key)
        return NewKey(**vars(key), key=secret)

    async def join(
        self, key: KeyView, key_secret: bytes, name: str | None, device: str, nonce: str | None
    ) -> NewKey:
        """A token for one use of a join key. The same nonce gets the same token, for no use."""
        mixed = hmac.digest(key_secret, (nonce or secrets.token_urlsafe(32)).encode(), "sha256")
        secret = _PREFIXES["device"] + base64.urlsafe_b64encode(mixed).decode().rstrip("=")
        id, end = secrets.token_hex(8), key.tokens_expire_at
        token = _describe(id, "device", name, key.fleet, device, end, joined_with=key.id)
        fields = _field(key, key_secret), _field(token, secret.encode())
        async with self._link.briefly() as redis:
            stored = await run_script(
                redis, "join", [_TABLE], *fields, token.model_dump_json(), replicated=True
            )
        if stored == 0:
            raise HttpProblem(401, "this key has been revoked", {"WWW-Authenticate": "Bearer"})
        if stored == -1:
            raise HttpProblem(403, f"this key is used up: it lets in {key.max_uses} at most")
        return NewKey(**vars(KeyView.model_validate_json(stored)), key=secret)

    async def all(self) -> list[KeyView]:
        return list((await self._stored()).values())

    async def revoke(self, id: str, fleet: str | None = None, tokens: bool = False) -> None:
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
        if tokens:
            # Before, so that a request that breaks off can be repeated; after, for latecomers.
            await self._remove_where("joined_with", id)
        await self._remove(digest)
        if tokens:
            await self._remove_where("joined_with", id)

    async def revoke_all_of(self, fleet: str) -> None:
        # The second pass is for whoever joined during the first.
        for _ in range(2):
            await self._remove_where("fleet", fleet)

    async def _remove_where(self, field: str, value: str) -> None:
        stored = await self._stored()
        if digests := [at for at, key in stored.items() if getattr(key, field) == value]:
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


def _field(key: KeyView, secret: bytes) -> str:
    limited = key.expires_at or (key.fleet and key.role != "device")
    return (_LIMITED if limited else "") + _digest(secret)


def _digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def _describe(
    id: str,
    role: Role,
    name: str | None,
    fleet: str | None = None,
    device: str | None = None,
    expires_at: datetime | None = None,
    **more: Any,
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
        **more,
    )
