"""The settings that decide one symbol's result."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from wismc_dist.errors import InputError
from wismc_dist.evaluation.fit_result import Scored
from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.model.chain.chain import Draws
from wismc_dist.model.chain.index import LevelBinning
from wismc_dist.model.chain.states import MOST_LEVELS, MOST_STATES, Binning, odd_states
from wismc_dist.model.joint.copulas import Family
from wismc_dist.model.joint.couplings import Coupling

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {
        "states": (5, 7, 9),
        "binning": "quantile",
        "levels": (5,),
        "level_binning": "quantile",
        "draws": "state",
        "target": "discretised",
    },
}
GROWING = {"series", "states", "decay", "levels", "replications"}  # a finished run may be given more of these
_LONGEST_AXIS = 10_000


class Cell(NamedTuple):
    """A point of the grid."""

    states: int
    decay: float
    levels: int


@lru_cache(16)
def _grid(states: tuple[int, ...], decays: tuple[float, ...], levels: tuple[int, ...]) -> tuple[Cell, ...]:
    return tuple(Cell(*cell) for cell in product(states, decays, levels))


def _expand(value: Any) -> list[Any]:
    """Read one value, a list, or text such as ``5,9,13`` or ``0.90:0.99:0.01``, whose range holds both ends."""
    if not isinstance(value, str):
        return [item for part in value for item in _expand(part)] if isinstance(value, Iterable) else [value]
    if "," in value:
        return _expand(value.split(","))
    if ":" not in value:
        return [value.strip()]
    try:
        start, stop, step = map(Decimal, value.split(":"))
        if start <= stop and step > 0 and (stop - start) / step < _LONGEST_AXIS:
            return [str(start + at * step) for at in range(int((stop - start) / step) + 1)]
    except (ValueError, InvalidOperation):
        pass
    raise InputError(f"{value!r} is not a rising range of up to {_LONGEST_AXIS:,} values. Write start:stop:step.")


def _memory(decay: float) -> float:
    if not 0 < round(decay, 10) < 1:
        raise InputError(f"λ must lie strictly between 0 and 1, and {decay:g} does not. Try 0.96.")
    return round(decay, 10)


Axis = BeforeValidator(_expand), Field(min_length=1), AfterValidator(lambda values: tuple(sorted(set(values))))
_Edges = Annotated[tuple[PositiveFloat, ...], *Axis, Field(max_length=MOST_STATES // 2)]
_Decays = Annotated[tuple[Annotated[float, AfterValidator(_memory)], ...], *Axis]


class Settings(Shaping):
    """The grid, and how its cells are fitted, scored and chosen. ``docs/calibration.md`` explains each field."""

    series: Annotated[tuple[Literal["returns", "volume"], ...], *Axis] = ("returns", "volume")
    states: Annotated[tuple[Annotated[int, AfterValidator(odd_states)], ...], *Axis] = (5, 9, 13, 17)
    decay: _Decays = (0.8, 0.85, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)
    levels: Annotated[tuple[Annotated[int, Field(ge=1, le=MOST_LEVELS)], ...], *Axis] = (10, 20)
    replications: int = Field(32, ge=2, le=100_000)
    fresh: int = Field(128, ge=2, le=100_000)
    lags: int = Field(100, ge=1, le=10_000)
    preset: Literal["default", "paper"] = "default"
    binning: Binning = "kmeans"
    edges: _Edges | None = None
    volume_edges: _Edges | None = None
    level_binning: LevelBinning = "kmeans"
    draws: Draws = "level"
    target: Literal["raw", "discretised"] = "raw"
    power: int = Field(1, ge=1, le=2)
    epsilon: float | None = Field(None, ge=0)
    search: Literal["grid", "race"] = "grid"
    holdout: float | None = Field(None, gt=0, lt=1)
    coupling: Coupling = "bar"
    copula: Literal["auto", Family] = "auto"
    seed: int = Field(0, ge=0)
    seasonal: Annotated[bool | None, AfterValidator(lambda on: on or None)] = None  # None keeps format 1's hashes
    score: Literal["auto", Scored] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: dict[str, Any]) -> dict[str, Any]:
        return PRESETS.get(str(given.get("preset")), {}) | given

    @model_validator(mode="after")
    def _suits_seasons(self) -> Self:
        if self.seasonal and "returns" not in self.series:
            raise InputError("In the seasonal model volume follows returns. Give --series returns,volume.")
        if self.seasonal and self.coupling == "paper":
            raise InputError(
                "The seasonal model needs a volume that reverts, as the paper's does not. Give --coupling bar."
            )
        if self.score == "paths" and self.coupling == "paper":
            raise InputError(
                "--score paths scores each series alone, and the paper's coupling changes both. Give --coupling bar."
            )
        return self

    @property
    def scored(self) -> Scored:
        """What the cells are scored on: by default the paths of a seasonal model, and the chain of a plain one."""
        if self.score == "auto":
            return "paths" if self.seasonal else "chain"
        return self.score

    @property
    def fewest_returns(self) -> int:
        """How many returns a fit needs."""
        return max(5 * self.lags, 100)

    def edges_of(self, series: str) -> tuple[float, ...] | None:
        """Return a series' explicit edges. ``edges`` serves the returns, or volume when that is alone."""
        if series == "returns":
            return self.edges
        return self.volume_edges or (None if "returns" in self.series else self.edges)

    def cells(self, series: str) -> list[Cell]:
        """List a series' grid. Explicit edges fix the number of states."""
        edges = self.edges_of(series)
        states = (2 * len(edges) + 1,) if edges else self.states
        return list(_grid(states, self.decay, self.levels))
