"""One stock's column of the panel: its returns and its daily moves, each in units of their running size."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import Bars
from wismc_dist.market.panel import DayGrid, PanelClock
from wismc_dist.market.sessions.breaks import gap_in_bars
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.seasons.adjusting import SPLIT

_DECAY = 0.97  # of a running size, by the bar or by the day
_BAR_LIMIT, _DAY_LIMIT = 6.0, 4.0  # in running sizes
_LEAST_SIZE = 0.1  # of the usual one: a stock that stood still is not the louder for it


class _Closes(NamedTuple):
    """Each day's last trade."""

    cell: Ints
    log_price: Floats  # from the first bar's

    def then(self, cells: Ints, log_prices: Floats, width: int) -> "_Closes":
        both = _Closes(np.append(self.cell, cells), np.append(self.log_price, log_prices))
        is_last = np.append(np.diff(both.cell // width) > 0, True)
        return _Closes(both.cell[is_last], both.log_price[is_last])


@dataclass(frozen=True, eq=False, kw_only=True)
class Shocks:
    """A stock's bars on a market's grid. It moves on through later bars at the cost of those alone.

    A bar is a *trade* unless it only repeats the price, with no volume or for too long. Others count as missing.
    """

    grid: DayGrid
    usual_bar: float  # the mean size of a fitted return, over its time of day's
    usual_day: float  # that of a day's move, as the fitted returns imply it
    times: Ints  # [bar]: on the grid
    levels: Floats  # [bar]: the sum of the shocks so far, or NaN if it is no trade
    closes: _Closes
    last_stamp: int  # the last bar's own time
    log_price: float  # of the last bar, from the first one's
    last_move: float  # to it
    still_for: int  # bars without a move
    level: float  # at the last trade
    size: float  # the running mean size after it

    @classmethod
    def of(cls, tracker: Tracker, grid: DayGrid) -> "Shocks":
        """Go through all the bars that a tracker knows."""
        fitted, first = tracker.forecaster.fitted, tracker.model.trading_days.bars.take(slice(1))
        sizes = np.abs(fitted.days.log_return[fitted.returns])
        usual_bar = float(np.mean(sizes / _profile(tracker)[fitted.days.schedule.slot[fitted.returns]]))
        times = grid.placed(first)[0]
        at_first_bar = cls(
            grid=grid,
            usual_bar=usual_bar,
            usual_day=float(sizes.mean() * np.sqrt(len(grid))),
            times=times,
            levels=np.full(1, np.nan, np.float32),
            closes=_Closes(grid.cells(times), np.zeros(1)),
            last_stamp=int(first.time[0]),
            log_price=0.0,
            last_move=0.0,
            still_for=0,
            level=0.0,
            size=usual_bar,
        )
        return at_first_bar.caught_up(tracker)

    @property
    def days(self) -> Ints:
        """The days on which the stock traded."""
        return self.closes.cell // len(self.grid)

    def caught_up(self, tracker: Tracker) -> "Shocks":
        """Move on through the bars that the stock's tracker has learnt since."""
        known = tracker.known(self.last_stamp)
        assert isinstance(known, Bars)
        known = known.take(slice(int(np.searchsorted(known.time, self.last_stamp)), None))
        if len(known) == 1:
            return self
        new, moves = known.take(slice(1, None)), np.log(known.price[1:] / known.price[:-1])
        log_prices = np.append(self.log_price, moves).cumsum()[1:]
        times, inside = self.grid.placed(new)
        times = np.maximum(times, self.times[-1])
        is_trade, still_for = self._trades(new, moves, tracker)
        trades = np.flatnonzero(is_trade & inside)

        cells = self.grid.cells(times[trades])
        slots = tracker.model.trading_days.place(new.clock[trades])[1] * tracker.model.seasonal
        shocks, size = self._shocks(cells, log_prices[trades], _profile(tracker)[slots])
        levels, at_trades = np.full(len(new), np.nan, np.float32), np.append(self.level, shocks).cumsum()
        levels[trades] = at_trades[1:]
        return replace(
            self,
            times=np.append(self.times, times),
            levels=np.append(self.levels, levels),
            closes=self.closes.then(cells, log_prices[trades], len(self.grid)),
            last_stamp=int(new.time[-1]),
            log_price=float(log_prices[-1]),
            last_move=float(moves[-1]),
            still_for=still_for,
            level=float(at_trades[-1]),
            size=size,
        )

    def last_trades(self, bars: Ints) -> tuple[Ints, Ints]:
        """Find the last trade by each of some bars, and count the bars since then that lie on the grid."""
        trades = np.append(0, np.flatnonzero(~np.isnan(self.levels)))
        last = trades[np.searchsorted(trades, bars, "right") - 1]
        since = (self.times[trade + 1 : bar + 1] for trade, bar in zip(last, bars, strict=True))
        return last, np.array([np.count_nonzero(self.grid.holds(own)) if len(own) else 0 for own in since])

    def levels_on(self, days: Ints) -> Floats:
        """Return ``[day, bar]`` for some days, with NaN where the stock has no trade."""
        width = len(self.grid)
        bars = slice(*np.searchsorted(self.times, self.grid.times(width * np.array([days[0], days[-1] + 1]))))
        is_trade = ~np.isnan(self.levels[bars])
        day, bar = np.divmod(self.grid.cells(self.times[bars][is_trade]), width)
        table = np.full((len(days), width), np.nan, np.float32)
        table[np.searchsorted(days, day), bar] = self.levels[bars][is_trade]
        return table

    def daily_on(self, clock: PanelClock) -> Floats:
        """Return the shock from close to close of each of a panel's days.

        It is NaN if the stock had no trade near either close, or if the move is as large as a split.
        """
        day, bar = np.divmod(self.closes.cell, len(self.grid))
        is_near = len(self.grid) - 1 - bar <= gap_in_bars(self.grid.length)
        log_prices = np.full(len(clock.days), np.nan)
        log_prices[np.searchsorted(clock.days, day[is_near])] = self.closes.log_price[is_near]
        moves, shocks = np.diff(log_prices, prepend=np.nan), np.full(len(clock.days), np.nan)
        counts = np.abs(moves) < SPLIT
        shocks[counts] = _standardised(moves[counts], self.usual_day, self.usual_day, _DAY_LIMIT)[0]
        return shocks

    def _trades(self, new: Bars, moves: Floats, tracker: Tracker) -> tuple[Flags, int]:
        """Mark the trades, and count the bars without a move at the end."""
        number = np.arange(len(new))
        still_for = number - np.maximum.accumulate(np.where(moves != 0, number, -1 - self.still_for))
        is_trade = still_for <= tracker.forecaster.state_filter.longest_still
        if new.volume is not None and tracker.model.summary.volume:
            is_trade &= (new.volume > 0) | (moves != 0)
        return is_trade, int(still_for[-1])

    def _shocks(self, cells: Ints, log_prices: Floats, profile: Floats) -> tuple[Floats, float]:
        """Standardise the move to each of some trades from the one before, over any missing bars. A night's is 0."""
        cells, moves = np.append(self.closes.cell[-1], cells), np.diff(log_prices, prepend=self.closes.log_price[-1])
        same_day = np.diff(cells // len(self.grid)) == 0
        spread = np.sqrt(np.maximum(np.diff(cells), 1))[same_day]
        per_bar = moves[same_day] / (profile[same_day] * spread)
        shocks = np.zeros(len(moves))
        standardised, size = _standardised(per_bar, self.size, self.usual_bar, _BAR_LIMIT)
        shocks[same_day] = standardised * spread
        return shocks, size


def _standardised(moves: Floats, size: float, usual: float, limit: float) -> tuple[Floats, float]:
    """Return the shocks, and the running size after them."""
    from wismc_dist.model.compiled.standardising import standardise

    shocks = np.empty(len(moves))
    return shocks, standardise(moves, size, _LEAST_SIZE * usual, _DECAY, limit, shocks)


def _profile(tracker: Tracker) -> Floats:
    return tracker.forecaster.state_filter.seasons.profiles[SIZE]
