"""The risk of books from a run, as a Dask graph.

The workers find each stock's hours, then follow its new bars, then write its column of the panel and forecast it, and
then correlate the panel's columns. The client only joins the laws. No process holds all the stocks' bars.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wismc_dist.fitted.loading import load_model
from wismc_dist.forecasting.batch import Wanted
from wismc_dist.forecasting.reach import Clock
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.failures import Failure
from wismc_dist.market.lists.books import Book, held_in, named
from wismc_dist.market.panel import PanelClock, leader_among
from wismc_dist.model.arrays import Floats
from wismc_dist.model.portfolio.correlation import Estimator
from wismc_dist.portfolio.book_clock import Ahead, BookClock, Times
from wismc_dist.portfolio.book_forecast import BookForecast
from wismc_dist.portfolio.caveats import Caveats
from wismc_dist.portfolio.member import MOST_DAYS_LATE
from wismc_dist.portfolio.scenarios import Dependence, Scenarios, Stress
from wismc_dist.portfolio.stock_tasks import Outlook, Survey, find_venues, forecast_stocks, survey_stocks
from wismc_dist.portfolio.stored_panel import StoredPanel, blocks_of, chunk_width
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.location import Location

_SHARE_OF_A_SURVEY = 0.15  # of a stock's work


@dataclass
class BookResults:
    """The forecasts of the books that could be measured, and why the others could not."""

    forecasts: list[BookForecast] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)  # by book
    warnings: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class BookGraph:
    """One request's way through the graph. A stock that fails takes with it only the books that need it."""

    books: Sequence[Book]
    stocks: Mapping[str, Wanted]  # at least those that are held or stressed
    request: ForecastRequest
    scratch: Location
    stress: Stress = field(default_factory=dict)
    ends_with_close: bool = False  # whether the run's own last day is known to be over
    latest: tuple[str, str] = ("", "")  # the last date of any of the run's stocks, held or not, and that stock
    results: BookResults = field(default_factory=BookResults)

    @property
    def symbols(self) -> list[str]:
        """The stocks that the books which are left depend on."""
        return sorted({*held_in(self.books), *self.stress}) if held_in(self.books) else []

    def drop(self, failure: Failure) -> None:
        """Fail the books that depend on a stock."""
        for book in self.books:
            if failure.symbol in book.held or failure.symbol in self.stress:
                reason = f"Its risk is unknown, because {failure}"
                self.results.failures[book.name] = Failure(book.name, reason, failure.kind)
        self.books = [book for book in self.books if book.name not in self.results.failures]

    def flow(self) -> Flow:
        """Return the `BookResults`."""
        if not (venues := (yield from self._for_each_stock(find_venues, 0.0))):
            return self.results
        book_clock = BookClock(Clock(load_model(self.stocks[leader_among(venues)][0])))
        surveys: list[Survey] = yield from self._for_each_stock(
            survey_stocks, _SHARE_OF_A_SURVEY, book_clock.grid, self.request
        )
        if not surveys:
            return self.results

        day_over = self.ends_with_close and not any(own.has_new_bars for own in surveys)
        times = Times(np.array([max(own.last for own in surveys)]), np.array([day_over]))
        if self._is_current(book_clock.stamps(times.time)[0].date().isoformat()):
            caveats = Caveats(book_clock)
            caveats.note_models(own.summary for own in surveys)
            clock = PanelClock(book_clock.grid, np.unique(np.concatenate([own.days for own in surveys])))
            yield from self._forecast(book_clock, clock, times, caveats)
            self.results.warnings += [*caveats.warnings(), *(text for own in surveys for text in own.warnings)]
        return self.results

    def _forecast(self, book_clock: BookClock, clock: PanelClock, times: Times, caveats: Caveats) -> Flow:
        """Fill the panel, and measure the books over each horizon."""
        aheads = book_clock.aheads(times, self.request.horizon)
        panel = StoredPanel.create(self.scratch / "panel.zarr", clock, len(self.symbols))
        found = yield [
            Task(forecast_stocks, (own, panel, block, aheads, self.request), (1 - _SHARE_OF_A_SURVEY) * len(own))
            for block, own in self._blocks()
        ]
        outlooks = dict(zip(self.symbols, (outlook for block in found for outlook in block), strict=True))

        correlations, (rows,) = dict[Estimator, Floats](), clock.rows_by(times.time).tolist()
        for at, ahead in enumerate(aheads):
            if (estimator := book_clock.estimator(ahead.horizon)) not in correlations:
                correlations[estimator] = yield from panel.correlation_flow(estimator, rows)
            dependence = _dependence(outlooks, correlations[estimator], ahead, clock)
            laws = {symbol: law for symbol, own in outlooks.items() if (law := own.laws[at])}
            (heading,) = book_clock.headings(ahead)
            self._measure(Scenarios.drawn(heading, laws, dependence, self.request, self.stress), ahead, caveats)
        places = {book.name: at for at, book in enumerate(self.books)}
        self.results.forecasts.sort(key=lambda own: places[own.row["book"]])

    def _is_current(self, date: str) -> bool:
        """Warn if the needed stocks all end before another of the run's does, and fail them if long before."""
        (last, other), symbols = self.latest, self.symbols
        if date >= last:
            return True
        behind = f"The bars of {named(symbols)} end on {date}, and those of {other} on {last}."
        if np.busday_count(date, last) <= MOST_DAYS_LATE:
            self.results.warnings.append(f"{behind} The figures are from the first date, and know nothing since.")
            return True
        for symbol in symbols:
            self.drop(Failure(symbol, f"{behind} Give the bars since then."))
        return False

    def _blocks(self) -> list[tuple[range, list[Wanted]]]:
        symbols = self.symbols
        blocks = blocks_of(len(symbols), chunk_width(len(symbols)))
        return [(block, [self.stocks[symbols[at]] for at in block]) for block in blocks]

    def _for_each_stock(self, function: Callable[..., Any], work: float, *arguments: object) -> Flow:
        """Return a task's result for each of the stocks that are still needed afterwards, in their order."""
        asked = self.symbols
        found = yield [Task(function, (own, *arguments), work * len(own)) for _, own in self._blocks()]
        by_symbol = dict(zip(asked, (result for block in found for result in block), strict=True))
        for failure in (own for own in by_symbol.values() if isinstance(own, Failure)):
            self.drop(failure)
        return [by_symbol[symbol] for symbol in self.symbols]

    def _measure(self, scenarios: Scenarios, ahead: Ahead, caveats: Caveats) -> None:
        caveats.note(scenarios, scenarios.symbols)  # the failures name those that are gone
        caveats.add(ahead.warnings)
        for book in self.books:
            if refusal := caveats.refusal(book, scenarios, list(self.stress)):
                self.results.failures[book.name] = Failure.of(book.name, "", refusal)
            else:
                caveats.note_prices(book, scenarios)
                forecast = BookForecast.of(book, scenarios, self.request.confidence, until=int(ahead.last[0]))
                self.results.forecasts.append(forecast)


def _dependence(outlooks: Mapping[str, Outlook], running: Floats, ahead: Ahead, clock: PanelClock) -> Dependence:
    (days_over,) = clock.days_before(ahead.first)
    return Dependence.of(
        standings={symbol: own.standing for symbol, own in outlooks.items()},
        running=running,
        daily=np.column_stack([own.daily[:days_over] for own in outlooks.values()]),
        share_of_day=ahead.share_of_day[0],
    )
