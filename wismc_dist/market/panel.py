"""Stocks on one clock. Times here are those at which bars begin, on the market's clock."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.lists.books import named
from wismc_dist.market.sessions.recent_days import RecentDays
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.together.plan import Layout

_MOSTLY, _SOMETIMES = 0.8, 0.05  # shares of the recent days
_STRAY = 0.03  # of one stock's usual minutes, which another of its market may never have
_MOST_GROUPS = 4


class Venue(NamedTuple):
    """When a stock trades, as its fitted days show."""

    symbol: str
    length: int  # of a bar
    zone: str | None
    mostly: Flags  # [minute after midnight]: whether most days trade in it
    sometimes: Flags
    standing: tuple[int, int]  # its last date, and its recent bars. The stock with the most sets the clock.

    @classmethod
    def of(cls, data: TradingDays) -> "Venue":
        """Describe a stock, or refuse one whose bars have no time of day."""
        bars = data.bars
        if bars.length >= DAY or bars.length % SECOND:
            raise InputError(
                f"{bars.symbol} has bars of {duration_text(bars.length)}, and stocks on one clock need intraday bars "
                "of whole seconds. Fit it to such bars, for example minutes."
            )
        recent, shares = RecentDays.of(data), np.zeros(DAY // MINUTE)
        begins = data.clock_times(np.arange(data.slots)) * SECOND - bars.to_stamp
        minutes = (begins[:, None] + np.arange(0, bars.length, MINUTE)) % DAY // MINUTE
        np.maximum.at(shares, minutes, recent.present.mean(axis=0)[:, None])
        recent_bars = np.count_nonzero(data.days.schedule.day[data.rows] >= recent.dates[0])
        return cls(
            symbol=bars.symbol,
            length=bars.length,
            zone=data.zone,
            mostly=shares >= _MOSTLY,
            sometimes=shares >= _SOMETIMES,
            standing=(int(bars.starts[-1] // DAY), int(recent_bars)),
        )

    def is_like(self, other: "Venue") -> bool:
        """Whether two stocks can share a clock."""
        strays = (np.count_nonzero(a.mostly & ~b.sometimes) for a, b in ((self, other), (other, self)))
        same_hours = max(strays) <= _STRAY * max(self.mostly.sum(), other.mostly.sum())
        return self.length == other.length and len({self.zone, other.zone} - {None}) <= 1 and bool(same_hours)

    def described(self) -> str:
        """Give the bar length, the hours and the zone."""
        edges = np.flatnonzero(np.diff(self.mostly if self.mostly.any() else self.sometimes, prepend=0, append=0))
        times = [f"{minute // 60:02}:{minute % 60:02}" for minute in edges[:8]]
        hours = ",".join(map("-".join, zip(times[::2], times[1::2], strict=True)))
        return f"bars of {duration_text(self.length)}, {hours}" + (f" in {self.zone}" if self.zone else "")


def leader_among(venues: Iterable[Venue]) -> str:
    """Name the stock whose timetable all follow, and refuse stocks that cannot share one."""
    groups: list[list[Venue]] = []
    for venue in sorted(venues, key=lambda own: (own.standing, own.symbol), reverse=True):
        if group := next((group for group in groups if group[0].is_like(venue)), None):
            group.append(venue)
        else:
            groups.append([venue])
    if groups[1:]:
        each = (f"{named(sorted(own.symbol for own in group))} ({group[0].described()})" for group in groups)
        raise InputError(
            f"These stocks do not trade on one clock: {'; '.join(list(each)[:_MOST_GROUPS])}. Take one market at "
            "a time. If they are of one market, fit them with the same --calendar, --hours and --bar."
        )
    return groups[0][0].symbol


@dataclass(frozen=True, eq=False)
class DayGrid:
    """The bars of a market's longest usual day. A *cell* numbers one of them on one day."""

    begins: Ints  # since midnight, rising; past a day's worth if the session crosses it
    length: int

    @classmethod
    def of(cls, timetable: Timetable) -> "DayGrid":
        """Take the bars from one stock's timetable."""
        return cls.at(timetable.data, timetable.longest)

    @classmethod
    def at(cls, data: TradingDays, slots: Ints) -> "DayGrid":
        """Take some of one stock's times of day."""
        return cls(data.clock_times(slots) * SECOND - data.bars.to_stamp, data.bars.length)

    def __len__(self) -> int:
        """Count the bars of a day."""
        return len(self.begins)

    @property
    def after_break(self) -> Flags:
        """Mark the day's first bar, and each that follows a pause."""
        return np.append(True, np.diff(self.begins) > 1.5 * self.length)

    def cells(self, times: Ints) -> Ints:
        """Return the last cell that had begun by each time. A stamp may be a little early."""
        day, since = np.divmod(times + self._slack - self.begins[0], DAY)
        return day * len(self) + np.searchsorted(self.begins - self.begins[0], since, "right") - 1

    def times(self, cells: Ints) -> Ints:
        """Return when some cells begin."""
        day, bar = np.divmod(cells, len(self))
        return day * DAY + self.begins[bar]

    def days(self, times: Ints) -> Ints:
        """Return the day of each time."""
        return self.cells(times) // len(self)

    def holds(self, times: Ints) -> Flags:
        """Mark the times at which a cell begins."""
        return self.times(self.cells(times)) == times

    def placed(self, bars: Bars) -> tuple[Ints, Flags]:
        """Return the time of each bar, which is its cell's if it lies in one, and mark those that do."""
        starts = np.maximum.accumulate(bars.starts)  # the clocks may go back
        of_cells = self.times(self.cells(starts))
        inside = starts + self._slack < of_cells + self.length
        return np.where(inside, of_cells, starts), inside

    def layout(self, data: TradingDays, schedule: Schedule) -> Layout:
        """Lay a stock's bars on the grid. One that lies in no cell has a negative column."""
        begins = self.at(data, np.arange(data.slots)).begins
        cells = self.cells(begins)
        shift, column = np.divmod(cells, len(self))
        column[begins + self._slack >= self.times(cells) + self.length] = -1
        return Layout(schedule.day + shift[schedule.slot], column[schedule.slot], schedule.after_break)

    def slots_of(self, data: TradingDays) -> Ints:
        """Return a stock's own time of day at each bar of the grid."""
        return data.place(self.begins + data.bars.to_stamp)[1]

    @property
    def _slack(self) -> int:
        return min(self.length // 10, 30 * SECOND)


@dataclass(frozen=True, eq=False)
class PanelClock:
    """The rows of a panel: every bar of every day on which any of its stocks traded."""

    grid: DayGrid
    days: Ints

    def rows_by(self, times: Ints) -> Ints:
        """Count the rows that had begun by each time."""
        day, bar = np.divmod(self.grid.cells(times), len(self.grid))
        days_before, days_by = (np.searchsorted(self.days, day, side) for side in ("left", "right"))
        return days_before * len(self.grid) + (days_by - days_before) * (bar + 1)

    def days_before(self, times: Ints) -> Ints:
        """Count the days before that of each time."""
        return np.searchsorted(self.days, self.grid.days(times))

    def between(self, earlier: Ints, later: Ints) -> tuple[Ints, Ints]:
        """Count the rows, and the days, that began after some times and by some others."""
        rows = self.rows_by(np.array([earlier, later]))
        days = -(-rows // len(self.grid))
        return rows[1] - rows[0], days[1] - days[0]
