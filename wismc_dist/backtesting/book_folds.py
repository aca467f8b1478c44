"""Cutting the days of some books' stocks into folds, all on one clock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wismc_dist.backtesting.folds import Fold, next_follows, require_days
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.evaluation.close_baselines import POOL
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.lists.books import Book, held_in
from wismc_dist.market.panel import Venue, leader_among
from wismc_dist.market.sessions.horizon import Pace
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.sessions.window import cut_to, windowed
from wismc_dist.market.store import Source
from wismc_dist.model.arrays import Ints
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.portfolio.member import MOST_DAYS_LATE
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest

_ENOUGH = 0.9  # of a window's days, on which a stock must have traded to be fitted
_RUN_IN = 75  # days before those from which historical simulation draws, in which its running variance settles


class FoldDays(NamedTuple):
    """Where a fold lies among the market's trading days, which are counted from 0."""

    window: range
    tested: range  # the days to forecast; at closes, those from whose eves to forecast
    needed: range  # with the baselines' history, and the last outcome


@dataclass(frozen=True)
class BookFold:
    """All that a worker is told about one refit date of some books."""

    stocks: tuple[Fold, ...]  # of the stocks that they hold
    books: tuple[Book, ...]
    request: ForecastRequest
    before_window: int  # the time of the market's last bar before the window
    window_until: int
    tested_until: int

    @property
    def name(self) -> str:
        """The record of its forecasts, below the store's symbols."""
        stocks = [fold.name for fold in self.stocks]
        return (
            f"books-{digest(stocks, books_digest(self.books), self.request.model_dump(), self.tested_until)}/forecasts"
        )

    @property
    def place(self) -> Location:
        """Where that record lies."""
        return self.stocks[0].plan.run / "symbols" / self.name


def books_digest(books: Sequence[Book]) -> str:
    """Hash the names and the positions of some books."""
    return digest([(book.name, book.positions) for book in books])


def book_folds(
    books: Sequence[Book], sources: Mapping[str, Source], job: BacktestJob, store: Location
) -> tuple[list[BookFold], list[str]]:
    """Return the folds in which some book can be tested, and a warning of each stock that keeps one out of any."""
    day_ends, pace = _one_clock(sources, job)
    if job.horizon.closes and all(
        windowed(own, job.settings_for(own.symbol), 1).unfinished for own in sources.values()
    ):
        day_ends = day_ends[:-1]
    require_days(len(day_ends), job.window)
    spans = list(_spans(len(day_ends), job, pace))
    cut = {symbol: list(_folds_of(source, day_ends, spans, job, store)) for symbol, source in sources.items()}
    folds, follows = [], dict[str, str]()
    for at, days in enumerate(spans):
        fitted = {symbol: part for symbol, own in cut.items() if (part := own[at])}
        tested = tuple(book for book in books if fitted.keys() >= set(book.held))
        stocks = tuple(replace(fitted[symbol], follows=follows.get(symbol, "")) for symbol in held_in(tested))
        follows = {own.bars.symbol: next_follows(own, at + 1, job) for own in stocks}
        if tested:
            fold = BookFold(
                stocks=stocks,
                books=tested,
                request=job.forecast_request(""),
                before_window=int(day_ends[days.window.start - 1]) if days.window.start else -(2**62),
                window_until=int(day_ends[days.window[-1]]),
                tested_until=int(day_ends[days.tested[-1]]),
            )
            folds.append(fold)
    warnings = [
        f"{symbol}: It lacks too many days in {own.count(None)} of the {len(spans)} windows, as a stock does that "
        "lists late or stops trading. A book that holds it is not tested after those."
        for symbol, own in cut.items()
        if None in own
    ]
    return folds, warnings


def _one_clock(sources: Mapping[str, Source], job: BacktestJob) -> tuple[Ints, Pace]:
    """Return the time of the last bar of each day on which any stock traded. One stock is in memory at a time."""
    venues, closes = [], []
    for source in sources.values():
        data = _days_of(source, job)
        venues.append(Venue.of(data))
        closes.append(data.bars.starts[data.closes])
    leader = _days_of(sources[leader_among(venues)], job)
    times = np.unique(np.concatenate(closes))
    day = leader.place(times + leader.bars.to_stamp)[0]
    return times[np.diff(day, append=day[-1] + 1) > 0], Pace.of(leader.bars.length, leader.days.schedule)


def _days_of(source: Source, job: BacktestJob) -> TradingDays:
    settings = job.settings_for(source.symbol)
    return TradingDays(shape(source.load(), settings), settings)


def _spans(days: int, job: BacktestJob, pace: Pace) -> Iterator[FoldDays]:
    closes = job.horizon.closes
    history = max(job.window, POOL + _RUN_IN) if closes else job.window
    ahead = closes or 2 + job.horizon.bars(pace) // pace.bars_a_day
    for day in range(job.window, days, job.refit_every):
        stop = min(day + job.refit_every, days)
        yield FoldDays(
            window=range(day - job.window, day),
            tested=range(day, stop),
            needed=range(max(day - history, 0), min(stop + ahead, days)),
        )


def _folds_of(
    source: Source, day_ends: Ints, spans: Sequence[FoldDays], job: BacktestJob, store: Location
) -> Iterator[Fold | None]:
    """Yield a stock's part of each fold, or None where it cannot be fitted."""
    bars = _days_of(source, job).bars
    day = np.searchsorted(day_ends, np.maximum.accumulate(bars.starts))
    fewest = max(_ENOUGH * job.window, min(job.window, FEWEST_DAYS))
    for span in spans:
        traded = np.unique(day[_within(day, span.window)])
        if len(traded) < fewest or traded[-1] < span.window[-1] - MOST_DAYS_LATE:
            yield None
            continue
        yield Fold(
            plan=SymbolPlan.of(job, cut_to(source, bars.take(_within(day, span.window))), store),
            bars=cut_to(source, bars.take(_within(day, span.needed))),
            origins=len(span.tested),
            request=job.forecast_request(source.symbol),
            whole=source,
        )


def _within(day: Ints, days: range) -> slice:
    return slice(*np.searchsorted(day, [days.start, days.stop]))
