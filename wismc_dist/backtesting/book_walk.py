"""The graph of a backtest of books: calibrate each stock's windows, forecast each fold, and judge each book."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from wismc_dist.backtesting.book_folds import BookFold, book_folds
from wismc_dist.backtesting.book_forecasts import forecast_books
from wismc_dist.backtesting.book_judging import book_tables, judge_books
from wismc_dist.backtesting.fold_forecasts import is_stored
from wismc_dist.backtesting.folds import Fold
from wismc_dist.backtesting.walking import walking_flow, walks, work_of, worker_access
from wismc_dist.calibration.task_order import CLOSING_WORK
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.market.lists.books import Book, held_in
from wismc_dist.market.store import Source
from wismc_dist.portfolio.scenarios import check_size
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task, run_flows
from wismc_dist.runtime.progress import progress_display
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class BookWalk:
    """Some books, and the folds through which to walk them."""

    books: Sequence[Book]
    folds: Sequence[BookFold]
    warnings: Sequence[str]  # of stocks, each behind its symbol

    @classmethod
    def of(
        cls,
        books: Sequence[Book],
        sources: Sequence[Source],
        failures: Sequence[Failure],
        job: BacktestJob,
        store: Location,
    ) -> "BookWalk":
        """Match the books to the stocks that were read, and cut those that they hold into folds."""
        by_symbol, reasons = {own.symbol: own for own in sources}, {own.symbol: own.reason for own in failures}
        books = [book.matched(by_symbol, reasons) for book in books]
        if empty := [book for book in books if not book.held]:
            raise InputError(f"The book {empty[0].name} holds nothing, so it has no risk to test. Leave it out.")
        check_size(len(held := held_in(books)), job.paths)
        return cls(books, *book_folds(books, {symbol: by_symbol[symbol] for symbol in held}, job, store))

    @property
    def by_symbol(self) -> dict[str, list[Fold]]:
        """Each stock's folds."""
        folds: dict[str, list[Fold]] = {}
        for own in (own for fold in self.folds for own in fold.stocks):
            folds.setdefault(own.bars.symbol, []).append(own)
        return folds

    @property
    def book_records(self) -> list[str]:
        """The names of the records of the forecasts."""
        return [fold.name for fold in self.folds]

    def run(self, job: BacktestJob, client: "Client", show: bool) -> tuple[list[SymbolBacktest], list[Failure]]:
        """Do what is not stored yet, and judge each book. A stock that cannot be fitted stops them all."""
        every = [fold for own in self.by_symbol.values() for fold in own]
        with progress_display("Backtesting", work_of(every), show) as progress:
            run = partial(run_flows, client, progress=progress, patience=job.wait, access=worker_access(every, job))
            missing = [fold for fold in run(map(_if_missing, self.folds)) if fold]
            wanted, stores = {own.name for fold in missing for own in fold.stocks}, dict[str, SymbolStore]()

            def keep(fold: Fold, store: SymbolStore) -> list[Task]:
                stores[fold.name] = store
                return []

            needed = [own for own in walks(every) if wanted & {fold.name for fold in own}]
            progress.skip(work_of(every) - sum(map(work_of, needed)))
            if failures := sorted(filter(None, run(walking_flow(own, progress, keep) for own in needed))):
                require_any([], failures[:1])
            list(run(_forecasting_flow(fold, [stores[own.name] for own in fold.stocks]) for fold in missing))
            (judged,) = run([_judging_flow(self.books, self.folds)])
        pairs = zip(judged, self.books, strict=True)
        tested = [self._warned(own, book) for own, book in pairs if isinstance(own, SymbolBacktest)]
        return tested, [own for own in judged if isinstance(own, Failure)]

    def forecasts(self, tested: Sequence[SymbolBacktest]) -> Iterator[pd.DataFrame]:
        """Yield the table of each book that was judged."""
        return book_tables((own.symbol for own in tested), self.folds)

    def _warned(self, tested: SymbolBacktest, book: Book) -> SymbolBacktest:
        own = [text for text in self.warnings if text.partition(": ")[0] in book.held]
        return replace(tested, warnings=own + tested.warnings)


def _if_missing(fold: BookFold) -> Flow:
    (stored,) = yield [Task(is_stored, (fold.place,))]
    return None if stored else fold


def _forecasting_flow(fold: BookFold, stores: list[SymbolStore]) -> Flow:
    yield [Task(forecast_books, (fold, stores), CLOSING_WORK * len(stores))]


def _judging_flow(books: Sequence[Book], folds: Sequence[BookFold]) -> Flow:
    (judged,) = yield [Task(judge_books, (books, folds))]
    return judged
