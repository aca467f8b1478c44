"""Forecasts from the origins that a `Tracker` has found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.filled_bars import endless_day
from wismc_dist.forecasting.fitted_bars import FittedBars
from wismc_dist.forecasting.horizon_bars import horizon_bars, pace_of
from wismc_dist.market.bars import Bars
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.horizon import Horizon, Pace
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.forecasts.bootstrap import BootstrapSimulator, is_too_thin
from wismc_dist.model.forecasts.horizon_paths import HorizonSimulator
from wismc_dist.model.forecasts.random_bits import SeededBits
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.forecasts.risk import RiskModel
from wismc_dist.model.forecasts.state_filter import OriginState, StateFilter
from wismc_dist.model.forecasts.training import TrainingSet
from wismc_dist.model.forecasts.volume import VolumeBand, VolumeModel
from wismc_dist.model.forecasts.windows import ForecastWindows
from wismc_dist.model.seasons.fitting import no_seasons
from wismc_dist.model.streams import generator, stream

_TRAINING_PATHS = 32


class Origins(NamedTuple):
    """The bars from which to forecast, and what the model knows at each."""

    bars: Bars | Returns
    state: OriginState

    def take(self, some: slice) -> "Origins":
        """Keep some of the origins."""
        return Origins(self.bars.take(some), self.state.take(some))


class _HorizonModels(NamedTuple):
    risk: RiskModel
    volume: VolumeModel | None  # none if the bars have no volume


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A model, with what it learns from its fitted bars for each horizon on first use."""

    model: SymbolModel
    _learnt: dict[int, _HorizonModels] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Refuse a model of volume alone."""
        if "returns" not in self.model.chains:
            raise InputError(
                f"{self.model.symbol} has a model of volume alone. Calibrate with --series returns,volume."
            )

    @cached_property
    def fitted(self) -> FittedBars:
        """The bars from which to learn."""
        return FittedBars.of(self.model)

    @cached_property
    def pace(self) -> Pace | None:
        """The length of a bar and of a usual day."""
        return pace_of(self.model.data.observed, self.model.seasonal)

    @cached_property
    def state_filter(self) -> StateFilter:
        """What follows real bars with the model."""
        return StateFilter.of(
            margin=self.model.process.margins[0],
            seasons=self.model.data.seasons or no_seasons(slots=1, log_volume=0.0),
            fitted=self.fitted.days,
            bars_a_day=self.pace.bars_a_day if self.pace else 1,
        )

    @cached_property
    def simulator(self) -> HorizonSimulator:
        """What simulates the returns ahead, before any correction."""
        if is_too_thin(self.model.chains["returns"]):
            return BootstrapSimulator.of(self.state_filter, self.fitted.days, self.fitted.returns)
        return HorizonSimulator(self.state_filter, daily_bias=float(self.model.correction.bias[SIZE]))

    def bars_in(self, horizon: Horizon) -> int:
        """Count a horizon's bars, and refuse one that is too long to learn."""
        return horizon_bars(horizon, self.pace, self.model.summary)

    def return_laws(self, origins: Origins, bars: int, paths: int, seed: int) -> Iterator[ReturnLaw]:
        """Yield the law of the return over so many bars. Each origin's random numbers are keyed by its time."""
        keys = (stream(seed, self.model.symbol, "forecast", time) for time in origins.bars.time.tolist())
        seeds = np.array([key.view("<i8")[0] for key in keys])
        return self._models(bars).risk.laws(self.windows(origins.state, bars), SeededBits(seeds, paths))

    def volume(self, origins: OriginState, bars: int) -> VolumeBand:
        """Forecast the summed volume of so many bars."""
        model = self._models(bars).volume
        return model.forecast(self.windows(origins, bars)) if model else VolumeBand.unknown(len(origins.day))

    def windows(self, origins: OriginState, bars: int) -> ForecastWindows:
        """Find the bars ahead in the timetable, and never in the data, which would tell what happened."""
        if self.model.seasonal:
            schedule, first = self.model.timetable.ahead(origins.day, origins.slot, bars)
        else:
            schedule, first = endless_day(bars), np.zeros_like(origins.day)
        return ForecastWindows(origins=origins, schedule=schedule, first=first, bars=bars)

    def _models(self, bars: int) -> _HorizonModels:
        if bars not in self._learnt:
            training = TrainingSet.of(self.state_filter, self.fitted.days, self.fitted.returns, bars)
            seeds = generator(self.model.symbol, "lessons").integers(2**63, size=len(training.windows))
            profile = self.state_filter.volume_profile
            self._learnt[bars] = _HorizonModels(
                risk=RiskModel.learn(self.simulator, training, SeededBits(seeds, _TRAINING_PATHS)),
                volume=VolumeModel.learn(profile, training) if profile.any() else None,
            )
        return self._learnt[bars]
