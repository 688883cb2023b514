"""The bridge's `COVEY_*` variables."""

from pathlib import Path

from pydantic import SecretStr

from covey.errors import BadInput
from covey.service import ServiceSettings

STATUS_FILE = "status.json"


class BridgeSettings(ServiceSettings):
    mavlink_file: Path | None = None
    mavlink_state: Path | None = None
    # The planner. Without it, the bridge talks to Redis.
    url: str | None = None
    api_key: SecretStr | None = None

    @property
    def file(self) -> Path:
        if self.mavlink_file is None:
            raise BadInput(
                "name the file of vehicles: `covey serve mavlink FILE`, or COVEY_MAVLINK_FILE"
            )
        return self.mavlink_file

    @property
    def state_folder(self) -> Path:
        return self.mavlink_state or self.file.with_name(f"{self.file.name}.state")

    @property
    def platform_url(self) -> str:
        return self.url or self.redis_url.get_secret_value()
