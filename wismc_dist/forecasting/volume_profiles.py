"""How a day's volume is spread over its times: as on the fitted days, and as in the last four weeks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.fitting import scale_profile

_RECENT = 28  # days of the calendar, so that each weekday counts alike
_FITTED_WEIGHT = 20  # the fitted profile counts as so many recent days
_WHOLE = 0.8  # of its weekday's usual number of bars with trades: a day with fewer is a half day, or its feed failed
_BUSY, _LARGEST_PRINT = 0.9, 5  # a recent bar counts as at most so many times this quantile of its day's bars


@dataclass(frozen=True, eq=False)
class VolumeProfiles:
    """The fitted days and some recent ones. A profile has a value for each time of day, and a mean of about 1."""

    fitted_days: Days
    recent_days: Days
    slots: int

    @classmethod
    def of(cls, tracker: Tracker, since: int) -> "VolumeProfiles":
        """Gather the bars that the profiles need from some time on."""
        own = tracker.model.trading_days
        first_time = since - (_RECENT + 2) * DAY  # so that the earliest day that counts has all its bars
        known = tracker.known(first_time)
        assert isinstance(known, Bars)
        recent = known.take(slice(int(np.searchsorted(known.time, first_time)), None))
        return cls(tracker.forecaster.fitted.days, TradingDays(recent, own.shaping, like=own).days, own.slots)

    @cached_property
    def fitted(self) -> Floats:
        """The profile of the whole days among the fitted ones."""
        return self._profile_of(self._whole(self.fitted_days))

    def after(self, day: int) -> Floats:
        """Return the profile once a day is over. No later bar has a part in it."""
        start, stop = np.searchsorted(self._recent.schedule.day, [day - _RECENT, day], "right")
        if start == stop:
            return self.fitted
        recent = self._recent.take(slice(start, stop))
        count = len(np.unique(recent.schedule.day))
        was_seen = np.bincount(recent.schedule.slot, minlength=self.slots) > 0
        weight = was_seen * count / (count + _FITTED_WEIGHT)
        return (1 - weight) * self.fitted + weight * self._profile_of(recent)

    @cached_property
    def _recent(self) -> Days:
        """The whole recent days, with their largest prints cut down."""
        days = self._whole(self.recent_days)
        usual = self.fitted[days.schedule.slot]
        by_day = np.split(days.volume / usual, np.flatnonzero(np.diff(days.schedule.day)) + 1)
        return days._replace(volume=usual * np.concatenate([*map(_bounded, by_day)]))

    def _whole(self, days: Days) -> Days:
        dates, traded = _traded_bars(days)
        whole = dates[traded >= _WHOLE * self._usually_traded[dates % 7]]
        return days.take(np.flatnonzero(np.isin(days.schedule.day, whole)))

    @cached_property
    def _usually_traded(self) -> Floats:
        """``[weekday]``: the median number of a fitted day's bars with trades. It is endless if there are none."""
        dates, traded = _traded_bars(self.fitted_days)
        by_weekday = (traded[dates % 7 == weekday] for weekday in range(7))
        return np.array([np.median(counts) if len(counts) else np.inf for counts in by_weekday])

    def _profile_of(self, days: Days) -> Floats:
        day = np.unique(days.schedule.day, return_inverse=True)[1]
        return scale_profile(day, days.schedule.slot, days.volume, self.slots)


def _traded_bars(days: Days) -> tuple[Ints, Ints]:
    """Return the days that have trades, and the number of each one's bars that do."""
    return np.unique(days.schedule.day[days.volume > 0], return_counts=True)


def _bounded(relative: Floats) -> Floats:
    traded = relative[relative > 0]
    return np.minimum(relative, _LARGEST_PRINT * np.quantile(traded, _BUSY)) if len(traded) else relative
