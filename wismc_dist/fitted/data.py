"""The data of a model: in memory, or in a run store from which it is read as far as it is needed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from wismc_dist.market.returns import Returns
from wismc_dist.market.series import series_in
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.runs.days import read_days
from wismc_dist.runs.store import SymbolStore


class ModelData(Protocol):
    """All that a model has seen, held-out days too."""

    @property
    def observed(self) -> TradingDays | Returns:
        """The bars, or the bare returns."""

    @property
    def seasons(self) -> Seasons | None:
        """The time of day and the daily regressions, if they were fitted."""

    @property
    def series(self) -> Mapping[str, Floats]:
        """What the chains describe: the returns and the volume changes, less any seasons."""


@dataclass(frozen=True, eq=False)
class DataInMemory:
    """A `ModelData` whose series follow from its bars."""

    observed: TradingDays | Returns
    seasons: Seasons | None
    jump_limit: float

    @cached_property
    def series(self) -> Mapping[str, Floats]:
        """The returns and the volume changes, less any seasons, and with any jumps bounded."""
        if isinstance(self.observed, Returns):
            return bounded({"returns": self.observed.value}, self.jump_limit)
        if self.seasons:
            return adjust(self.seasons, self.observed.days).series
        return bounded(series_in(self.observed.days), self.jump_limit)


def bounded(series: Mapping[str, Floats], limit: float) -> dict[str, Floats]:
    """Bound the jumps among the returns of a plain model. A seasonal model's `adjust` does that itself."""
    return {**series, "returns": np.clip(series["returns"], -limit, limit)}


@dataclass(frozen=True, eq=False)
class StoredData:
    """A `ModelData` that reads its bars on first use. Plain paths need none, and a run in format 1 may have none."""

    store: SymbolStore

    @property
    def observed(self) -> TradingDays:
        """The bars."""
        return self._days[0]

    @property
    def seasons(self) -> Seasons | None:
        """The seasons, if they were fitted."""
        return self._days[1]

    @cached_property
    def series(self) -> Mapping[str, Floats]:
        """The series as they were calibrated on."""
        return self.store.series(*self.store.entry.fits).arrays

    @cached_property
    def _days(self) -> tuple[TradingDays, Seasons | None]:
        return read_days(self.store)
