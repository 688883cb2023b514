"""Starts, watches and stops the whole platform on this machine."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from covey.errors import BadInput
from covey_cli import health
from covey_cli.endings import NotCompleted
from covey_cli.stack import folder, valkey
from covey_cli.stack.ports import address, choose_port, reachable_host
from covey_cli.stack.processes import Reaper, Service

LOOPBACK = "127.0.0.1"
_START_PATIENCE = 120.0
_STOP_PATIENCE = 5.0
# Valkey has its log to flush, and is given longer.
_REDIS_STOP_PATIENCE = 30.0
_LONGEST_BACK_OFF = 30.0
# These describe one process or another deployment, so the services must not inherit them.
_NOT_INHERITED = (
    "COVEY_SECRETS_DIR",
    "COVEY_METRICS_PORT",
    "COVEY_URL",
    "COVEY_TLS_CERT",
    "COVEY_TLS_KEY",
    "COVEY_PLAIN_HOST",
    "COVEY_PLAIN_PORT",
)


class ServiceDied(NotCompleted):
    """A service of the embedded stack stopped, or never came up."""


class Stack:
    """Use it in a `with` block. Without a `data_dir`, all data is deleted when it stops.

    Its services are `stack["redis"]`, `"planner"`, `"optimizer"`, `"allocator-1"`, `"uav-1"`...
    """

    # For this machine's own programs, and for others. The two differ only with TLS.
    url: str
    public_url: str
    redis_url: str
    broker_url: str
    api_key: str
    data_dir: Path

    def __init__(
        self,
        data_dir: Path | None = None,
        *,
        host: str = LOOPBACK,
        port: int = 0,
        tls: tuple[Path, Path] | None = None,
        redis_url: str | None = None,
        redis_host: str = LOOPBACK,
        redis_port: int = 0,
        api_key: str | None = None,
        appendfsync: valkey.Durability | None = None,
        planner: bool = True,
        allocators: int = 1,
        workers: int = 0,
        optimizer: bool = True,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.services: dict[str, Service] = {}
        self._given_dir, self._given_redis, self._given_key = data_dir, redis_url, api_key
        self._host, self._port, self._tls = host, port, tls
        self._tls_environment: dict[str, str] = {}
        self._redis_host, self._redis_port = redis_host, redis_port
        self._appendfsync: valkey.Durability = appendfsync or ("always" if data_dir else "off")
        self._names = [
            *["planner"] * planner,
            *(f"allocator-{number + 1}" for number in range(allocators)),
            *(f"uav-{number + 1}" for number in range(workers)),
            *["optimizer"] * optimizer,
        ]
        self._extra_environment = dict(environment or {})
        self._cleanup = ExitStack()
        self._back_off: dict[str, float] = {}

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __getitem__(self, name: str) -> Service:
        return self.services[name]

    def start(self) -> Self:
        """Returns once the API is ready. A stack with a `data_dir` can be started again."""
        if os.name != "posix":
            raise BadInput(
                "the embedded stack needs Linux, WSL or macOS; use `docker compose up` instead"
            )
        try:
            self._claim_folder()
            self._choose_addresses()
            self._start_redis()
            for name in self._names:
                self.add(name)
            self.wait_until_ready()
            for name in ("url", "public_url", "redis_url", "broker_url"):
                self._secrets.set(name, getattr(self, name))
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        self._cleanup.close()

    def add(self, name: str, environment: Mapping[str, str] | None = None) -> Service:
        """Start one more `covey serve`: "allocator-3" is an allocator, "mqtt" the bridge."""
        command = [sys.executable, "-P", "-m", "covey_cli", "serve", name.partition("-")[0]]
        return self.launch(name, command, self.environment | dict(environment or {}))

    @property
    def environment(self) -> dict[str, str]:
        """The variables that every service gets."""
        inherited = {name: v for name, v in os.environ.items() if name not in _NOT_INHERITED}
        ours = {
            "COVEY_REDIS_URL": self.redis_url,
            "COVEY_BROKER_URL": self.broker_url,
            "COVEY_API_KEY": self.api_key,
            "COVEY_HOST": self._host,
            "COVEY_PORT": str(self._port),
        }
        return inherited | ours | self._tls_environment | self._extra_environment

    def wait_until_ready(self) -> None:
        """Also for after a restart of Redis or the planner."""
        self._wait_for("Redis", self._redis_answers)
        if "planner" in self.services:
            self._wait_for("the planner", self._planner_answers)

    def check(self) -> None:
        """Raise `ServiceDied` if a service has ended by itself. Missions need no optimizer."""
        for service in self.services.values():
            if service.died and service.name != "optimizer":
                raise ServiceDied(service.obituary())

    def revive(self) -> Iterator[str]:
        """Restart the services that have died, and yield how each ended. Call it often."""
        for name, service in self.services.items():
            service.rotate_log()
            age, pause = time.monotonic() - service.started_at, self._back_off.get(name, 0.0)
            if service.died and age >= pause:
                # One that keeps dying soon after its start is tried ever more rarely.
                steady = age > 2 * _LONGEST_BACK_OFF
                self._back_off[name] = 0.0 if steady else min(2 * pause + 1, _LONGEST_BACK_OFF)
                obituary = service.obituary()
                service.start()
                yield obituary

    def _claim_folder(self) -> None:
        self.data_dir = self._given_dir or Path(tempfile.mkdtemp(prefix="covey-"))
        self._reaper = Reaper(delete=[] if self._given_dir else [self.data_dir])
        self._cleanup.callback(self._reaper.close)
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = folder.lock(self.data_dir)
            self._cleanup.callback(os.close, self._lock)
            self._secrets = folder.Secrets(folder.make_private(self.data_dir / "secrets"))
            folder.make_private(self.data_dir / "logs")
            # A folder that also holds the user's own files keeps its permissions.
            if {*os.listdir(self.data_dir)} <= {"lock", "logs", "redis", "secrets"}:
                folder.make_private(self.data_dir)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise BadInput(f"can't keep data in {self.data_dir}: {cause}") from None
        self._cleanup.callback(self._stop_services)
        self.api_key = self._secrets.first_key(self._given_key)

    def _choose_addresses(self) -> None:
        self._port = choose_port(self._host, self._port)
        where = address(reachable_host(self._host), self._port)
        self.url = self.public_url = f"http://{where}"
        if self._tls:
            plain_port = choose_port(LOOPBACK, 0)
            self.url, self.public_url = f"http://{LOOPBACK}:{plain_port}", f"https://{where}"
            self._tls_environment = {
                "COVEY_TLS_CERT": str(self._tls[0].absolute()),
                "COVEY_TLS_KEY": str(self._tls[1].absolute()),
                "COVEY_PLAIN_PORT": str(plain_port),
            }

    def _start_redis(self) -> None:
        password = self._secrets.get_or_make("redis_password", folder.new_password)
        # A shell may well hold the URL of our own Valkey from last time, for its devices.
        if self._given_redis and password not in self._given_redis:
            self.redis_url = self.broker_url = self._given_redis
            if trouble := health.redis_trouble(self.redis_url):
                from covey.service import redact

                raise BadInput(redact(f"can't use the Redis at {self.redis_url}: {trouble}"))
            return
        # The same port as last time, so that devices find their way back after a restart.
        last = self._secrets.get("redis_port") or ""
        port = choose_port(
            self._redis_host, self._redis_port, int(last) if last.isdigit() else None
        )
        self._secrets.set("redis_port", str(port))
        where = address(reachable_host(self._redis_host), port)
        self.redis_url = valkey.server_url(where, password)
        self.broker_url = valkey.server_url(where, password, database=1)
        command = valkey.server_command(
            self.data_dir / "redis", self._redis_host, port, password, self._appendfsync
        )
        # Valkey holds the lock too: no second one may open its files, whoever else has died.
        self.launch("redis", command, os.environ, self._lock)
        self._wait_for("Redis", self._redis_answers)

    def launch(
        self, name: str, command: list[str], environment: Mapping[str, str], *inherit: int
    ) -> Service:
        """Start any program as one of the stack's services."""
        log = self.data_dir / "logs" / f"{name}.log"
        service = Service(name, command, environment, log, self._reaper, inherit)
        self.services[name] = service
        service.start()
        return service

    def _stop_services(self) -> None:
        redis = self.services.pop("redis", None)
        deadline = time.monotonic() + (_STOP_PATIENCE if self._given_dir or not redis else 0.0)
        for service in self.services.values():
            service.ask_to_stop()
        for service in self.services.values():
            service.finish(deadline)
        if redis:
            redis.stop(_REDIS_STOP_PATIENCE if self._given_dir else 0.0)
        self.services.clear()

    def _wait_for(self, what: str, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_PATIENCE
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise ServiceDied(f"{what} was not ready after {_START_PATIENCE:g} s")
            time.sleep(0.03)

    def _redis_answers(self) -> bool:
        return health.redis_trouble(self.redis_url) is None

    def _planner_answers(self) -> bool:
        # Without an allocator the planner runs, but may rightly say that it isn't ready.
        allocated = any(name.startswith("allocator") for name in self.services)
        return health.answers(urlsplit(self.url).netloc, "/readyz" if allocated else "/healthz")
