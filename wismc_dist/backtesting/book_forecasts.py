"""The task after a fold's calibrations: forecast its books, with the model and with the baselines.

Every figure is stored as a share of the book's gross value, so that the tests of one stock's returns apply.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.backtesting.book_folds import BookFold
from wismc_dist.backtesting.columns import both_tails
from wismc_dist.backtesting.fold_forecasts import fold_bars, fold_tracker, is_stored
from wismc_dist.evaluation.book_baselines import BookBaselines
from wismc_dist.evaluation.book_outcomes import MarketHistory
from wismc_dist.evaluation.close_baselines import interpolated_risk
from wismc_dist.evaluation.scorecard import PREFIXES
from wismc_dist.jobs.forecast_request import Every
from wismc_dist.market.bars import DAY
from wismc_dist.market.lists.books import Book
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.portfolio.measures import law_of
from wismc_dist.model.streams import generator
from wismc_dist.portfolio.book_clock import Ahead, Times
from wismc_dist.portfolio.caveats import Caveats
from wismc_dist.portfolio.member import Presence
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import write_record

Columns = dict[str, np.ndarray]


class _Origins(NamedTuple):
    """The rows of a history from which to forecast."""

    rows: Ints
    ends: Ints  # the last row of each outcome
    position: Ints  # in returns, or in closes, from the fold's start
    regular: Flags
    every: Every
    length: int  # of the fold, counted as the positions are


def forecast_books(fold: BookFold, stores: Sequence[SymbolStore]) -> None:
    """Store a fold's forecasts of its books, with their outcomes."""
    if is_stored(fold.place):
        return
    stocks, history = _followed(fold, stores)
    clock, (horizon,) = stocks.book_clock, fold.request.horizon
    window = range(*np.searchsorted(history.times, [fold.before_window, fold.window_until], "right"))
    bars = clock.bars_in(horizon)
    origins, caveats, tables = _origins(fold, history, window, bars), Caveats(clock), list[Columns]()
    if len(origins.rows):
        times = np.maximum(history.times[origins.rows], stocks.last_fitted)
        (ahead,) = clock.aheads(Times(times, day_over=np.full(len(times), bool(horizon.closes))), [horizon])
        baselines = BookBaselines(
            history=history, window=window, origins=origins.rows, bars=bars, closes=horizon.closes
        )
        shared = _about(stocks, history, origins, ahead)
        tables = [shared | own for own in _by_book(fold, stocks, ahead, baselines, origins.ends, caveats)]
    attrs = {
        "books": [book.name for book in fold.books],
        "horizon": bars,
        "every": origins.every,
        "zone": clock.leader.model.trading_days.zone,
        "returns": origins.length,
        "has_nights": bool(history.schedule.after_break[history.closes[:-1] + 1].any()),
        "warnings": {symbol: own.tracker.model.summary.warnings for symbol, own in stocks.members.items()},
        "late": sorted({*caveats.late, *caveats.gone}),
        "refit": {"fitted_to": f"{clock.stamps(np.array([stocks.last_fitted]))[0]:%Y-%m-%d}"},
    }
    columns = {name: np.column_stack([own[name] for own in tables]) for name in tables[0]} if tables else {}
    write_record(fold.place, attrs, {name: (("forecast", "book"), values) for name, values in columns.items()})


def _followed(fold: BookFold, stores: Sequence[SymbolStore]) -> tuple[Stocks, MarketHistory]:
    """Follow each stock through the bars after its window, and lay all its bars beside the others'."""
    trackers, days = [], []
    for own, store in zip(fold.stocks, stores, strict=True):
        tracker = fold_tracker(store, own.plan.settings)
        fitted, bars = tracker.model.trading_days, fold_bars(own, tracker)
        trackers.append(tracker.updated(bars)[0])
        days.append(TradingDays(bars, fitted.shaping, like=fitted))
    stocks = Stocks.of(trackers)
    return stocks, MarketHistory.of(days, stocks.book_clock.grid)


