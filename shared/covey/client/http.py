"""What the two clients over HTTP share: paths, headers, and the meaning of an error."""

import ssl
from functools import cache
from ipaddress import ip_address
from typing import Any
from urllib.parse import quote

import httpx

from covey.errors import BadInput, CoveyError, Denied, Problem, Refused, Unreachable
from covey.store.keys import Keys


def client_options(url: str, key: str | None) -> dict[str, Any]:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise BadInput(Problem("URL", str(error))) from None
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise BadInput(Problem("URL", "must look like http://127.0.0.1:8000"))
    key = key and key.strip()
    if key and not key.isprintable():
        raise BadInput(Problem("key", "must not contain control characters"))
    return {
        "base_url": parsed,
        "headers": {"Authorization": f"Bearer {key}".encode()} if key else {},
        # A proxy can't reach this machine's loopback, and would be handed the key.
        "trust_env": not _is_loopback(parsed.host),
        "verify": _tls_context(parsed.scheme == "https"),
    }


def fleet_path(fleet: str) -> str:
    return f"/v1/fleets/{Keys(fleet).fleet}"


def segment(id: str) -> str:
    """Any id as one step of a path. Bare dots would be read as "here" and "up"."""
    if id == "":
        raise BadInput("an id must not be empty")
    quoted = quote(id, safe="")
    return quoted if id.strip(".") else quoted.replace(".", "%2E")


def no_answer(base_url: httpx.URL, error: Exception) -> Unreachable:
    cause = str(error) or type(error).__name__
    return Unreachable(f"can't reach {base_url.scheme}://{base_url.netloc.decode()}: {cause}")


def decode(response: httpx.Response) -> Any:
    """The JSON of a successful answer; for any other, raises the error that it stands for."""
    try:
        body = response.json() if response.content else None
    except ValueError:
        if response.is_success:
            raise CoveyError(f"{response.url.host} answers, but not as Covey does") from None
        body = None
    if response.is_success:
        return body
    status, problem = response.status_code, body if isinstance(body, dict) else {}
    detail = str(problem.get("detail") or f"HTTP {status} {response.reason_phrase}")
    if status in (401, 403):
        raise Denied(detail)
    if status in (404, 409):
        raise Refused("not_found" if status == 404 else "conflict", detail)
    if status in (400, 413, 415, 422):
        faults = [Problem(fault["place"], fault["cause"]) for fault in problem.get("errors") or ()]
        raise BadInput(*faults or [Problem("", detail)])
    if status in (408, 429, 502, 503, 504):
        raise Unreachable(f"the platform can't serve just now: {detail}")
    if response.has_redirect_location:
        raise CoveyError(f"the platform has moved to {response.headers['location']}")
    raise CoveyError(f"the platform failed: {detail}")


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@cache
def _tls_context(needed: bool) -> ssl.SSLContext:
    """Loading the trusted certificates takes longer than all the rest of a client's start."""
    return httpx.create_ssl_context() if needed else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
