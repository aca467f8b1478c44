"""What to forecast."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PositiveInt,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from wismc_dist.errors import InputError
from wismc_dist.jobs.settings import Axis
from wismc_dist.market.sessions.horizon import Horizon

DEFAULT_HORIZON = Horizon.parse(30)
FORECAST_KEYS = "symbol", "time", "horizon", "volatility"  # the first columns of any table of forecasts
_MOST_PATHS = 1_000_000
_BARS = TypeAdapter(PositiveInt)
Every = int | Literal["close"]  # from which bars to forecast


def _several(value: Any) -> list[Any]:
    return value.split(",") if isinstance(value, str) else list(value) if isinstance(value, Iterable) else [value]


def _every(value: object) -> Every:
    if isinstance(value, str) and value.strip().casefold() == "close":
        return "close"
    try:
        return _BARS.validate_python(value)
    except ValidationError:
        raise InputError(f"{value!r} is neither a number of bars above 0 nor 'close'. Write 30 or close.") from None


def _confidence(level: float) -> float:
    if not 0.5 < level < 1:
        raise InputError(f"{level:g} is not between 0.5 and 1. Write the 99% VaR as 0.99.")
    return level


OneHorizon = Annotated[Horizon, PlainValidator(Horizon.parse), PlainSerializer(lambda horizon: horizon.written)]
Horizons = Annotated[tuple[OneHorizon, ...], BeforeValidator(_several), Field(min_length=1)]
Confidences = Annotated[tuple[Annotated[float, AfterValidator(_confidence)], ...], *Axis]
Paths = Annotated[int, Field(ge=10, le=_MOST_PATHS)]


class ForecastRequest(BaseModel):
    """Which forecasts to make. `Fit.forecast` explains the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    horizon: Horizons = (DEFAULT_HORIZON,)
    every: Annotated[Every, PlainValidator(_every)] | None = None
    confidence: Confidences = (0.95, 0.99)
    paths: Paths = 4000
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _enough_paths(self) -> Self:
        highest = max(self.confidence)
        fewest = round(0.5 / (1 - highest))  # each path counts with both signs
        if fewest > _MOST_PATHS:
            raise InputError(f"A confidence of {highest} needs more paths than the {_MOST_PATHS:,} allowed. Lower it.")
        if self.paths < fewest:
            raise InputError(f"A confidence of {highest} needs --paths {fewest} at the very least.")
        return self


def percent(confidence: float) -> str:
    """Write a confidence as it stands in a column's name."""
    return f"{100 * confidence:.10g}"