def _origins(fold: BookFold, history: MarketHistory, window: range, bars: int) -> _Origins:
    """Choose every so many bars after the window and each close, or only the closes, if their outcome has come."""
    closes = fold.request.horizon[0].closes
    day_ends = history.closes[(history.closes >= window[-1]) & (history.times[history.closes] <= fold.tested_until)]
    every: Every = "close" if closes else fold.request.every or bars // 2 + 2
    rows = day_ends[:-1] if closes else np.arange(window.stop, day_ends[-1] + 1)
    position = np.cumsum(history.schedule.has_return[rows] | bool(closes), dtype=np.int64)
    at_close, ends = np.isin(rows, day_ends), history.ends(rows, bars, closes)
    regular = at_close if every == "close" else np.arange(len(rows)) % every == every - 1
    kept = (regular | at_close) & (ends >= 0)
    return _Origins(
        rows=rows[kept],
        ends=ends[kept],
        position=position[kept],
        regular=regular[kept],
        every=every,
        length=int(position.max(initial=0)),
    )


def _about(stocks: Stocks, history: MarketHistory, origins: _Origins, ahead: Ahead) -> Columns:
    """Return the columns that all books share."""
    stamps = stocks.book_clock.stamps(ahead.time)
    return {
        "time": stamps.asi8,
        "clock": stamps.tz_localize(None).asi8 / DAY,
        "date": history.times[origins.ends] // DAY,
        "horizon": ahead.bars,
        "position": origins.position,
        "regular": origins.regular,
        "at_close": np.isin(origins.rows, history.closes),
        "nights_included": ahead.nights,
    }


def _by_book(
    fold: BookFold, stocks: Stocks, ahead: Ahead, baselines: BookBaselines, ends: Ints, caveats: Caveats
) -> Iterator[Columns]:
    """Yield each book's forecasts and outcomes. An outcome is NaN if a stock was gone, or had no price at its end."""
    values = np.array([_values(book, stocks, ahead.time) for book in fold.books])  # [book, time, symbol]
    gross = np.abs(values).sum(axis=2)
    weights = values / gross[..., None]
    returns = baselines.history.simple_returns(baselines.origins, ends, with_breaks=bool(baselines.closes))
    outcomes = np.where(weights != 0, weights * returns, 0.0).sum(axis=2)
    of_model, of_baselines = _of_model(fold, stocks, ahead, gross, caveats), _of_baselines(fold, baselines, weights)
    for ours, theirs, outcome, total in zip(of_model, of_baselines, outcomes, gross, strict=True):
        yield ours | theirs | {"log_return": np.where(np.isnan(ours["volatility"]), np.nan, outcome), "gross": total}


def _of_model(fold: BookFold, stocks: Stocks, ahead: Ahead, gross: Floats, caveats: Caveats) -> Iterator[Columns]:
    """Measure all books on the same scenarios. The figures are NaN where a book's stock is gone."""
    request, symbols = fold.request, list(stocks.members)
    rows: list[list[Columns]] = [[] for _ in fold.books]
    for scenarios, totals in zip(stocks.scenarios(ahead, symbols, request, stress={}), gross.T, strict=True):
        caveats.note(scenarios, symbols)
        for book, total, own in zip(fold.books, totals, rows, strict=True):
            is_unknown = scenarios.having(Presence.GONE, book.held)
            profit = np.full(2 * request.paths, np.nan) if is_unknown else scenarios.profit(book) / total
            own.append(both_tails(PREFIXES["WISMC"], [law_of(profit)], request.confidence))
    return ({name: np.concatenate([row[name] for row in own]) for name in own[0]} for own in rows)


def _of_baselines(fold: BookFold, baselines: BookBaselines, weights: Floats) -> Iterator[Columns]:
    for own, of_dcc in zip(weights, baselines.dcc(list(weights)), strict=True):
        laws: dict[str, Iterable[ReturnLaw]] = {"component GARCH": [baselines.component_garch(own)], "DCC": [of_dcc]}
        if baselines.closes:
            random = generator(fold.request.seed, "fhs")
            laws["filtered historical simulation"] = baselines.filtered_historical(own, random)
        columns: Columns = {}
        for name, law in laws.items():
            columns |= both_tails(PREFIXES[name], law, fold.request.confidence, interpolated_risk)
        yield columns


def _values(book: Book, stocks: Stocks, times: Ints) -> Floats:
    """Return the money in ``[time, symbol]``, for all the stocks."""
    values = np.zeros((len(times), len(stocks.members)))
    for at, (symbol, member) in enumerate(stocks.members.items()):
        if position := book.positions.get(symbol):
            values[:, at] = position.value + position.shares * member.prices(times)
    return values
