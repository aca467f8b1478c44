"""Setting up the graph that measures books on a finished run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.forecasting.batch import Wanted, stage_inputs
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.failures import Failure
from wismc_dist.market.lists.books import Book, held_in, named
from wismc_dist.portfolio.batch import BookGraph
from wismc_dist.portfolio.scenarios import check_size
from wismc_dist.portfolio.stress import checked_stress
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.results import Results
from wismc_dist.runs.status import is_stale
from wismc_dist.storage.location import Location


@dataclass(frozen=True)
class RunBooks:
    """A run, and the books to measure on it."""

    run: Results
    books: Sequence[Book]
    request: ForecastRequest

    def graph(self, scratch: Location, moves: Mapping[str, object]) -> BookGraph:
        """Match the books and any stress to the run's stocks. A book that holds a stock with no model fails."""
        check_size(len({*held_in(self.books), *moves}), self.request.paths)
        stocks: dict[str, Wanted] = {store.symbol: (store, None) for store in self.run.symbols()}
        manifest, matched, failures = self.run.manifest, [], {}
        for book in self.books:
            try:
                matched.append(book.matched(stocks, manifest.lacking))
            except InputError as error:
                failures[book.name] = Failure.of(book.name, "", error)
        graph = BookGraph(
            books=matched,
            stocks=stocks,
            request=self.request,
            scratch=scratch,
            stress=checked_stress(moves, stocks),
            ends_with_close=bool(manifest.drift),
            latest=max((span.last[:10], own.symbol) for own in self.run.symbols() if (span := read_summary(own).span)),
        )
        graph.results.failures |= failures
        return graph

    def add_bars(self, graph: BookGraph, inputs: Sequence[Location], layout: Mapping[str, Any]) -> None:
        """Store new bars where the workers can read them. Those that no book needs cannot fail one."""
        needed = set(graph.symbols)
        wanted, failures = stage_inputs(self.run, None, inputs, layout, graph.scratch / "bars")
        graph.stocks = {**graph.stocks, **{store.symbol: (store, source) for store, source in wanted}}
        if needed and not needed & {*(store.symbol for store, _ in wanted), *(own.symbol for own in failures)}:
            cause = f" {failures[0].reason}" if failures else ""
            raise InputError(f"None of the new bars are of {named(sorted(needed))}, which the books hold.{cause}")
        for failure in failures:
            graph.drop(failure)
        graph.results.warnings += [f"Left out: {own.reason}" for own in failures if own.symbol not in needed]

    def stale_warnings(self, graph: BookGraph, moment: datetime) -> Iterator[str]:
        """Warn of stocks in a refit's run that have no new bars, although their next session is over."""
        freshness = self.run.manifest.freshness
        without_bars = (symbol for symbol in graph.symbols if symbol in freshness and not graph.stocks[symbol][1])
        if stale := [symbol for symbol in without_bars if is_stale(freshness[symbol], moment)]:
            yield f"The figures of {named(stale)} are stale. Run the refit, or give the bars since then."
