"""Forecasts from the origins that a `Tracker` has found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.corrections import Corrections
from wismc_dist.forecasting.filled_bars import FilledBars, fill_gaps
from wismc_dist.forecasting.fitted_bars import FittedBars
from wismc_dist.forecasting.horizon_bars import horizon_bars, pace_of
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.reach import Clock, Reach
from wismc_dist.forecasting.volume_forecaster import VolumeForecaster
from wismc_dist.market.sessions.horizon import Horizon, Pace
from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.forecasts.bootstrap import BootstrapSimulator, is_too_thin
from wismc_dist.model.forecasts.horizon_paths import HorizonSimulator
from wismc_dist.model.forecasts.nights import BreakMoves, ComingBreaks, with_breaks
from wismc_dist.model.forecasts.random_bits import SeededBits
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.forecasts.risk import RiskModel
from wismc_dist.model.forecasts.state_filter import FilterState, StateFilter
from wismc_dist.model.forecasts.training import TrainingSet
from wismc_dist.model.forecasts.volume import VolumeBand, VolumeModel
from wismc_dist.model.seasons.fitting import no_seasons
from wismc_dist.model.streams import generator, stream

_TRAINING_PATHS = 32
_NIGHT_SHARE, _PAUSE_BARS = 0.4, 10  # until real ones are known, a break is worth this share of a day, or so many bars


@dataclass(eq=False)
class Forecaster:
    """A model, with what it learns from its fitted bars for each horizon on first use."""

    model: SymbolModel
    stored: Corrections = field(default_factory=Corrections)  # what was learnt before
    _risk_models: dict[int, RiskModel] = field(default_factory=dict)
    _volume_models: dict[int, VolumeModel] = field(default_factory=dict)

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
        return pace_of(self.model.data.observed, self.model.timetable if self.model.seasonal else None)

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

    @cached_property
    def clock(self) -> Clock:
        """What finds the bars ahead."""
        return Clock(self.model)

    @cached_property
    def own_breaks(self) -> BreakMoves:
        """The moves over the breaks in the model's own data."""
        return self.break_moves(self.state_filter.start(), fill_gaps(self.model))

    def break_moves(self, state: FilterState, bars: FilledBars) -> BreakMoves:
        """Measure the moves over the breaks among the bars that follow a state."""
        rows, time, day, is_night = bars.reopenings
        level = self.state_filter.levels_before(state, bars.days, rows)
        return BreakMoves(time=time, day=day, is_night=is_night, log_return=bars.days.log_return[rows], level=level)

    def bars_in(self, horizon: Horizon) -> int:
        """Count the returns that a horizon usually has, and refuse one that is too long to learn."""
        return horizon_bars(horizon, self.pace, self.model.summary)

    def reach(self, origins: Origins, horizon: Horizon) -> Reach:
        """Find what a horizon covers from each origin."""
        return self.clock.reach(origins, self.bars_in(horizon), horizon.closes)

    def return_laws(self, reach: Reach, paths: int, seed: int) -> Iterator[ReturnLaw]:
        """Yield the law of the return, a block of origins at a time. An origin's time keys its random numbers."""
        keys = (stream(seed, self.model.symbol, "forecast", time) for time in reach.origins.bars.time.tolist())
        seeds = np.array([key.view("<i8")[0] for key in keys])
        a_day, longest = self.state_filter.bars_a_day, self.model.summary.fitted // 2
        sessions = (
            law
            for some, windows in reach.windows()
            for law in self._risk_model(min(reach.length_to_learn(windows, a_day), longest)).laws(
                windows, SeededBits(seeds[some], paths)
            )
        )
        return with_breaks(sessions, self._coming_breaks(reach, seeds)) if reach.closes else sessions

    def volume(self, reach: Reach) -> VolumeBand:
        """Forecast the summed volume."""
        return self._volume.forecast(reach)

    def corrections(self) -> Corrections:
        """Return all that has been learnt so far, to be stored."""
        return Corrections(
            risk={**self.stored.risk, **{str(bars): own.recorded() for bars, own in self._risk_models.items()}},
            volume={**self.stored.volume, **{str(bars): own.recorded() for bars, own in self._volume_models.items()}},
            basis=self.stored.basis or self._basis,
            carries=self.stored.carries,
        )

    def inherit(self, earlier: Corrections) -> None:
        """Take over what the last fit of the same cell learnt, if that still holds. Call this before any forecast."""
        self.stored = earlier.carried_to(self._basis)

    @property
    def _basis(self) -> list[float]:
        """Figures that an ordinary day hardly moves, and that a crash, a split or another feed does."""
        state_filter, days = self.state_filter, self.fitted.days
        ranges = state_filter.range_profile
        return [
            state_filter.usual_square,
            float(days.volume.mean()),
            0.0 if ranges is None else float(ranges[days.schedule.slot].mean()),
            float(state_filter.bars_a_day),
            float(self.simulator.has_rich_signals),
        ]

    @cached_property
    def _volume(self) -> VolumeForecaster:
        return VolumeForecaster(self.model, self.fitted, self.state_filter, self._volume_model)

    def _coming_breaks(self, reach: Reach, seeds: Ints) -> ComingBreaks:
        known, fitted = reach.origins.breaks(), self.fitted
        usual_return = np.abs(fitted.days.log_return[fitted.returns]).mean()
        night_bars = _NIGHT_SHARE * self.state_filter.bars_a_day
        nights = known.take(known.is_night).mean_sizes(reach.through_day, prior=usual_return * np.sqrt(night_bars))
        pauses = known.take(~known.is_night).mean_sizes(reach.through_day, prior=usual_return * np.sqrt(_PAUSE_BARS))
        return ComingBreaks(
            counts=np.column_stack([reach.nights, reach.pauses]),
            sizes=np.column_stack([nights, pauses]) * reach.origins.state.level[:, None],
            seeds=seeds,
        )

    def _risk_model(self, bars: int) -> RiskModel:
        if bars in self._risk_models:
            return self._risk_models[bars]
        if stored := self.stored.risk.get(str(bars)):
            model = RiskModel.parse(self.simulator, stored)
        else:
            training = self._training_set(bars)
            seeds = generator(self.model.symbol, "lessons").integers(2**63, size=len(training.windows))
            model = RiskModel.learn(self.simulator, training, SeededBits(seeds, _TRAINING_PATHS))
        return self._risk_models.setdefault(bars, model)

    def _volume_model(self, bars: int) -> VolumeModel:
        if bars in self._volume_models:
            return self._volume_models[bars]
        profile, stored = self.state_filter.volume.profile, self.stored.volume.get(str(bars))
        model = VolumeModel.parse(profile, stored) if stored else VolumeModel.learn(profile, self._training_set(bars))
        return self._volume_models.setdefault(bars, model)

    @cached_property
    def _training_set(self) -> Callable[[int], TrainingSet]:
        """Makes the set for so many bars. It keeps the last one, since risk and volume ask in turn."""
        return lru_cache(maxsize=1)(partial(TrainingSet.of, self.state_filter, self.fitted.days, self.fitted.returns))
