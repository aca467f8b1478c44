"""The one clock of some stocks: the moments from which books are forecast, and what a horizon covers from each."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.forecasting.horizon_bars import pace_of
from wismc_dist.forecasting.reach import Clock
from wismc_dist.forecasting.table import on_clock
from wismc_dist.market.bars import MINUTE, SECOND
from wismc_dist.market.panel import DayGrid
from wismc_dist.market.sessions.horizon import Horizon, Pace
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.portfolio.correlation import Estimator

_LONGEST_SUM = 30 * MINUTE  # by which stocks have answered the same news
_LAST_MINUTES = 5 * MINUTE
_NEARLY_OVER = (
    "The last bar is just before the close, so the horizon close covers only those minutes, and no night. If the day "
    "is over, give --horizon 2closes for the night and the next day."
)


class Times(NamedTuple):
    """The times from which to forecast."""

    time: Ints
    day_over: Flags  # whether each is known to be its day's last


class Ahead(NamedTuple):
    """One horizon from some moments. Each time is that at which a bar begins, on the market's clock."""

    horizon: Horizon
    usual_bars: int  # the returns that it usually has
    time: Ints  # of the last bar known
    first: Ints  # of the first bar covered
    last: Ints
    bars: Ints
    nights: Ints
    share_of_day: Floats  # how far it reaches beyond the longest sums of the running correlation, up to a day
    warnings: list[str]  # about the days on the way


class Heading(NamedTuple):
    """What one forecast is for."""

    time: pd.Timestamp  # the stamp of the last bar known
    horizon: int  # in bars
    nights_included: int
    horizon_name: str
    closes: int
    ends: pd.Timestamp  # the stamp of the last bar covered


@dataclass(frozen=True, eq=False)
class BookClock:
    """The timetable of the leading stock, which all others follow."""

    leader: Clock

    @cached_property
    def grid(self) -> DayGrid:
        """The bars of a usual day."""
        return DayGrid.of(self.leader.model.timetable)

    def bars_in(self, horizon: Horizon) -> int:
        """Count the returns that a horizon usually has."""
        return horizon.bars(self._pace)

    def aheads(self, times: Times, horizons: Iterable[Horizon]) -> list[Ahead]:
        """Lay out each horizon from some times. Two that mean the same, such as 30 and 30min, count once."""
        distinct = {(self.bars_in(horizon), horizon.closes): horizon for horizon in horizons}
        return [self._ahead(*times, horizon) for horizon in distinct.values()]

    def _ahead(self, times: Ints, day_over: Flags, horizon: Horizon) -> Ahead:
        usual_bars, timetable = self.bars_in(horizon), self.leader.model.timetable
        stretch = self.leader.stretch(*self._place(times), day_over, usual_bars, horizon.closes)
        begins = stretch.coming.time * SECOND - self._to_stamp
        bars = stretch.stop - stretch.start if horizon.closes else np.full(len(times), usual_bars)
        is_nearly_over = horizon.closes and len(times) == 1 and bars[0] * self.grid.length <= _LAST_MINUTES
        return Ahead(
            horizon=horizon,
            usual_bars=usual_bars,
            time=times,
            first=begins[stretch.start],
            last=begins[stretch.stop - 1],
            bars=bars,
            nights=stretch.breaks(horizon.closes)[0],
            share_of_day=np.clip((bars - self._longest_sum) / (len(self.grid) - self._longest_sum or 1), 0, 1),
            warnings=timetable.warnings(stretch.days) + ([_NEARLY_OVER] if is_nearly_over else []),
        )

    def closes_among(self, times: Ints) -> Flags:
        """Mark the last of each day among some rising times. That of the last day counts only near the close."""
        day, slot = self._place(times)
        return np.append(np.diff(day) > 0, self.leader.is_near_close(day[-1:], slot[-1:]))

    def estimator(self, horizon: Horizon) -> Estimator:
        """Choose sums no longer than the horizon, over which stocks may not yet have caught up with each other."""
        return Estimator(span=min(self.bars_in(horizon), self._longest_sum), bars_a_day=len(self.grid))

    def stamps(self, times: Ints) -> pd.DatetimeIndex:
        """Return the stamps of the bars that begin at some times."""
        return on_clock(times + self._to_stamp, self.leader.model.trading_days.zone)

    def headings(self, ahead: Ahead) -> list[Heading]:
        """Say what each forecast is for."""
        each = zip(self.stamps(ahead.time), ahead.bars, ahead.nights, self.stamps(ahead.last), strict=True)
        return [
            Heading(
                time=time,
                horizon=int(bars),
                nights_included=int(nights),
                horizon_name=str(ahead.horizon.written),
                closes=ahead.horizon.closes,
                ends=ends,
            )
            for time, bars, nights, ends in each
        ]

    def _place(self, times: Ints) -> tuple[Ints, Ints]:
        return self.leader.model.trading_days.place(times + self._to_stamp)

    @property
    def _to_stamp(self) -> int:
        return self.leader.model.trading_days.bars.to_stamp

    @property
    def _longest_sum(self) -> int:
        return max(min(_LONGEST_SUM // self.grid.length, len(self.grid) // 4), 1)

    @cached_property
    def _pace(self) -> Pace | None:
        model = self.leader.model
        return pace_of(model.trading_days, model.timetable if model.seasonal else None)
