"""Halts: breaks that are no usual night or lunch. A forecast counts the move over one as it counts any return."""

from typing import NamedTuple

import numpy as np

from wismc_dist.market.sessions.breaks import gap_in_bars
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.seasons.adjusting import Days

_USUAL_SHARE = 0.1  # of the days, on which trading must resume at a time of day
_LARGE, _FAR_LARGER = 0.9, 2  # no usual break moves so many times as far as this quantile of them


class HaltRule(NamedTuple):
    """A break is a halt if trading resumes at an unusual time of day, or at a price that is unusually far off."""

    reopenings: Ints  # the times of day at which trading usually resumes
    slack: int  # in bars: a stock may begin so much later
    largest_move: float

    @classmethod
    def of(cls, fitted: Days, length: int) -> "HaltRule":
        """Learn the usual breaks from some days of bars of a length."""
        schedule = fitted.schedule
        moved = schedule.after_break & (fitted.log_return != 0)
        slots, counts = np.unique(schedule.slot[moved], return_counts=True)
        reopenings = slots[counts >= _USUAL_SHARE * len(np.unique(schedule.day))]
        moves = np.abs(fitted.log_return[moved & np.isin(schedule.slot, reopenings)])
        return cls(
            reopenings=reopenings,
            slack=gap_in_bars(length),
            largest_move=_FAR_LARGER * float(np.quantile(moves, _LARGE)) if len(moves) else 0.0,
        )

    def is_on_time(self, slots: Ints) -> Flags:
        """Mark the times of day at which trading usually resumes."""
        late_by = slots[:, None] - self.reopenings
        return np.asarray(((late_by >= 0) & (late_by <= self.slack)).any(axis=1))

    def counted(self, days: Days) -> Days:
        """Return some days in which each bar that ends a halt at a new price has a return."""
        rows = np.flatnonzero(days.schedule.after_break & (days.log_return != 0))
        on_time = self.is_on_time(days.schedule.slot[rows])
        after_break = days.schedule.after_break.copy()
        after_break[rows] = on_time & (np.abs(days.log_return[rows]) <= self.largest_move)
        return days._replace(schedule=days.schedule._replace(after_break=after_break))


class Reopenings(NamedTuple):
    """The bars that follow a night or a usual pause, however far the price moved over it."""

    rows: Ints  # among the filled bars
    time: Ints
    day: Ints
    is_night: Flags

    @classmethod
    def none(cls) -> "Reopenings":
        """Stand for data that has no breaks."""
        empty = np.zeros(0, np.int64)
        return cls(rows=empty, time=empty, day=empty, is_night=empty.astype(bool))

    @classmethod
    def of(cls, data: TradingDays, rule: HaltRule) -> "Reopenings":
        """Find them after the first of some bars."""
        schedule = data.days.schedule.take(data.rows)
        bars = np.flatnonzero(schedule.after_break[1:]) + 1
        is_night = schedule.day[bars] != schedule.day[bars - 1]
        after_pause = data.bars.time[bars] - data.bars.time[bars - 1] > data.bars.length  # and not in a closure
        usual = is_night | (after_pause & rule.is_on_time(schedule.slot[bars]))
        bars = bars[usual]
        return cls(rows=data.rows[bars], time=data.bars.time[bars], day=schedule.day[bars], is_night=is_night[usual])
