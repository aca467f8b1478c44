"""Joining the folds of some books, and judging each book's forecasts."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from wismc_dist.backtesting.book_folds import BookFold
from wismc_dist.backtesting.data_warnings import once_each
from wismc_dist.backtesting.judging import days_in, joined_columns, require_outcomes, stored_record
from wismc_dist.errors import InputError
from wismc_dist.evaluation.scorecard import scorecard
from wismc_dist.forecasting.table import time_index
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.market.failures import Failure
from wismc_dist.market.lists.books import Book, named
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.storage.records import Record

_NOT_MONEY = "regular", "at_close", "nights_included"
_INTERNAL = "time", "horizon", "clock", "date", "position", "log_return", "gross"


def judge_books(books: Sequence[Book], folds: Sequence[BookFold]) -> list[SymbolBacktest | Failure]:
    """Return each book's scorecard, with the warnings about its stocks, or why it has none."""
    records, judged = [stored_record(fold.place) for fold in folds], list[SymbolBacktest | Failure]()
    for book in books:
        try:
            judged.append(_judged(book, _columns_of(book.name, records), folds))
        except InputError as error:
            judged.append(Failure.of(book.name, book.origin, error))
    return judged


def book_tables(names: Iterable[str], folds: Sequence[BookFold]) -> Iterator[pd.DataFrame]:
    """Yield some books' forecasts as users get them, in money."""
    records = [stored_record(fold.place) for fold in folds]
    return (_in_money(name, _columns_of(name, records)) for name in names)


def _judged(book: Book, records: Sequence[Record], folds: Sequence[BookFold]) -> SymbolBacktest:
    if not records:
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


def _in_money(book: str, records: Sequence[Record]) -> pd.DataFrame:
    columns = joined_columns(records)
    keys = {"book": book, "time": time_index(columns["time"], records[0].attrs["zone"])}
    gross, figures = columns["gross"], [name for name in columns if name not in (*_INTERNAL, *_NOT_MONEY)]
    return pd.DataFrame(
        keys
        | {"horizon": columns["horizon"], **{name: gross * columns[name] for name in figures}}
        | {"profit": gross * columns["log_return"], "gross": gross, **{name: columns[name] for name in _NOT_MONEY}}
    )


def _columns_of(book: str, records: Sequence[Record]) -> list[Record]:
    """Take one book's column from each record that has it."""
    return [
        Record(own.attrs, {name: values[:, own.attrs["books"].index(book)] for name, values in own.arrays.items()})
        for own in records
        if book in own.attrs["books"]
    ]


def _warnings(book: Book, records: Sequence[Record], unknown: int) -> Iterator[str]:
    if late := sorted({symbol for record in records for symbol in record.attrs["late"]} & {*book.held}):
        yield f"{book.name}: At times, {named(late)} had no recent bar. Such a stock's risk ran from its last price."
    if unknown:
        yield f"{book.name}: {unknown:,} forecasts are not judged, since a stock had no recent price at their end."
    for symbol in book.held:
        texts = (text for record in records for text in record.attrs["warnings"][symbol])
        yield from (f"{symbol}: {text}" for text in once_each(texts))
