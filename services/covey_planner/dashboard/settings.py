"""The dashboard's `COVEY_*` variables."""

import re

from pydantic import field_validator

from covey.service import ServiceSettings

# Strict, because the origin goes into the content security policy.
_TILE_URL = re.compile(r"(https?://(?:\{s\}\.)?(?:[A-Za-z0-9.-]+)(?::\d{1,5})?)/\S*")
_PLACEHOLDERS = {"z", "x", "y", "-y", "s", "r"}


class DashboardSettings(ServiceSettings):
    tile_url: str | None = None
    tile_credit: str | None = None

    @field_validator("tile_url")
    @classmethod
    def _check(cls, url: str | None) -> str | None:
        if url is None:
            return None
        named = set(re.findall(r"\{(.*?)\}", url))
        complete = named >= {"z", "x"} and not named.isdisjoint({"y", "-y"})
        if not (_TILE_URL.fullmatch(url) and complete and named <= _PLACEHOLDERS):
            raise ValueError("must look like https://tiles.example.org/{z}/{x}/{y}.png")
        return url

    @property
    def tile_origin(self) -> str | None:
        found = _TILE_URL.fullmatch(self.tile_url or "")
        return found[1].replace("{s}", "*") if found else None
