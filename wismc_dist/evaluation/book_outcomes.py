"""What some stocks did, on one clock, and so what a book of them made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.evaluation.outcomes import moves_without_splits
from wismc_dist.market.panel import DayGrid
from wismc_dist.market.sessions.breaks import gap_in_bars
from wismc_dist.market.sessions.halts import HaltRule, Reopenings
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule


class Marks(NamedTuple):
    """One stock's log price at each of its bars, less the moves of likely splits."""

    whole: Floats
    sessions: Floats  # less the moves over nights and usual pauses too, but with those over halts

    @classmethod
    def of(cls, data: TradingDays) -> "Marks":
        """Sum a stock's moves."""
        moves = moves_without_splits(data)
        whole = moves.cumsum()[data.rows]
        moves[Reopenings.of(data, HaltRule.of(data.days, data.bars.length)).rows] = 0.0
        return cls(whole=whole, sessions=moves.cumsum()[data.rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketHistory:
    """Every bar from each day's first to its last, with each stock marked at its last price, as a desk's books are."""

    times: Ints
    schedule: Schedule
    marks: Marks  # [row, symbol]; NaN before a stock's first bar
    is_priced: Flags  # [row, symbol]: whether that price is recent

    @classmethod
    def of(cls, stocks: Sequence[TradingDays], grid: DayGrid) -> "MarketHistory":
        """Lay some stocks' bars on a grid. A day on which no price moved is no trading day."""
        placed = [grid.placed(data.bars) for data in stocks]
        cells = _filled(np.unique(np.concatenate([grid.cells(own[inside]) for own, inside in placed])), len(grid))
        moved = [own[1:][np.diff(data.bars.price) != 0] for data, (own, _) in zip(stocks, placed, strict=True)]
        cells = cells[np.isin(cells // len(grid), grid.days(np.concatenate(moved)))]
        times, (day, slot) = grid.times(cells), np.divmod(cells, len(grid))

        marks, is_priced = np.empty((2, len(times), len(stocks))), np.empty((len(times), len(stocks)), bool)
        for at, (data, (own, _)) in enumerate(zip(stocks, placed, strict=True)):
            last = np.searchsorted(own, times, "right") - 1
            marks[:, :, at] = np.where(last >= 0, np.array(Marks.of(data))[:, last], np.nan)
            rows_since = np.arange(1, len(times) + 1) - np.searchsorted(times, own[last], "right")
            is_priced[:, at] = (last >= 0) & (rows_since <= gap_in_bars(grid.length))
        after_break = np.append(True, np.diff(times) > grid.length)
        return cls(times=times, schedule=Schedule(day, slot, after_break), marks=Marks(*marks), is_priced=is_priced)

    @cached_property
    def closes(self) -> Ints:
        """The last row of each day."""
        return np.flatnonzero(np.diff(self.schedule.day, append=self.schedule.day[-1] + 1))

    @cached_property
    def returns(self) -> Ints:
        """The rows that follow no break."""
        return np.flatnonzero(self.schedule.has_return)

    def ends(self, origins: Ints, bars: int, closes: int) -> Ints:
        """Return the last row of a horizon from each origin, or -1 past the data's end."""
        counted = self.closes if closes else self.returns
        return np.append(counted, -1)[
            np.minimum(np.searchsorted(counted, origins, "right") + (closes or bars) - 1, len(counted))
        ]

    def simple_returns(self, origins: Ints, ends: Ints, with_breaks: bool) -> Floats:
        """Return ``[origin, symbol]``, with NaN where a stock has no recent price at the end."""
        marks = self.marks.whole if with_breaks else self.marks.sessions
        return np.where(self.is_priced[ends], np.expm1(marks[ends] - marks[origins]), np.nan)


def _filled(cells: Ints, width: int) -> Ints:
    """Add the cells between each day's first and last."""
    days = np.split(cells, np.flatnonzero(np.diff(cells // width)) + 1)
    return np.concatenate([np.arange(own[0], own[-1] + 1) for own in days])
