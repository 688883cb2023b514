"""The built front end, and the policy under which a browser runs it."""

from functools import cache
from importlib.resources import files


@cache
def asset(name: str) -> bytes:
    return files(__package__).joinpath("static", name).read_bytes()


def security_policy(**allowed: str) -> str:
    """Forbids all that isn't named: `script="'self'"` becomes `script-src 'self'`."""
    rules = ["default-src 'none'", "base-uri 'none'", "form-action 'none'"]
    return "; ".join(rules + [f"{kind}-src {sources}" for kind, sources in allowed.items()])
