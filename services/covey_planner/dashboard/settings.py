"""The dashboard's `COVEY_*` variables."""

import re
from pathlib import Path

from pydantic import Field, field_validator

from covey.limits import MAX_SILENCE
from covey.service import ServiceSettings

# Strict, because the origin goes into the content security policy.
_TILE_URL = re.compile(r"(https?://(?:\{s\}\.)?([A-Za-z0-9.-]+(?::\d{1,5})?))/\S*")
_PLACEHOLDERS = {"z", "x", "y", "-y", "s", "r"}
_PUBLIC_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PUBLIC_CREDIT = "© OpenStreetMap contributors"


class DashboardSettings(ServiceSettings):
    tile_url: str | None = None
    tile_file: Path | None = None
    tile_credit: str | None = None
    # The `max_silence` of those who join by phone.
    phone_silence: float = Field(900.0, gt=0, le=MAX_SILENCE)

    @field_validator("tile_url")
    @classmethod
    def _check(cls, url: str | None) -> str | None:
        if url is None or url == "off":
            return url
        named = set(re.findall(r"\{(.*?)\}", url))
        complete = named >= {"z", "x"} and not named.isdisjoint({"y", "-y"})
        if not (_TILE_URL.fullmatch(url) and complete and named <= _PLACEHOLDERS):
            raise ValueError("must look like https://tiles.example.org/{z}/{x}/{y}.png, or be off")
        return url

    @property
    def tile_origin(self) -> str | None:
        """The one other host from which a page may load images."""
        server = self._tile_server()
        return server[1].replace("{s}", "*") if server else None

    @property
    def tiles(self) -> dict[str, object] | None:
        """What a page needs for its base map: `Tiles` in frontend/src/map/base.ts."""
        if self.tile_file:
            return {"source": self.tile_file.name, "credit": self.tile_credit, "on": True}
        if not (server := self._tile_server()):
            return None
        # The public server learns where the fleet works, so each user has to ask for it.
        chosen = self.tile_url is not None
        credit = self.tile_credit if chosen else _PUBLIC_CREDIT
        return {"source": server[2], "url": server[0], "credit": credit, "on": chosen}

    def _tile_server(self) -> re.Match[str] | None:
        return None if self.tile_file else _TILE_URL.fullmatch(self.tile_url or _PUBLIC_TILES)
