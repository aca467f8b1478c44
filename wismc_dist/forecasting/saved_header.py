"""What the JSON of a saved fit must hold. The compiled kernels check no shapes, so nothing reaches them unchecked."""

import math
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    PositiveInt,
    Strict,
    model_validator,
)

from wismc_dist.market.bars import DAY
from wismc_dist.model.chain.chain import Draws
from wismc_dist.model.chain.states import MOST_LEVELS, MOST_STATES
from wismc_dist.model.compiled.season_tables import DECAYS, SPANS
from wismc_dist.model.joint.copulas import Family
from wismc_dist.model.joint.couplings import Coupling

_SECONDS_A_DAY = 86_400
_MOST_BINS = 8  # of a reversion


def _rising(values: list[float]) -> list[float]:
    if values != sorted(values):
        raise ValueError("The values do not rise.")
    return values


_Item = TypeVar("_Item")
_Pair = Annotated[list[_Item], Field(min_length=2, max_length=2)]
_ByFigure = Annotated[list[_Item], Field(min_length=3, max_length=3)]  # size, level and noise
_Series = Literal["returns", "volume"]
_Positive = Annotated[FiniteFloat, Field(gt=0)]
_Moderate = Annotated[float, Field(ge=-100, le=100)]  # a weight or a log, whose exponential must stay finite
_Share = Annotated[float, Field(ge=0, le=1)]
_Edges = Annotated[list[FiniteFloat], AfterValidator(_rising)]
_BySpan = Annotated[list[_Moderate], Field(min_length=len(SPANS), max_length=len(SPANS))]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, extra="allow", defer_build=True)


class _Data(_Part):
    symbol: str
    first: str = ""
    last: str = ""
    bar: str = ""
    hours: str | None = None
    days: NonNegativeInt = 0
    bars: PositiveInt
    fitted: PositiveInt
    noisy: bool = False
    moves: dict[str, NonNegativeInt]
    last_price: _Positive | None
    last_volume: _Positive | None = None
    typical_volume: _Positive | None = None
    volume_range: _Pair[_Positive] | None
    notes: list[Annotated[tuple[str, bool], Strict(False)]]
    seasonal: bool = False
    residual_range: _Pair[_Moderate] | None = None
    jump_limit: _Positive | None = None
    lone_jumps: list[int] = []


class _BarsLayout(_Part):
    length: PositiveInt
    breaks: list[int] = []
    at_end: bool = False
    adjustments: list[Annotated[tuple[str, int, _Positive], Strict(False)]] = []


class _ReturnsLayout(_Part):
    dated: bool
    zone: str | None


class _Chain(_Part):
    edges: Annotated[_Edges, Field(max_length=MOST_STATES // 2)]
    decay: _Share
    level_edges: Annotated[_Edges, Field(max_length=MOST_LEVELS - 1)]
    draws: Draws


class _Reversion(_Part):
    edges: Annotated[_Edges, Field(max_length=_MOST_BINS - 1)]
    kappa: _Share
    echo: _Share
    anchor: _Share
    centre: _Moderate
    floor: FiniteFloat
    ceiling: FiniteFloat


class _Copula(_Part):
    family: Family
    tau: Annotated[float, Field(gt=-1, lt=1)]
    freedom: Annotated[int, Field(ge=2, le=100)] | None


class _RankedCopula(_Copula):
    gain: float


class _Centring(_Part):
    simulated: list[_Moderate]
    real: list[_Moderate]
    bias: _ByFigure[_Moderate]


class _Process(_Part):
    reversion: dict[_Series, _Reversion]
    coupling: Coupling | None = None
    copula: _Copula | None = None
    slope: float | None = None
    ranking: list[_RankedCopula] = []
    pooled: dict[str, _Pair[NonNegativeInt]] = {}
    centring: _Centring | None = None


class _Seasons(_Part):
    profiles: _ByFigure[list[_Moderate]]
    persistence: _ByFigure[_BySpan]
    level_on_size: _BySpan
    activity: Annotated[list[_Moderate], Field(min_length=2 + len(DECAYS), max_length=2 + len(DECAYS))]
    noise_on_level: _Moderate
    level_on_surprise: _Moderate
    usual_day: _Positive
    fewest_bars: Annotated[int, Field(ge=0, le=_SECONDS_A_DAY)]
    jump_limit: _Positive = math.inf
    least_surprise: _Moderate = -math.inf


class SavedHeader(_Part):
    """The types, ranges and shapes of ``model.json``. The values themselves are read by each part's own ``parse``."""

    data: _Data
    rows: PositiveInt
    layout: _BarsLayout | _ReturnsLayout
    day_start: Annotated[int, Field(gt=-DAY, lt=DAY)] | None = None
    chains: dict[_Series, _Chain]
    process: _Process
    seasons: _Seasons | None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        data, process, centring = self.data, self.process, self.process.centring
        of_bars = isinstance(self.layout, _BarsLayout)
        agreements = (
            data.fitted <= data.bars,
            bool(data.bar) == (data.last_price is not None) == of_bars,
            (data.volume_range is None) == (data.last_volume is None) == (data.typical_volume is None),
            data.volume_range is not None or "volume" not in self.chains,
            data.seasonal == (data.residual_range is not None) == (self.seasons is not None) == (centring is not None),
            self.chains.keys() == process.reversion.keys() <= data.moves.keys(),
            len(process.reversion["returns"].edges) == 1,  # the kernel of forecasts knows a price above or below trend
            (len(self.chains) == 2) == (process.copula is not None),
            centring is None or len(centring.simulated) == len(centring.real),
            self.seasons is None or min(self.seasons.profiles[0], default=0) > 0,
        )
        if not all(agreements):
            raise ValueError("The parts contradict each other.")
        return self
