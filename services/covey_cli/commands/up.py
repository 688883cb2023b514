"""`covey up`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.endings import Interrupted, unwind_on_signals
from covey_cli.terminal import console, note, print_json, say

_LOOPBACK = "127.0.0.1"
_LOCAL = (_LOOPBACK, "localhost", "::1")


def up(
    host: Annotated[
        str, typer.Option(metavar="H", callback=o.text, help="Where the API listens.")
    ] = _LOOPBACK,
    port: Annotated[
        int,
        typer.Option(
            callback=o.within(0, 65535), metavar="N", help="The API's port; 0 picks a free one."
        ),
    ] = 8000,
    tls_cert: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", envvar="COVEY_TLS_CERT", help="Serve HTTPS with this certificate."
        ),
    ] = None,
    tls_key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="COVEY_TLS_KEY", help="The certificate's key."),
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            envvar="COVEY_DATA_DIR",
            help="For data, secrets and logs; by default, among the user's application data.",
        ),
    ] = None,
    redis_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            envvar="COVEY_REDIS_URL",
            callback=o.text,
            help="Use this Redis or Valkey instead of the embedded one.",
        ),
    ] = None,
    redis_host: Annotated[
        str, typer.Option(metavar="H", callback=o.text, help="Where the embedded Valkey listens.")
    ] = _LOOPBACK,
    redis_port: Annotated[
        int,
        typer.Option(
            callback=o.within(0, 65535), metavar="N", help="Its port; 0 picks one and keeps it."
        ),
    ] = 0,
    tile_file: o.TileFile = None,
    json: o.Json = False,
) -> None:
    """Run the platform, for real devices, until stopped."""
    unwind_on_signals()
    from covey.tls import check_certificate
    from covey_cli import hosting
    from covey_cli.connection import Platform
    from covey_cli.stack.folder import default_data_dir
    from covey_cli.stack.stack import Stack

    check_certificate(tls_cert, tls_key)
    chosen_key = os.environ.get("COVEY_API_KEY") or None
    stack = Stack(
        data_dir or default_data_dir(),
        host=host,
        port=port,
        tls=(tls_cert, tls_key) if tls_cert and tls_key else None,
        redis_url=redis_url,
        redis_host=redis_host,
        redis_port=redis_port,
        api_key=chosen_key,
        environment=hosting.base_map(tile_file),
    )
    with suppress(Interrupted):
        try:
            with console(stderr=True).status("Starting the services"):
                stack.start()
            url = stack.public_url
            if json:
                print_json({"url": url, "redis_url": stack.redis_url, "api_key": stack.api_key})
            else:
                say("Covey is up, until Ctrl-C.", "bold")
                say(f"Dashboard  {Platform(url, stack.api_key).dashboard(o.FLEET)}")
                say(f"API        {url}, described at {url}/docs")
                say(f"Data       {stack.data_dir.resolve()}")
                say("`covey credentials` prints the key and the Redis URL for devices.")
                hosting.tell_how_to_reach(stack)
            if chosen_key not in (None, stack.api_key):
                note("COVEY_API_KEY counts only at a folder's first start; its own key stays.")
            if host not in _LOCAL and not tls_cert:
                note("Traffic is not encrypted: beyond a trusted network, use --tls-cert.")
            if redis_host not in _LOCAL:
                note("Traffic to Redis is not encrypted: keep it to a trusted network.")
            hosting.keep_up(stack)
        finally:
            stack.stop()
