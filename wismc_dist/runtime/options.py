"""Where the work runs. None of these options changes a result, and none is stored."""

from pydantic import BaseModel, ConfigDict, PositiveInt


class Placement(BaseModel):
    """Which cluster to start or join."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    workers: PositiveInt | None = None
    processes: bool = False
