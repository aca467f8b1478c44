"""Where the work runs. None of these options changes a result, and none is stored."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

from wismc_dist.errors import InputError


class Placement(BaseModel):
    """Which cluster to start or join."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    workers: PositiveInt | None = None
    processes: bool | Literal["auto"] = False
    dashboard: bool = False
    scheduler: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    wait: PositiveFloat = 120.0
    cluster: dict[str, Any] | None = Field(None, repr=False)

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.scheduler and (self.workers or self.processes is True or self.cluster):
            raise InputError("--scheduler joins a cluster; --workers, --processes and [cluster] start one. Choose.")
        if (self.tls_ca or self.tls_cert or self.tls_key) and not (self.tls_ca and self.tls_cert and self.scheduler):
            raise InputError("TLS needs --scheduler tls://..., --tls-ca and --tls-cert, and mostly --tls-key.")
        if self.tls_ca and not str(self.scheduler).startswith("tls://"):
            raise InputError("With TLS files, the --scheduler address must start with tls://.")
        return self

    def for_command(self) -> Self:
        """Let the work choose processes, unless the user chose. A script may not survive their importing it again."""
        return self if "processes" in self.model_fields_set else self.model_copy(update={"processes": "auto"})
