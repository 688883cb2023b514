"""Finding a running platform: by flags, by variables, or in the folder of a local `covey up`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, urlencode, urlsplit

from covey.errors import BadInput
from covey_cli.options import FLEET, ToFleet, ToPlatform
from covey_cli.stack import folder

if TYPE_CHECKING:
    from covey.client.requester import Client

# A one-shot command rides out a brief 503, but doesn't keep the user waiting for a wrong URL.
_PATIENCE = 3.0


class Platform(NamedTuple):
    url: str
    key: str
    # Where others reach it, if that differs.
    public_url: str | None = None

    def client(self, fleet: str, patience: float | None = None) -> Client:
        from covey.client.requester import Client

        return Client(self.url, self.key, fleet, patience=patience or _PATIENCE)

    def dashboard(self, fleet: str) -> str:
        """A link that is signed in. Browsers don't send what follows the # to any server."""
        return f"{self.url}/#{urlencode({'key': self.key, 'fleet': fleet}, quote_via=quote)}"


def connect(to: ToPlatform) -> Client:
    return find_platform(to).client(to.fleet if isinstance(to, ToFleet) else FLEET)


def find_platform(to: ToPlatform) -> Platform:
    home = to.data_dir or folder.default_data_dir()
    local = folder.Secrets(home / "secrets")
    local_url = local.get("url") if folder.in_use(home) else None
    if not (url := to.url or local_url):
        raise BadInput(
            f"no platform is running from {home}. Start one with `covey up`, "
            "or name another with --data-dir, or with COVEY_URL and COVEY_API_KEY"
        )
    url = checked_url(url)
    key = to.key or setting("api_key")
    # The local key goes only to the local platform.
    local_urls = {local_url, local.get("public_url")} if local_url else set()
    if not key and local_urls & {url, url.replace("://localhost:", "://127.0.0.1:")}:
        key = local.get("api_key")
    if not key:
        raise BadInput(f"no key for {url}. Set COVEY_API_KEY; `covey credentials` there prints it")
    public_url = local.get("public_url") if url == local_url else None
    # Inside compose, the URL that is set has a name that only the containers know.
    return Platform(url, key, setting("public_url") or public_url)


def setting(name: str) -> str | None:
    """`COVEY_NAME`, or else its file in `COVEY_SECRETS_DIR`, just as the services read it."""
    secrets_dir = os.environ.get("COVEY_SECRETS_DIR")
    stored = folder.Secrets(Path(secrets_dir)).get(name) if secrets_dir else None
    return os.environ.get(f"COVEY_{name.upper()}") or stored


def checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        good = False
    if not good or parts.query or parts.fragment or not url.isprintable() or " " in url:
        from covey.service import redact

        raise BadInput(f"{redact(url)!r} is not a platform's URL, such as http://127.0.0.1:8000")
    return url.rstrip("/")
