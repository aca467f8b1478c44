"""Warnings about new bars that are unlike the fitted ones, or that leave out trading time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.breaks import default_gap
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.seasons.adjusting import Days

_LONGEST_GAP = 10 * DAY  # that holidays explain
_RECENT_DAYS, _USUAL = 60, 0.9
_WARY = "Forecasts from there reach beyond what the model has seen."


@dataclass(frozen=True, eq=False)
class NewBarChecks:
    """What a forecaster's fitted bars held. Each figure is worked out once, so a check costs only its own bars."""

    forecaster: Forecaster

    def warnings(self, last: Bars | Returns, fresh: Bars | Returns, days: Days) -> Iterator[str]:
        """Check the bars that follow the last known one. ``days`` holds a row for each of them."""
        symbol = self.forecaster.model.symbol
        for text in (*self._out_of_range(fresh, days), *self._missing(last, fresh)):
            yield f"{symbol}: {text}"

    def _out_of_range(self, fresh: Bars | Returns, days: Days) -> Iterator[str]:
        size, (largest_return, largest_volume, slots) = np.abs(days.log_return), self._range
        for found, what, remedy in [
            (days.schedule.has_return & (size > largest_return), "a return beyond the fitted range", _WARY),
            (days.volume > largest_volume, "a volume beyond the fitted range", _WARY),
            (~slots[days.schedule.slot], "a time of day that no fitted bar has", "Calibrate with --hours."),
        ]:
            if found.any():
                first = fresh.stamp(int(found.argmax()))
                yield f"{found.sum():,} of the new bars have {what}, first at {first}. {remedy}"

    def _missing(self, last: Bars | Returns, fresh: Bars | Returns) -> Iterator[str]:
        if not isinstance(last, Bars) or not isinstance(fresh, Bars):
            return
        gaps = np.diff((bars := joined([last, fresh])).time)
        long, remedy = gaps > max(_LONGEST_GAP, 3 * bars.length), "Give those too, and check the clock of the times."
        if not long.any() and gaps.max() > default_gap(bars.length) and (timetable := self.forecaster.clock.timetable):
            lacking = _lacking(timetable, bars)
            unusual = lacking > self._usual_lack
            if not timetable.calendar:  # then a gap over a night may be a holiday, so only the first is in doubt
                unusual[1:] &= np.diff(timetable.data.place(fresh.clock)[0]) == 0
                remedy = "Unless the market was closed, give those too. A model with --calendar knows the holidays."
            long |= unusual
        if len(rows := np.flatnonzero(long)):
            more = f", nor in {len(rows) - 1:,} later stretches" if len(rows) > 1 else ""
            yield (
                f"there are no bars from {bars.stamp(rows[0])} to {bars.stamp(rows[0] + 1)}{more}, so the forecasts "
                f"know nothing of that trading time. {remedy}"
            )

    @cached_property
    def _range(self) -> tuple[float, float, Flags]:
        """The largest move and volume, and the times of day."""
        days = self.forecaster.fitted.days
        slots = np.bincount(days.schedule.slot, minlength=len(self.forecaster.state_filter.volume.profile)) > 0
        return np.abs(days.log_return[days.schedule.has_return]).max(), days.volume.max(), slots

    @cached_property
    def _usual_lack(self) -> float:
        """The most bars in a row that a day may lack: a thinly traded stock lacks some on most days."""
        timetable, bars = self.forecaster.model.timetable, self.forecaster.model.trading_days.bars
        dates, day = np.unique(timetable.data.place(bars.clock)[0], return_inverse=True)
        recent, most = day >= len(dates) - _RECENT_DAYS, np.zeros(len(dates))
        np.maximum.at(most, day[recent][1:], _lacking(timetable, bars.take(recent)))
        return max(2 * float(np.quantile(most[-_RECENT_DAYS:], _USUAL)), default_gap(bars.length) / bars.length)


def _lacking(timetable: Timetable, bars: Bars) -> Ints:
    """Count the timetable's bars that lie strictly between each bar and the next."""
    (day, slot), slots = timetable.data.place(bars.clock), timetable.data.slots
    due = timetable.bars(range(day.min(), day.max() + 1)).schedule
    places, own = np.unique(due.day * slots + due.slot), day * slots + slot
    return np.searchsorted(places, own[1:]) - np.searchsorted(places, own[:-1], "right")
