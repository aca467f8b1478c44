"""Which paths to simulate, and the pieces in which they are made."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wismc_dist.errors import InputError
from wismc_dist.model.compiled.path_tables import ABREAST
from wismc_dist.simulation.starts import Start

COLUMNS = "path", "bar", "log_return", "log_volume_change", "price", "volume"
PIECE = 2**19  # bars in a task
_GROUP = 2**16  # bars: short paths go in groups of about so many, whose arrays stay in the cache
_FINEST_TICK = 1e-30  # far below any market's, and far above those whose count overflows


class PathRequest(BaseModel):
    """Which paths to simulate. A path depends on the seed, the start and its number, and not on the other paths."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    paths: int = Field(1, ge=1, le=1_000_000_000)
    bars: int | None = Field(None, ge=1)
    days: int | None = Field(None, ge=1, le=25_000)
    tick: float | None = Field(None, gt=0)
    seed: int = Field(0, ge=0)
    start: Start = "long-run"
    ohlc: bool = False
    drift: bool = True
    together: bool = False

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.bars is None) == (self.days is None):
            raise InputError("Give a path's length either in bars or in days.")
        if self.tick and not self.days:
            raise InputError("A tick rounds the prices of whole days: give the length in days.")
        if self.ohlc and not self.days:
            raise InputError("Only whole days have an open, a high and a low: give the length with --days.")
        if self.together and not self.days:
            raise InputError("Stocks move together day by day: give the length with --days.")
        if self.tick and self.tick < _FINEST_TICK:
            raise InputError(f"A tick of {self.tick!r} is too fine to round to. Give the market's, or leave it out.")
        return self

    @property
    def length(self) -> int:
        """A path's length, in the unit in which it was asked for."""
        return self.days or self.bars or 0


class Leg(NamedTuple):
    """A part of a path that is short enough for one task."""

    span: range  # of bars; or, where whole days are simulated, of the calendar's days
    bars: int  # an estimate, which takes every day for a whole one
    work: float  # in the unit of the request


class Piece(NamedTuple):
    """One leg of some paths."""

    paths: range
    span: range

    def groups(self, bars: int) -> Iterator[range]:
        """Cut the paths, of so many bars each, into groups that are simulated at once."""
        step = ABREAST * max(_GROUP // (ABREAST * bars), 1)
        return (self.paths[first : first + step] for first in range(0, len(self.paths), step))
