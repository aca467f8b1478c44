"""The week as the data's last days show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wismc_dist.market.bars import MINUTE
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Ints

_RECENT_DAYS = 60  # that show the market's present hours
_OWN_HOURS = 30 * MINUTE  # a weekday that differs from the usual day by more keeps its own hours


@dataclass(frozen=True, eq=False)
class RecentDays:
    """The last trading days, and the bars that each had."""

    dates: Ints
    present: Flags  # [day, time of day]
    length: int  # of a bar

    @classmethod
    def of(cls, data: TradingDays) -> "RecentDays":
        """Take the last days of some data."""
        schedule = data.days.schedule
        dates = np.unique(schedule.day)[-_RECENT_DAYS:]
        recent, present = schedule.day >= dates[0], np.zeros((len(dates), data.slots), bool)
        present[np.searchsorted(dates, schedule.day[recent]), schedule.slot[recent]] = True
        return cls(dates, present, data.bars.length)

    @property
    def on_open_weekdays(self) -> Flags:
        """``[weekday, day]``: mark each weekday's days, or none if it had bars in only a few of the weeks."""
        falls_on = self.dates % 7 == np.arange(7)[:, None]
        counts = falls_on.sum(axis=1, keepdims=True)
        return falls_on & (counts > counts.max() / 2)

    @property
    def week(self) -> tuple[Ints, ...]:
        """The times of day of each weekday. A time belongs to a day if most such days have it."""
        weekdays = self.on_open_weekdays
        own = [self.present[days].sum(axis=0) > days.sum() / 2 for days in weekdays]
        chosen = by_weekday(own, self.present.mean(axis=0) > 0.5, self.length)
        return tuple(np.flatnonzero(has_bar & days.any()) for has_bar, days in zip(chosen, weekdays, strict=True))

    @property
    def longest(self) -> Ints:
        """The times of day of the longest weekday."""
        return max(self.week, key=len)


def by_weekday(own: Sequence[Flags], usual: Flags, length: int) -> list[Flags]:
    """Give each weekday the usual bars, unless its own differ by more than chance would make them."""
    return [bars if np.count_nonzero(bars != usual) * length > _OWN_HOURS else usual for bars in own]
