"""Scenarios of many stocks' returns over one horizon, from one moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.lists.books import Book
from wismc_dist.model.arrays import Floats
from wismc_dist.model.portfolio.copula import Draws, StudentCopula
from wismc_dist.model.portfolio.correlation import completed, toward_daily
from wismc_dist.model.streams import generator
from wismc_dist.portfolio.book_clock import Heading
from wismc_dist.portfolio.member import Presence, Standing, StockLaw

MOST_STOCKS = 2_000
_MOST_PATHS_IN_ALL = 20_000_000  # over all the stocks
MOST_GAIN = 3.0  # or one far scenario of a stock in a crash would decide the volatility of every book that holds it

Stress = Mapping[str, float]  # simple returns, by symbol


def check_size(stocks: int, paths: int = 1) -> None:
    """Refuse more stocks or paths than fit into memory."""
    if stocks > MOST_STOCKS:
        raise InputError(
            f"There are {stocks:,} stocks, and at most {MOST_STOCKS:,} can be measured together, since each pair has a "
            "correlation. Split them into books that are measured apart."
        )
    if stocks * paths > _MOST_PATHS_IN_ALL:
        raise InputError(
            f"{paths:,} paths of {stocks:,} stocks are too many to hold. Give --paths {_MOST_PATHS_IN_ALL // stocks} "
            "or fewer."
        )


class Dependence(NamedTuple):
    """How the stocks that are not gone move together over a horizon."""

    standings: Mapping[str, Standing]  # of all the stocks
    symbols: list[str]
    correlation: Floats

    @classmethod
    def of(cls, standings: Mapping[str, Standing], running: Floats, daily: Floats, share_of_day: float) -> "Dependence":
        """Take all the stocks' running correlation, and their shocks ``daily[day, symbol]`` so far."""
        is_there = np.array([own.presence is not Presence.GONE for own in standings.values()])
        correlation = completed(running[np.ix_(is_there, is_there)])
        if share_of_day:
            correlation = toward_daily(correlation, daily[:, is_there], share_of_day)
        return cls(standings, list(compress(standings, is_there)), correlation)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios:
    """Equally likely simple returns of some stocks, each from its last price."""

    heading: Heading
    standings: Mapping[str, Standing]  # of every stock, with or without scenarios
    symbols: list[str]
    prices: Floats
    last_moves: Floats  # the log returns to those
    returns: Floats  # [symbol, scenario]
    beyond_law: list[str]  # the stressed stocks whose fixed return is rarer than any of their own scenarios

    @classmethod
    def drawn(
        cls,
        heading: Heading,
        laws: Mapping[str, StockLaw],
        dependence: Dependence,
        request: ForecastRequest,
        stress: Stress,
    ) -> "Scenarios":
        """Join the laws of some of the stocks. Each has the same scenarios whichever others are asked for."""
        symbols, returns = list(laws), np.array([law.returns for law in laws.values()]).reshape(-1, 2 * request.paths)
        fixed = {symbols.index(symbol): np.log1p(move) for symbol, move in stress.items() if symbol in laws}
        beyond_law = [symbols[row] for row, move in fixed.items() if not returns[row, 0] <= move <= returns[row, -1]]
        if laws:
            rows = np.flatnonzero([symbol in laws for symbol in dependence.symbols])
            copula, draws = StudentCopula.of(dependence.correlation, rows), _draws(dependence.symbols, request, heading)
            returns = copula.given(returns, fixed, draws) if fixed else copula.joined(returns, draws)
        return cls(
            heading=heading,
            standings=dependence.standings,
            symbols=symbols,
            prices=np.array([law.price for law in laws.values()]),
            last_moves=np.array([law.last_move for law in laws.values()]),
            returns=np.expm1(np.minimum(returns, np.log1p(MOST_GAIN), out=returns), out=returns),
            beyond_law=beyond_law,
        )

    def having(self, presence: Presence, symbols: list[str]) -> dict[str, int]:
        """Pick the stocks that are late, or gone, each with the time of its last bar."""
        return {symbol: own.since for symbol in symbols if (own := self.standings[symbol]).presence is presence}

    def values(self, book: Book) -> Floats:
        """Return the money in each position that a book holds."""
        return np.array([book.positions[symbol].at_price(self.prices[self._rows[symbol]]) for symbol in book.held])

    def of(self, symbols: list[str]) -> Floats:
        """Return some stocks' rows of the returns."""
        return self.returns[[self._rows[symbol] for symbol in symbols]]

    def profit(self, book: Book) -> Floats:
        """Return a book's profit in each scenario."""
        return self.values(book) @ self.of(book.held)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {symbol: row for row, symbol in enumerate(self.symbols)}


def _draws(symbols: list[str], request: ForecastRequest, heading: Heading) -> Draws:
    key = request.seed, "copula", heading.time.value
    normal = np.empty((len(symbols), request.paths))
    for own, symbol in zip(normal, symbols, strict=True):
        generator(*key, symbol).standard_normal(out=own)
    return Draws(normal, uniform=generator(*key).random(request.paths))
