"""What an operator can set for a fleet."""

from typing import Annotated, Literal

from pydantic import Field

from covey.model.fields import Frozen, Seconds

PolicyName = Literal["priority", "lookahead", "search"]
DEFAULT_POLICY: PolicyName = "search"
# The most seconds between two heartbeats of a device, by default.
HEARTBEAT = 10.0


class FleetSettings(Frozen):
    """How a fleet dispatches. Time-outs are in wall seconds, whatever the speed-up."""

    policy: PolicyName = DEFAULT_POLICY
    send_ahead: bool = Field(True, description="Let devices leave before their task is ready")
    speedup: Annotated[float, Field(strict=True, ge=1e-3, le=1e6)] = 1.0
    device_timeout: Annotated[Seconds, Field(gt=0)] = 120.0
    retention: Annotated[Seconds, Field(gt=0)] = Field(
        7 * 86_400.0, description="How long ended missions and departed devices are kept"
    )
    clock_stopped: bool = Field(False, description="Time stands still, and nothing is assigned")
    learning: bool = Field(
        True, description="Correct the estimates by the times that devices report"
    )
