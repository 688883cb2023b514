"""A master, its replica and a sentinel, on loopback, as services of a stack."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from covey_cli.stack.folder import make_private, new_password, write_private
from covey_cli.stack.ports import choose_port
from covey_cli.stack.stack import LOOPBACK, ServiceDied, Stack
from covey_cli.stack.valkey import Durability, persistence, server_binary

SERVERS = ("server-1", "server-2")

_NAME = "covey"
_PATIENCE = 60.0
# In ms. With Sentinel's own periods, an old master becomes a replica only after 8 s or more.
_PERIODS = {"info-period": 300, "ping-period": 200, "publish-period": 150, "tilt-period": 1000}


class SentinelGroup:
    """Each of `users` may do anything. The servers log in as `replica` and `sentinel`.

    `front` is given a server's name and port, and returns the port at which all are to reach it.
    """

    def __init__(
        self,
        stack: Stack,
        appendfsync: Durability,
        users: Iterable[str] = (),
        front: Callable[[str, int], int] = lambda _, port: port,
    ) -> None:
        self.password, self._stack = new_password(), stack
        self._ports = {name: choose_port(LOOPBACK, 0) for name in (*SERVERS, "sentinel")}
        self._fronts = {name: front(name, self._ports[name]) for name in SERVERS}
        self._brisk_pid: int | None = None
        master = f"{LOOPBACK} {self._fronts[SERVERS[0]]}"
        logins = ("default", "replica", "sentinel", *users)
        for name in SERVERS:
            self._launch(
                name,
                *(f'{key} "{value}"' for key, value in persistence(appendfsync).items()),
                *(f"user {user} on >{self.password} ~* &* +@all" for user in logins),
                "masteruser replica",
                f"masterauth {self.password}",
                f"replica-announce-ip {LOOPBACK}",
                f"replica-announce-port {self._fronts[name]}",
                "repl-diskless-sync-delay 0",
                "" if name == SERVERS[0] else f"replicaof {master}",
            )
        self._launch(
            "sentinel",
            f"sentinel monitor {_NAME} {master} 1",
            f"sentinel auth-user {_NAME} sentinel",
            f"sentinel auth-pass {_NAME} {self.password}",
            f"sentinel down-after-milliseconds {_NAME} 1500",
            f"sentinel failover-timeout {_NAME} 3000",
        )
        self._log = stack["sentinel"].log
        deadline = time.monotonic() + _PATIENCE
        while not self.settled():
            stack.check()
            if time.monotonic() > deadline:
                raise ServiceDied(f"the replica was not in step after {_PATIENCE:g} s")
            self.keep_brisk()
            time.sleep(0.05)

    def url(self, user: str, min_replicas: int) -> str:
        place = f"{LOOPBACK}:{self._ports['sentinel']}/{_NAME}"
        return f"redis+sentinel://{user}:{self.password}@{place}?min_replicas={min_replicas}"

    def master(self) -> str:
        _, port = self._ask("sentinel", "SENTINEL", "GET-MASTER-ADDR-BY-NAME", _NAME)
        return next(name for name in SERVERS if self._fronts[name] == int(port))

    def failovers(self) -> int:
        return self._log.read_bytes().count(b"+switch-master")

    def settled(self) -> bool:
        """The replica has all the data, on disk too, and the sentinel could promote it."""
        try:
            master = self.master()
            (replica,) = {*SERVERS} - {master}
            info, seen = (
                self._ask(replica, "INFO"),
                self._ask("sentinel", "SENTINEL", "REPLICAS", _NAME),
            )
            leads = self._ask(master, "INFO")["role"] == "master"
        except redis.RedisError:
            return False
        views = [dict(zip(each[::2], each[1::2], strict=True)) for each in seen]
        return (
            leads
            and info.get("master_link_status") == "up"
            and not (info["aof_rewrite_in_progress"] or info["aof_rewrite_scheduled"])
            and [(v["flags"], v["master-link-status"]) for v in views] == [("slave", "ok")]
        )

    def keep_brisk(self) -> None:
        """Call it often: a sentinel forgets these settings when it is started again."""
        if (pid := self._stack["sentinel"].pid) not in (None, self._brisk_pid):
            with suppress(redis.ConnectionError, redis.TimeoutError):
                settings = (word for pair in _PERIODS.items() for word in pair)
                self._ask("sentinel", "SENTINEL", "DEBUG", *settings)
                self._brisk_pid = pid

    def _launch(self, name: str, *lines: str) -> None:
        folder = make_private(self._stack.data_dir / name).resolve()
        place = f"bind {LOOPBACK}", f"port {self._ports[name]}", f'dir "{folder}"'
        write_private(config := folder / "server.conf", "\n".join((*place, *lines, "")))
        mode = ["--sentinel"] if name == "sentinel" else []
        self._stack.launch(name, [str(server_binary()), str(config), *mode], os.environ)

    def _ask(self, name: str, *command: object) -> Any:
        with redis.Redis(
            LOOPBACK,
            self._ports[name],
            password=None if name == "sentinel" else self.password,
            socket_timeout=0.5,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
            decode_responses=True,
        ) as server:
            return server.execute_command(*command)
