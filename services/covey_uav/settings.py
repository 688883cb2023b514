"""A worker's `COVEY_*` variables."""

from pathlib import Path

from pydantic import Field, SecretStr

from covey.service import ServiceSettings


class WorkerSettings(ServiceSettings):
    broker_url: SecretStr | None = None
    # For squadrons that fly over HTTP.
    url: str | None = None
    api_key: SecretStr | None = None
    squadrons: int = Field(64, ge=1, le=1000, description="The most that it flies at once")
    lease: float = Field(5.0, ge=0.5, description="Seconds until a dead worker's squadrons move")
    flight_logs: Path | None = None

    @property
    def broker(self) -> str:
        return (self.broker_url or self.redis_url).get_secret_value()
