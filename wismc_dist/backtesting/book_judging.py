"""Joining the folds of some books, and judging each book's forecasts."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wismc_dist.backtesting.book_folds import BookFold
from wismc_dist.backtesting.data_warnings import once_each
from wismc_dist.backtesting.judging import days_in, joined_columns, require_outcomes, stored_record
from wismc_dist.errors import InputError
from wismc_dist.evaluation.scorecard import scorecard
from wismc_dist.forecasting.table import time_index
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.market.lists.books import Book, named
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.storage.records import Record

_NOT_MONEY = "regular", "at_close", "nights_included"
_INTERNAL = "time", "horizon", "clock", "date", "position", "log_return", "gross"


def judge_book(book: Book, folds: Sequence[BookFold]) -> SymbolBacktest:
    """Return a book's scorecard, with the warnings about its stocks."""
    if not (records := _records(book, folds)):
        raise InputError(
            "There is no window in which all its stocks have enough days. Give more days, lower --window, or leave out "
            "the stocks that list late or stop trading."
        )
    request, attrs = folds[0].request, records[0].attrs
    columns, closes = joined_columns(records), request.horizon[0].closes
    require_outcomes(columns, closes)
    columns["date"] = columns["date"].astype("M8[D]")
    if closes:
        columns["closes"] = np.full(len(columns["date"]), closes)
    horizon, levels = closes or attrs["horizon"], {percent(level): level for level in request.confidence}
    return SymbolBacktest(
        symbol=book.name,
        horizon=attrs["horizon"],
        every=attrs["every"],
        zone=attrs["zone"],
        refits=[record.attrs["refit"] for record in records],
        warnings=list(_warnings(book, records, unknown=int(np.isnan(columns["log_return"]).sum()))),
        scorecard=scorecard(columns, levels, horizon, days=days_in(horizon, columns)),
        closes=closes,
        leaves_out_nights=not closes and attrs["has_nights"],
        stocks=len(book.held),
    )


def book_forecasts_of(book: Book, folds: Sequence[BookFold]) -> pd.DataFrame:
    """Return a book's forecasts as users get them, in money."""
    records = _records(book, folds)
    columns = joined_columns(records)
    keys = {"book": book.name, "time": time_index(columns["time"], records[0].attrs["zone"])}
    gross, figures = columns["gross"], [name for name in columns if name not in (*_INTERNAL, *_NOT_MONEY)]
    return pd.DataFrame(
        keys
        | {"horizon": columns["horizon"], **{name: gross * columns[name] for name in figures}}
        | {"profit": gross * columns["log_return"], "gross": gross, **{name: columns[name] for name in _NOT_MONEY}}
    )


def _records(book: Book, folds: Sequence[BookFold]) -> list[Record]:
    """Read the book's column of each fold that has it."""
    records = (stored_record(fold.place) for fold in folds if book in fold.books)
    return [
        Record(own.attrs, {name: values[:, own.attrs["books"].index(book.name)] for name, values in own.arrays.items()})
        for own in records
    ]


def _warnings(book: Book, records: Sequence[Record], unknown: int) -> Iterator[str]:
    if late := sorted({symbol for record in records for symbol in record.attrs["late"]} & {*book.held}):
        yield f"{book.name}: At times, {named(late)} had no recent bar. Such a stock's risk ran from its last price."
    if unknown:
        yield f"{book.name}: {unknown:,} forecasts are not judged, since a stock had no recent price at their end."
    for symbol in book.held:
        texts = (text for record in records for text in record.attrs["warnings"][symbol])
        yield from (f"{symbol}: {text}" for text in once_each(texts))
