"""What a horizon covers from each origin. It is found in the timetable, and never in the data, which would tell."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.filled_bars import endless_day
from wismc_dist.forecasting.origins import Origins
from wismc_dist.market.bars import DAY, SECOND, Bars
from wismc_dist.market.sessions.timetable import Stamped, Timetable
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.windows import ForecastWindows

NO_TIME = np.datetime64("NaT", "ns").view(np.int64)
_RECENT_DAYS, _USUAL_SHARE = 60, 0.9
_SURE, _UNSURE = 2, 5  # times the bars that a day usually lacks at its end: a bar this late is its last, or may be


@dataclass(frozen=True, eq=False, kw_only=True)
class Reach:
    """Some origins, each with what lies within one horizon of it. The arrays have a value for each origin."""

    origins: Origins
    closes: int  # 0 for a horizon that leaves out the breaks
    asked: int  # the returns of such a horizon, and 0 for one to a close
    schedule: Schedule  # of the coming bars that have a return, as the model knows them
    first: Ints  # in that schedule
    returns: Ints
    nights: Ints  # the breaks between days, whose moves are to be added
    pauses: Ints  # the breaks within days, likewise
    through_day: Ints  # the last day that is over
    ends: Ints  # the stamp of the last bar, on the market's clock; `NO_TIME` without a timetable
    days: Ints  # all the days on the way, for all origins together

    @property
    def bars(self) -> Ints:
        """The number of bars, with any that follow a break."""
        return self.returns + self.nights + self.pauses

    def windows(self) -> Iterator[tuple[slice, ForecastWindows]]:
        """Cut the origins into stretches that have as many returns ahead."""
        edges = np.flatnonzero(np.diff(self.returns, prepend=-1, append=-1)).tolist()
        for some in (slice(*pair) for pair in pairwise(edges)):
            state, bars = self.origins.state.take(some), int(self.returns[some.start])
            yield some, ForecastWindows(origins=state, schedule=self.schedule, first=self.first[some], bars=bars)

    def length_to_learn(self, windows: ForecastWindows, bars_a_day: int) -> int:
        """Return the length of the windows from which to learn for some of these.

        Windows to a close, and those of a stock that is late, have any length. So they share that of whole days, or
        of a day halved so often.
        """
        if windows.bars == self.asked:
            return windows.bars
        days = windows.bars / bars_a_day
        nearest = round(days) if days > 1 else 2.0 ** round(np.log2(days))
        return max(round(nearest * bars_a_day), 1)


class Stretch(NamedTuple):
    """The coming bars, and which of them a horizon covers from each of some moments."""

    coming: Stamped
    start: Ints
    stop: Ints

    @property
    def days(self) -> Ints:
        """All the days on the way."""
        day = self.coming.schedule.day
        return np.arange(day[self.start.min()], day[self.stop.max() - 1] + 1)

    def breaks(self, closes: int) -> tuple[Ints, Ints]:
        """Count the nights, and the pauses within days. Only a horizon that runs to some closes holds any."""
        schedule, start, stop = self.coming.schedule, self.start, self.stop if closes else self.start
        opens_day = np.diff(schedule.day, prepend=schedule.day[0] - 1) != 0
        nights, pauses = (np.flatnonzero(schedule.after_break & kind) for kind in (opens_day, ~opens_day))
        return (
            np.searchsorted(nights, stop) - np.searchsorted(nights, start),
            np.searchsorted(pauses, stop) - np.searchsorted(pauses, start),
        )


@dataclass(frozen=True, eq=False)
class Clock:
    """Where a model's origins lie in the trading day, and what comes after them."""

    model: SymbolModel

    @cached_property
    def timetable(self) -> Timetable | None:
        """The days to come. Bare returns, daily bars and bars with no regular session have none."""
        with suppress(InputError):
            return self.model.timetable
        return None

    def reach(self, origins: Origins, bars: int, closes: int, cut: bool = False) -> Reach:
        """Look ahead by so many ``bars`` with a return, or else to some ``closes``, unless that is to be ``cut``."""
        needs_timetable = closes and self.model.trading_days.bars.length < DAY
        if not (self.model.timetable if needs_timetable else self.timetable):
            return _without_timetable(origins, bars, closes)
        day, slot = self._place(origins)
        return self._over(origins, self.stretch(day, slot, origins.day_over, bars, closes, cut), bars, closes)

    def reach_between(self, origins: Origins, after: Ints, last: Ints, bars: int, closes: int) -> Reach:
        """Cover the bars ``after`` some stamps up to the ``last`` ones, for a horizon that another stock laid out.

        Unless it runs to some ``closes``, it has at least so many ``bars``: a thin stock may begin its days later.
        """
        timetable = self.model.timetable
        (day, slot), (last_day, last_slot) = timetable.data.place(after), timetable.data.place(last)
        coming, start = timetable.ahead(day, slot, (last_day.max() - day.max()) * len(timetable.longest) + bars)
        stop = timetable.rows_after(coming, last_day, last_slot)
        stop = np.maximum(stop, start if closes else _after_returns(coming.schedule, start, bars))
        return self._over(origins, Stretch(coming, start, stop), bars, closes)

    def stretch(self, day: Ints, slot: Ints, day_over: Flags, bars: int, closes: int, cut: bool = False) -> Stretch:
        """Lay out a horizon from some moments."""
        timetable = self.model.timetable
        day_over = day_over | self.is_near_close(day, slot) if closes else day_over
        slot = np.where(day_over, timetable.data.slots - 1, slot)
        coming, start = timetable.ahead(day, slot, closes * len(timetable.longest) + 1 if closes else bars)
        if closes and not cut:
            return Stretch(coming, start, _after_closes(coming.schedule, start, closes))
        return Stretch(coming, start, _after_returns(coming.schedule, start, bars))

    def _place(self, origins: Origins) -> tuple[Ints, Ints]:
        assert isinstance(origins.bars, Bars)
        day, slot = self.model.timetable.data.place(origins.bars.clock)
        return origins.state.day if self.model.seasonal else np.maximum.accumulate(day), slot

    def _over(self, origins: Origins, stretch: Stretch, bars: int, closes: int) -> Reach:
        (coming, start, stop), day = stretch, self._place(origins)[0]
        inside = np.flatnonzero(coming.schedule.has_return)
        first = np.searchsorted(inside, start)
        nights, pauses = stretch.breaks(closes)
        returns = np.maximum(np.searchsorted(inside, stop) - first, 1)  # a closing auction alone counts as one return
        return Reach(
            origins=origins,
            closes=closes,
            asked=0 if closes else bars,
            schedule=coming.as_fitted.take(inside) if self.model.seasonal else endless_day(int(returns.max())),
            first=first if self.model.seasonal else np.zeros_like(first),
            returns=returns,
            nights=nights,
            pauses=pauses,
            through_day=day - (coming.schedule.day[start] == day),
            ends=coming.time[stop - 1] * SECOND,
            days=stretch.days,
        )

    def closes_among(self, bars: Bars) -> Ints:
        """Return the last bar of each day. That of the last day counts only if it is near the close."""
        if bars.length >= DAY or not len(bars):
            return np.arange(len(bars))
        day, slot = self.model.trading_days.place(bars.clock)
        ends_day = np.diff(np.maximum.accumulate(day)) > 0
        return np.flatnonzero(np.append(ends_day, self.is_near_close(day[-1:], slot[-1:])))

    def is_near_close(self, day: Ints, slot: Ints) -> Flags:
        """Mark the bars that are about as late as the fitted days' last ones: a thin stock often stops early."""
        return self._bars_left(day, slot) <= _SURE * self._usually_left

    def may_be_at_close(self, bar: Bars) -> bool:
        """Whether a bar is too early to be taken for its day's last, but not by much."""
        if self.timetable is None:
            return False
        left = self._bars_left(*self.timetable.data.place(bar.clock))[0]
        return bool(_SURE * self._usually_left < left <= _UNSURE * self._usually_left)

    @cached_property
    def _usually_left(self) -> int:
        """The most bars of the timetable that came after a recent fitted day's last, on nine days in ten."""
        fitted = self.model.trading_days.before(self.model.summary.fitted).schedule
        closes = fitted.take(np.flatnonzero(np.diff(fitted.day))[-_RECENT_DAYS:])
        left = self._bars_left(closes.day, closes.slot) if len(closes.day) else np.zeros(1)
        return int(np.quantile(left, _USUAL_SHARE, method="lower"))

    def _bars_left(self, day: Ints, slot: Ints) -> Ints:
        coming, start = self.model.timetable.ahead(day, slot, 1)
        return np.searchsorted(coming.schedule.day, day, "right") - start


def _without_timetable(origins: Origins, bars: int, closes: int) -> Reach:
    zeros = np.zeros(len(origins.bars), np.int64)
    return Reach(
        origins=origins,
        closes=closes,
        asked=0 if closes else bars,
        schedule=endless_day(bars),
        first=zeros,
        returns=zeros + bars,
        nights=zeros,
        pauses=zeros,
        through_day=zeros,
        ends=zeros + NO_TIME,
        days=zeros[:0],
    )


def _after_returns(schedule: Schedule, start: Ints, returns: int) -> Ints:
    """Return the row after the Nth return from each ``start``."""
    inside = np.flatnonzero(schedule.has_return)
    return inside[np.searchsorted(inside, start) + returns - 1] + 1


def _after_closes(schedule: Schedule, start: Ints, closes: int) -> Ints:
    """Return the row after the last bar of the Nth day, counting from the day of each ``start``."""
    days = np.unique(schedule.day)
    last_day = days[np.searchsorted(days, schedule.day[start]) + closes - 1]
    return np.searchsorted(schedule.day, last_day, "right")
