"""A stock's nights and lunch breaks, as the market's grid sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.together.plan import Layout


class Opening(NamedTuple):
    """For each donor: the bar with which the stock opened, and its move since it had closed."""

    rows: Ints
    moves: Floats  # in logs


@dataclass(frozen=True, eq=False, kw_only=True)
class Openings:
    """A move over a break runs from the last bar on the grid to the first after it, over any bars off the grid.

    It also takes in the breaks beside it. A misprinted close is such a break, which the night then undoes.
    """

    days: Days
    layout: Layout  # of those days, with a negative column off the grid
    width: int
    dates: Ints  # of the donors
    counted: Flags  # all bars but those whose move is a split or spans a hole in the data

    def at(self, column: int) -> Opening:
        """Return the openings at a column. A donor that has no break there takes the latest donor's that has one."""
        rows, cells = self._on_grid
        after = np.searchsorted(cells, self.dates * self.width + column).clip(max=len(rows) - 1)
        last, first = np.append(-1, rows)[after], rows[after]
        has_break = (self._breaks_before[first + 1] > self._breaks_before[last + 1]) & (last >= 0)
        if not has_break.any():
            return self.at(0) if column else Opening(first, np.zeros(len(first)))
        start, end = self._runs[0][last], self._runs[1][first]
        lender = np.maximum.accumulate(np.where(has_break, np.arange(len(first)), has_break.argmax()))
        return Opening(first[lender], (self._level[end] - self._level[start])[lender])

    @cached_property
    def _on_grid(self) -> tuple[Ints, Ints]:
        """The rows that lie on the grid, and their cells."""
        rows = np.flatnonzero(self.layout.column >= 0)
        return rows, np.maximum.accumulate(self.layout.day[rows] * self.width + self.layout.column[rows])

    @cached_property
    def _breaks_before(self) -> Ints:
        return np.append(0, self.layout.after_break.cumsum())

    @cached_property
    def _level(self) -> Floats:
        return np.cumsum(self.days.log_return * self.counted)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """For each row: the last by then that has a return, and the last before the next that has one."""
        rows, is_break = np.arange(len(self.counted)), self.layout.after_break
        goes_on = np.append(is_break[1:], False)
        starts = np.maximum.accumulate(rows * ~is_break)
        ends = np.where(goes_on, len(rows), rows)
        return starts, np.minimum.accumulate(ends[::-1])[::-1]
