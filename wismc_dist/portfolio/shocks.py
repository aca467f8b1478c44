"""One stock's column of the panel: its returns and its nights, each in units of their running size."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import Bars
from wismc_dist.market.panel import DayGrid, PanelClock
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.seasons.adjusting import SPLIT

_BAR_DECAY, _BAR_LIMIT = 0.97, 6.0
_NIGHT_DECAY, _NIGHT_LIMIT = 0.94, 4.0
_NIGHT_SHARE = 0.4  # of a day, until real nights are known
_LEAST_SIZE = 0.1  # of the first: a stock that stood still is not the louder for it


class _RunningSize(NamedTuple):
    size: float
    least: float
    decay: float
    limit: float

    def through(self, moves: Floats) -> tuple["_RunningSize", Floats]:
        from wismc_dist.model.compiled.standardising import standardise

        shocks = np.empty(len(moves))
        return self._replace(size=standardise(moves, *self, shocks)), shocks


class _Nights(NamedTuple):
    day_before: Ints  # of the last trade before each
    day: Ints
    shock: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Shocks:
    """A stock's bars on a market's grid. It moves on through later bars at the cost of those alone.

    A bar is a *trade* unless it only repeats the price, with no volume or for too long. Others count as missing.
    """

    grid: DayGrid
    times: Ints  # [bar]: on the grid
    levels: Floats  # [bar]: the sum of the shocks so far, or NaN if it is no trade
    days: Ints  # on which it has a trade
    nights: _Nights
    last_stamp: int  # the last bar's own time
    last_cell: int  # of the last trade
    level: float  # after it
    pending: float  # the log return since
    still_for: int  # bars without a move
    of_bars: _RunningSize
    of_nights: _RunningSize

    @classmethod
    def of(cls, tracker: Tracker, grid: DayGrid) -> "Shocks":
        """Go through all the bars that a tracker knows."""
        fitted, first = tracker.forecaster.fitted, tracker.model.trading_days.bars.take(slice(1))
        sizes = np.abs(fitted.days.log_return[fitted.returns])
        bar = float(np.mean(sizes / _profile(tracker)[fitted.days.schedule.slot[fitted.returns]]))
        night = float(sizes.mean() * np.sqrt(_NIGHT_SHARE * len(grid)))
        times, none = grid.placed(first)[0], np.zeros(0, np.int64)
        at_first_bar = cls(
            grid=grid,
            times=times,
            levels=np.full(1, np.nan, np.float32),
            days=none,
            nights=_Nights(none, none, np.zeros(0)),
            last_stamp=int(first.time[0]),
            last_cell=int(grid.cells(times)[0]),
            level=0.0,
            pending=0.0,
            still_for=0,
            of_bars=_RunningSize(bar, _LEAST_SIZE * bar, _BAR_DECAY, _BAR_LIMIT),
            of_nights=_RunningSize(night, _LEAST_SIZE * night, _NIGHT_DECAY, _NIGHT_LIMIT),
        )
        return at_first_bar.caught_up(tracker)

    def caught_up(self, tracker: Tracker) -> "Shocks":
        """Move on through the bars that the stock's tracker has learnt since."""
        known = tracker.known(self.last_stamp)
        assert isinstance(known, Bars)
        known = known.take(slice(int(np.searchsorted(known.time, self.last_stamp)), None))
        if len(known) == 1:
            return self
        new, moves = known.take(slice(1, None)), np.log(known.price[1:] / known.price[:-1])
        times, inside = self.grid.placed(new)
        is_trade, still_for = self._trades(new, moves, tracker)
        trades = np.flatnonzero(is_trade & inside)

        # A trade's move runs from the trade before, over any bars that are missing.
        summed = np.append(0.0, self.pending + moves.cumsum())
        marks = summed[np.append(0, trades + 1)]
        slots = tracker.model.trading_days.place(new.clock[trades])[1] * tracker.model.seasonal
        moved_on, at_trades = self._through(self.grid.cells(times[trades]), np.diff(marks), _profile(tracker)[slots])
        levels = np.full(len(new), np.nan, np.float32)
        levels[trades] = at_trades
        return replace(
            moved_on,
            times=np.append(self.times, np.maximum(times, self.times[-1])),
            levels=np.append(self.levels, levels),
            last_stamp=int(new.time[-1]),
            pending=float(summed[-1] - marks[-1]),
            still_for=still_for,
        )

    def levels_on(self, days: Ints) -> Floats:
        """Return ``[day, bar]`` for some days, with NaN where the stock has no trade."""
        width = len(self.grid)
        bars = slice(*np.searchsorted(self.times, self.grid.times(width * np.array([days[0], days[-1] + 1]))))
        is_trade = ~np.isnan(self.levels[bars])
        day, bar = np.divmod(self.grid.cells(self.times[bars][is_trade]), width)
        table = np.full((len(days), width), np.nan, np.float32)
        table[np.searchsorted(days, day), bar] = self.levels[bars][is_trade]
        return table

    def nights_on(self, clock: PanelClock) -> Floats:
        """Return the shock of the night before each of a panel's days. It is NaN if the stock missed either day."""
        at = np.searchsorted(clock.days, self.nights.day)
        is_one_night = (at > 0) & (clock.days[at - 1] == self.nights.day_before)
        shocks = np.full(len(clock.days), np.nan)
        shocks[at[is_one_night]] = self.nights.shock[is_one_night]
        return shocks

    def _trades(self, new: Bars, moves: Floats, tracker: Tracker) -> tuple[Flags, int]:
        """Mark the trades, and count the bars without a move at the end."""
        number = np.arange(len(new))
        still_for = number - np.maximum.accumulate(np.where(moves != 0, number, -1 - self.still_for))
        is_trade = still_for <= tracker.forecaster.state_filter.longest_still
        if new.volume is not None and tracker.model.summary.volume:
            is_trade &= (new.volume > 0) | (moves != 0)
        return is_trade, int(still_for[-1])

    def _through(self, cells: Ints, moves: Floats, profile: Floats) -> tuple["Shocks", Floats]:
        """Standardise the moves to some trades, and return the level at each too."""
        cells = np.append(self.last_cell, cells)
        day = cells // len(self.grid)
        opens = np.diff(day) > 0
        spread = np.sqrt(np.maximum(np.diff(cells), 1))[~opens]
        of_bars, per_bar = self.of_bars.through(moves[~opens] / (profile[~opens] * spread))
        shocks = np.zeros(len(moves))
        shocks[~opens] = per_bar * spread
        levels = np.append(self.level, shocks).cumsum()

        is_night = opens & (np.abs(moves) < SPLIT)
        of_nights, night_shocks = self.of_nights.through(moves[is_night])
        nights = _Nights(day[:-1][is_night], day[1:][is_night], night_shocks)
        moved_on = replace(
            self,
            days=np.union1d(self.days, day[1:]),
            nights=_Nights._make(map(np.append, self.nights, nights)),
            last_cell=int(cells[-1]),
            level=float(levels[-1]),
            of_bars=of_bars,
            of_nights=of_nights,
        )
        return moved_on, levels[1:]


def _profile(tracker: Tracker) -> Floats:
    return tracker.forecaster.state_filter.seasons.profiles[SIZE]
