"""The field's standard forecasts of volume: the rolling mean, alone and scaled by the last bars."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.seasons.adjusting import Days

_ROLLING_DAYS, _SCALING_BARS = 20, 30
_MOST_SCALED = 10  # times, up or down: a halt or one huge print would otherwise give any figure at all


@dataclass(frozen=True, eq=False)
class RollingVolume:
    """Forecasts of the summed volume of the coming bars, which see no bar after an origin."""

    real: Days  # only the bars of the kind that is summed: with those that follow a break, or without
    origins: Ints  # the last of those that each forecast knows
    coming: Schedule  # [origin, bar ahead]
    within: Flags | bool = True  # [origin, bar ahead]: where horizons differ in length, the bars that each covers

    def mean(self) -> Floats:
        """The mean volume of the same bars over the last 20 days."""
        seen_today = self.coming.slot <= self.real.schedule.slot[self.origins, None]
        today = self._day[self.origins, None]
        has_traded = self._traded_so_far[self.origins, None]
        means = self._means(self._open_before[today] + (seen_today & has_traded), self.coming.slot)
        return (means * self.within).sum(axis=1)

    def scaled(self) -> Floats:
        """That mean, times the volume of the last 30 bars over their own rolling mean. Silence leaves it as it is."""
        return self.mean() * self._surprise(_SCALING_BARS)

    def scaled_by_day(self, bars_a_day: int) -> Floats:
        """That mean, times the root of the same ratio over the last day: about half of a day's surprise lasts."""
        return self.mean() * np.sqrt(self._surprise(bars_a_day))

    def _surprise(self, last_bars: int) -> Floats:
        bars = np.maximum(self.origins[:, None] - np.arange(last_bars), 0)
        recent = self.real.volume[bars].sum(axis=1)
        usual = self._means(self._open_before[self._day[bars]], self.real.schedule.slot[bars]).sum(axis=1)
        ratio = np.divide(recent, usual, out=np.ones(len(usual)), where=(recent > 0) & (usual > 0))
        return np.clip(ratio, 1 / _MOST_SCALED, _MOST_SCALED)

    def _means(self, days: Ints, slots: Ints) -> Floats:
        """Return the mean volume at some times of day, over the last 20 of the first so many open days."""
        used, sums = self._sums
        column = np.searchsorted(used, slots)
        volume, bars = sums[:, days, column] - sums[:, np.maximum(days - _ROLLING_DAYS, 0), column]
        return volume / np.maximum(bars, 1)

    @cached_property
    def _sums(self) -> tuple[Ints, Floats]:
        """The times of day in use, and the running sums at ``[volume or bars, open days so far, time of day]``."""
        used = np.union1d(self.real.schedule.slot, self.coming.slot)
        own = np.flatnonzero(np.diff(self._open_before)[self._day])
        cells = self._open_before[self._day[own]] + 1, np.searchsorted(used, self.real.schedule.slot[own])
        sums = np.zeros((2, self._open_before[-1] + 1, len(used)))
        np.add.at(sums[0], cells, self.real.volume[own])
        np.add.at(sums[1], cells, 1)
        return used, sums.cumsum(axis=1)

    @cached_property
    def _day(self) -> Ints:
        return np.unique(self.real.schedule.day, return_inverse=True)[1]

    @cached_property
    def _open_before(self) -> Ints:
        """Count the days with a trade before each day, and then in all. A day with none is a closure."""
        return np.append(0, np.cumsum(np.bincount(self._day, self.real.volume) > 0))

    @cached_property
    def _traded_so_far(self) -> Flags:
        """Mark the bars by which their day has had a trade."""
        return np.maximum.accumulate(np.where(self.real.volume > 0, self._day, -1)) == self._day
