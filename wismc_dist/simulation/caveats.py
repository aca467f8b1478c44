"""What to refuse and what to warn of before whole days are simulated. Many stocks share one warning of each kind."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import ModelSource, load_summary, series_of
from wismc_dist.market.lists.books import named
from wismc_dist.market.panel import DayGrid
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.ticks import tick_of
from wismc_dist.model.arrays import Ints
from wismc_dist.simulation.day_table import has_ranges
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.whole_days import WholeDays

_MOST_UNUSED = 0.1  # of a stock's whole days


class Caveats(NamedTuple):
    """How one stock falls short of a request."""

    symbol: str
    of_plain: list[str]  # the warnings about a model with no time of day
    finer_tick: float | None  # the data's, if the request's is coarser
    lacks_ranges: bool

    @classmethod
    def of(cls, source: ModelSource, data: TradingDays, request: PathRequest) -> "Caveats":
        """Refuse a request that a stock cannot meet."""
        summary, last_price = load_summary(source), data.bars.price[-1]
        if "returns" not in series_of(source) and (request.ohlc or request.together):
            raise InputError(f"{source.symbol} has a model of volume alone. Calibrate it with --series returns,volume.")
        if request.tick and request.tick > last_price:
            raise InputError(
                f"A tick of {request.tick:g} is above the last price of {source.symbol}, {last_price:g}. "
                "Give it in the data's unit."
            )
        own_tick = request.tick and tick_of(data.bars)
        return cls(
            symbol=source.symbol,
            of_plain=plain_warnings.for_days(summary) if request.days else [],
            finer_tick=own_tick if own_tick and request.tick and own_tick < request.tick else None,
            lacks_ranges=request.ohlc and not has_ranges(data, summary.fitted),
        )


def of_stocks(stocks: Sequence[Caveats], request: PathRequest) -> Iterator[str]:
    """Put the stocks' caveats into words."""
    yield from next((own.of_plain for own in stocks if own.of_plain), ())
    if finer := [f"{own.finer_tick:g} for {own.symbol}" for own in stocks if own.finer_tick]:
        yield (
            f"A tick of {request.tick:g} is coarser than the data's, which is {named(finer)}. Rounding to it adds "
            "moves that the market does not have, and a strategy may profit from them."
        )
    if lacking := [own.symbol for own in stocks if own.lacks_ranges]:
        yield (
            f"The data of {named(lacking)} has too few highs and lows, so the bars get those of a random walk. Before "
            "you test stops, calibrate on bars with an open, a high and a low."
        )


def of_stamps(grids: Mapping[str, DayGrid], leader: str) -> Iterator[str]:
    """Name the stocks whose usual day is the leader's, but a bar earlier or later."""
    grid = grids[leader]
    alike = (symbol for symbol, own in grids.items() if len(own) == len(grid))
    if shifted := [symbol for symbol in alike if (np.abs(grids[symbol].begins - grid.begins) == grid.length).all()]:
        yield (
            f"The days of {named(shifted)} run a bar apart from those of {leader}, as when only some bars are stamped "
            "at their end. The stocks then hardly move together. Calibrate with --calendar, which finds the stamps."
        )


def of_donors(stocks: Mapping[str, WholeDays], dates: Ints) -> Iterator[str]:
    """Name the stocks that lack some of the donor days, have many days that are none, or have dead hours."""
    lacking = {symbol: len(np.setdiff1d(dates, own.fitted_dates)) for symbol, own in stocks.items()}
    if any(lacking.values()):
        yield (
            f"The market is driven by {len(dates):,} real days, and {_most_first(lacking, 'lacks')}. For such a day a "
            "stock takes a stand-in from its own days, on which it does not move with the others."
        )
    unused = {symbol: own.fitted - len(dates) + lacking[symbol] for symbol, own in stocks.items()}
    if many := {symbol: count for symbol, count in unused.items() if count > _MOST_UNUSED * stocks[symbol].fitted}:
        yield (
            f"Most of the stocks share only {len(dates):,} whole days, and {_most_first(many, 'has')} more. Those do "
            "not drive the market, so a crash among them never comes back. Leave out the stocks with short data."
        )
    if sparse := [symbol for symbol, own in stocks.items() if own.has_sparse_hours]:
        yield (
            f"Some hours of {named(sparse)} are far more thinly traded than others, as before the open. Those are "
            "shuffled into the busy ones, so the stocks move together far too little. Calibrate with --calendar or "
            "--hours."
        )


def of_ends(last_days: Mapping[str, int], request: PathRequest) -> Iterator[str]:
    """Name the stocks that cannot continue from today's market."""
    last = max(last_days.values())
    if request.start == "end" and (early := [symbol for symbol, day in last_days.items() if day < last]):
        yield (
            f"The data of {named(early)} ends before the market's last day, {np.datetime64(last, 'D')}. Those paths "
            "start from an older price and an older volatility."
        )


def _most_first(counts: Mapping[str, int], verb: str) -> str:
    return named([f"{symbol} {verb} {count:,}" for symbol, count in Counter(counts).most_common() if count])
