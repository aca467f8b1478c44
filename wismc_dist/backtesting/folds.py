"""Cutting a symbol's days into folds: a window to calibrate on, and the days after it to forecast."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.errors import InputError
from wismc_dist.evaluation.close_baselines import HISTORY
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.sessions.window import cut_to, windowed
from wismc_dist.market.store import Source
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest

_FULL_SEARCH_FOLDS = 5
_RECORD = "forecasts3"  # a new name makes stored forecasts again, and keeps the calibrations


@dataclass(frozen=True)
class Fold:
    """All that a worker is told about one refit date."""

    plan: SymbolPlan  # of the window
    bars: Source  # those after the window, up to the last outcome's end; at closes, the baselines' history before them
    origins: int  # how many of the bars after the window are to be forecast from, or how many closes from its last
    request: ForecastRequest
    whole: Source  # all the symbol's bars
    follows: str = ""  # the name of the fold from whose cell this one's search walks

    @property
    def name(self) -> str:
        """The record of its forecasts, below the store's symbols."""
        own = digest(
            self.plan.entry.fits,
            self.bars.digest,
            self.origins,
            self.request.model_dump(),
            *filter(None, [self.follows, self.plan.source.ranges, self.bars.ranges]),
        )
        return f"{self.plan.entry.folder}/{_RECORD}-{own}"

    @property
    def place(self) -> Location:
        """Where that record lies."""
        return self.plan.run / "symbols" / self.name


def folds_of(source: Source, job: BacktestJob, store: Location) -> Iterator[Fold]:
    """Count the folds from the first day, so that more days at the end leave the earlier folds as they are.

    At closes, a fold begins with its window's last close, and ends with the one before the next window's last.
    """
    settings = job.settings_for(source.symbol)
    data = TradingDays(bars := shape(source.load(), settings), settings)
    data.require_time_of_day()
    starts = np.append(np.unique(data.days.schedule.day[data.rows], return_index=True)[1], len(bars))
    closes = job.horizon.closes
    if closes and len(starts) > 2 and windowed(source, settings, days=1).unfinished:
        starts = starts[:-1]
    require_days(days := len(starts) - 1, job.window)
    request = job.forecast_request(source.symbol)
    follows = ""
    for number, day in enumerate(range(job.window, days + bool(closes), job.refit_every), 1):
        window = cut_to(source, bars.take(slice(starts[day - job.window], starts[day])))
        if closes:
            origins = min(job.refit_every, days + 1 - day)
            first_day = max(day - max(job.window, HISTORY + 1), 0)
            needed = slice(starts[first_day], starts[min(day + origins + closes - 1, days)])
        else:
            stop = starts[min(day + job.refit_every, days)]
            origins = int(stop - starts[day])
            needed = slice(starts[day], stop + 2 * job.horizon.most_bars(bars.length) + 2)
        fold = Fold(
            plan=SymbolPlan.of(job, window, store),
            bars=cut_to(source, bars.take(needed)),
            origins=origins,
            request=request,
            whole=source,
            follows=follows,
        )
        follows = next_follows(fold, number, job)
        yield fold


def require_days(days: int, window: int) -> None:
    """Refuse data that the first window uses up."""
    if days <= window:
        raise InputError(
            f"There are {days:,} trading days, and the first window takes {window:,}, so none is left to test on. "
            "Lower --window, or give more days."
        )


def next_follows(fold: Fold, number: int, job: BacktestJob) -> str:
    """Return the ``follows`` of the fold after the Nth."""
    return fold.name if job.may_walk(fold.bars.symbol) and number % _FULL_SEARCH_FOLDS else ""
