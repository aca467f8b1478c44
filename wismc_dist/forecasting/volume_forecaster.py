"""Forecasts of the summed volume over a horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.fitted_bars import FittedBars
from wismc_dist.forecasting.half_days import half_day_factors
from wismc_dist.forecasting.reach import Reach
from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.volume import KnownFactors, VolumeBand, VolumeModel
from wismc_dist.model.jumps import jump_limit


@dataclass(frozen=True, eq=False)
class VolumeForecaster:
    """Adds half days, and the bars that follow breaks, to the forecasts of a `VolumeModel`."""

    model: SymbolModel
    fitted: FittedBars
    state_filter: StateFilter
    model_for: Callable[[int], VolumeModel]  # windows of so many bars

    def forecast(self, reach: Reach) -> VolumeBand:
        """Return each origin's median and band. A bar that follows a break adds its usual share."""
        profile, schedule = self.state_filter.volume.profile, reach.schedule
        if not profile.any():
            return VolumeBand.unknown(len(reach.first))
        factors = half_day_factors(self.model, profile, schedule)
        half_days = KnownFactors(factors, self.state_filter.volume.decays)

        after_night, after_pause = self._after_breaks
        after_breaks = reach.nights * after_night + reach.pauses * after_pause
        opens = np.searchsorted(schedule.day, schedule.day)  # a break has its day's level, and no rush
        in_sessions = profile[schedule.slot] * factors / factors[opens]
        bands = []
        for some, windows in reach.windows():
            model = self.model_for(reach.length_to_learn(windows, self.state_filter.bars_a_day))
            more = after_breaks[some] / windows.sums(in_sessions)
            bands.append([volume * (1 + more) for volume in model.forecast(windows, half_days)])
        return VolumeBand._make(map(np.concatenate, zip(*bands, strict=True)))

    @cached_property
    def _after_breaks(self) -> tuple[float, float]:
        """The mean volume of a fitted bar that follows a night, and of one that follows a pause."""
        rows, _, _, is_night = self.fitted.reopenings
        volume = self.fitted.days.volume
        is_fitted = rows < len(volume)
        return _bounded_mean(volume[rows[is_fitted & is_night]]), _bounded_mean(volume[rows[is_fitted & ~is_night]])


def _bounded_mean(volumes: Floats) -> float:
    return float(np.minimum(volumes, jump_limit(volumes)).mean()) if len(volumes) else 0.0
