"""The days on which a stock traded through most of the session. Only those can drive a simulated market."""

from typing import NamedTuple

import numpy as np

from wismc_dist.market.panel import DayGrid
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SIZE, Seasons
from wismc_dist.model.seasons.profiles import means_by

_WHOLE = 0.75  # of the returns of a stock's median day. A day with a circuit breaker has more, and a half day fewer.
_MOSTLY = 0.8  # of the days, on which busy hours have a bar
_DAYS_BEFORE = 5  # against which a day's size is set, to find a stand-in


class WholeDays(NamedTuple):
    """A stock's whole days, held-out and later ones too."""

    dates: Ints
    log_sizes: Floats  # the mean size of a return against its time of day's, less the mean over the fitted days
    fitted: int  # how many of the days were fitted
    has_sparse_hours: bool  # whether a tenth of the day has trades under half as often as its busy hours

    @classmethod
    def of(cls, data: TradingDays, seasons: Seasons | None, fitted: int, grid: DayGrid) -> "WholeDays":
        """Go through the days of a model that was fitted to so many returns."""
        days = data.days
        layout = grid.layout(data, days.schedule)
        rows = np.flatnonzero(~layout.after_break & (layout.column >= 0))
        is_last = np.diff(layout.day[rows], append=np.iinfo(np.int64).max) > 0
        day, last_rows = is_last.cumsum() - is_last, rows[is_last]
        sizes, counts = means_by(day, np.abs(days.log_return[rows])), np.bincount(day)
        if seasons:
            sizes /= means_by(day, seasons.profiles[SIZE, days.schedule.slot[rows]])
        is_whole = (counts >= _WHOLE * np.median(counts if len(counts) else 0)) & (sizes > 0)
        log_sizes = np.log(sizes[is_whole]).astype(np.float32)
        count = int(np.searchsorted(last_rows[is_whole], len(data.before(fitted).log_return)))
        log_sizes -= log_sizes[:count].sum() / max(count, 1)
        columns = layout.column[data.rows]
        quiet, busy = np.quantile(np.bincount(columns[columns >= 0], minlength=len(grid)), [0.1, 0.9])
        return cls(
            dates=layout.day[last_rows[is_whole]].astype(np.int32),
            log_sizes=log_sizes,
            fitted=count,
            has_sparse_hours=bool(quiet < busy / 2 and busy > _MOSTLY * len(counts)),
        )

    @property
    def fitted_dates(self) -> Ints:
        """The dates that can be donors."""
        return self.dates[: self.fitted]

    def standing_in(self, dates: Ints, log_sizes: Floats) -> Ints:
        """Replace each of a market's dates that the stock lacks by its own day whose size rose or fell most alike."""
        dates, wanted, offered = dates.copy(), _rises(log_sizes), _rises(self.log_sizes[: self.fitted])
        for donor in np.flatnonzero(~np.isin(dates, self.fitted_dates)):
            dates[donor] = self.dates[np.abs(offered - wanted[donor]).argmin()]
        return dates


def _rises(log_sizes: Floats) -> Floats:
    """Return each day's log size above the mean of the few days before."""
    padded = np.append(np.full(_DAYS_BEFORE, log_sizes[0]), log_sizes[:-1])
    return log_sizes - np.convolve(padded, np.full(_DAYS_BEFORE, 1 / _DAYS_BEFORE), "valid")
