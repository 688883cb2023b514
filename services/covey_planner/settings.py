"""The planner's `COVEY_*` variables."""

from pathlib import Path

from pydantic import Field, SecretStr

from covey.service import ServiceSettings


class PlannerSettings(ServiceSettings):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    # A second address, without TLS, for programs that don't reach it by its certificate's name.
    plain_host: str = "127.0.0.1"
    plain_port: int | None = Field(None, ge=1, le=65535)
    api_key: SecretStr | None = None
    max_body_bytes: int = Field(256 * 1024 * 1024, gt=0)
    # The allocator and every planner hold a mission in memory.
    max_tasks: int = Field(500_000, gt=0)
    # Events a second from one device.
    event_rate: float = Field(200.0, ge=0.1, allow_inf_nan=False)
