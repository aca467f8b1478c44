"""One request to some stocks in memory: the tables that answer it, and the warnings that go with them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.lists.books import Book, held_in
from wismc_dist.portfolio.caveats import Caveats
from wismc_dist.portfolio.scenarios import Scenarios, Stress
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.portfolio.tables import DESCRIBING, by_book, contribution_table, risk_row


class Measuring:
    """Draws the scenarios that a request asks for, and measures books on them."""

    def __init__(self, stocks: Stocks, request: ForecastRequest, stress: Stress) -> None:
        self._stocks, self._request, self._stress = stocks, request, stress
        self._caveats = Caveats(stocks.book_clock)

    def risk(self, books: Sequence[Book], given: tuple[int, int] | None = None) -> pd.DataFrame:
        """Return a row for each book, time and horizon. The times lie within any ``given`` span."""
        rows = (risk_row(*pair, self._request.confidence) for pair in self._with_scenarios(books, given))
        return by_book(rows, books).drop(columns=DESCRIBING)

    def contributions(self, books: Sequence[Book]) -> pd.DataFrame:
        """Return a row for each horizon, book and position."""
        tables = (contribution_table(*pair, self._request.confidence) for pair in self._with_scenarios(books, None))
        return pd.concat(tables, ignore_index=True).drop(columns="horizon_name")

    def returns(self) -> pd.DataFrame:
        """Return the scenarios of all the stocks that are not gone, over the one horizon."""
        (scenarios,) = self._scenarios(list(self._stocks.members), None)
        if refusal := self._caveats.refusal(None, scenarios, list(self._stress)):
            raise refusal
        index = pd.RangeIndex(scenarios.returns.shape[1], name="path")
        return pd.DataFrame(scenarios.returns.T, index, pd.Index(scenarios.symbols, name="symbol"))

    def warnings(self) -> Iterator[str]:
        """Say what needs care in the tables so far."""
        return self._caveats.warnings()

    def _with_scenarios(self, books: Sequence[Book], given: tuple[int, int] | None) -> Iterator[tuple[Book, Scenarios]]:
        """Pair the books with scenarios. A series of forecasts skips the times at which a book's stock is gone."""
        measured, refusals = set(), {}
        for scenarios in self._scenarios(sorted({*held_in(books), *self._stress}), given):
            for book in books:
                if refusal := self._caveats.refusal(book, scenarios, list(self._stress)):
                    refusals[book.name] = refusal
                else:
                    measured.add(book.name)
                    self._caveats.note_prices(book, scenarios)
                    yield book, scenarios
        if never := refusals.keys() - measured:
            raise refusals[min(never)]

    def _scenarios(self, symbols: list[str], given: tuple[int, int] | None) -> Iterator[Scenarios]:
        stocks, request = self._stocks, self._request
        self._caveats.note_models(stocks.members[symbol].tracker.model.summary for symbol in symbols)
        for ahead in stocks.book_clock.aheads(stocks.times(given, request.every), request.horizon):
            self._caveats.add(ahead.warnings)
            for scenarios in stocks.scenarios(ahead, symbols, request, self._stress):
                self._caveats.note(scenarios, symbols)
                yield scenarios
