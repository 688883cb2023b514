"""`covey serve planner`."""

import asyncio
import gc
import logging
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial

import uvicorn
from redis.exceptions import AuthenticationError

from covey.backoff import Backoff
from covey.errors import BadInput, Problem
from covey.service import configure_logging
from covey.store.connection import UNAVAILABLE
from covey.store.platform import keep_gateway_alive
from covey.tls import check_certificate
from covey_planner.app import create_app
from covey_planner.settings import PlannerSettings
from covey_planner.state import Planner

log = logging.getLogger(__name__)

_BACKLOG = 4096
_GRACE_SECONDS = 5
# Longer than a proxy's or a client's own idle time, so that they never reuse a closing connection.
_KEEP_ALIVE_SECONDS = 75


def main() -> None:
    settings = PlannerSettings.load()
    configure_logging("planner", settings.log_level)
    check_certificate(settings.tls_cert, settings.tls_key)
    planner = Planner(settings)
    config = uvicorn.Config(
        create_app(planner),
        log_config=None,
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        backlog=_BACKLOG,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    _tune_process()
    with (
        _listen(settings.host, settings.port) as listener,
        _listen(settings.plain_host, settings.plain_port)
        if settings.plain_port
        else nullcontext() as plain,
    ):
        _Server(config, planner, plain).run([listener])


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, planner: Planner, plain: socket.socket | None
    ) -> None:
        super().__init__(config)
        self._planner, self._plain = planner, plain

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        planner = self._planner
        keys = asyncio.create_task(_set_up_keys(planner))
        keys.add_done_callback(self._exit_if_failed)
        chores = [
            keys,
            asyncio.create_task(planner.forget_idle_fleets()),
            asyncio.create_task(keep_gateway_alive(planner.link.redis, "http", self._listening)),
        ]
        try:
            await super().serve(sockets)
            if keys.done():
                keys.result()
        finally:
            for chore in chores:
                chore.cancel()
            await asyncio.gather(*chores, return_exceptions=True)
            await planner.close()
        log.info("stopped")

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self._plain:
            # uvicorn would put TLS on every socket.
            protocol: Callable[..., asyncio.Protocol] = self.config.http_protocol_class
            connection = partial(protocol, self.config, self.server_state, self.lifespan.state)
            loop = asyncio.get_running_loop()
            self.servers.append(
                await loop.create_server(connection, sock=self._plain, backlog=_BACKLOG)
            )
        scheme = "https" if self.config.is_ssl else "http"
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            address = f"[{host}]" if ":" in host else host
            log.info("listening", extra={"url": f"{scheme}://{address}:{port}"})

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._planner.end_waits()
        await super().shutdown(sockets)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Unlike uvicorn's, this doesn't raise the signal again, so a clean stop has status 0."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.handle_exit)
        yield

    def _listening(self) -> bool:
        return self.started and not self.should_exit

    def _exit_if_failed(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception():
            self.should_exit = True


async def _set_up_keys(planner: Planner) -> None:
    """Waits for Redis if need be. Until then, the probes answer and all else gets a 503."""
    backoff = Backoff()
    while True:
        try:
            await planner.keyring.register_first()
            keys = await planner.keyring.all()
            break
        except AuthenticationError:
            raise BadInput(Problem("COVEY_REDIS_URL", "Redis refused its password")) from None
        except UNAVAILABLE as error:
            if not backoff.failures:
                log.warning("redis_unavailable", extra={"error": str(error)})
            await backoff.wait()
    if not keys:
        cause = "is not set and Redis holds no key, and the planner doesn't run without one"
        raise BadInput(Problem("COVEY_API_KEY", cause))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        raise BadInput(f"can't listen on {host}, port {port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _tune_process() -> None:
    # A full collection walks every mirrored task, and no request is answered meanwhile.
    gc.freeze()
    gc.set_threshold(20_000, 10, 200)
    # A thread that works through a big mission hands the interpreter back sooner.
    sys.setswitchinterval(0.001)
    if sys.platform != "win32":
        import resource

        # Each waiting device is an open file, and the usual soft limit is 1,024.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 65_536 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
