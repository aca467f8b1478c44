"""A night's books: measure them on the latest run, store them, and score the earlier ones."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from wismc_dist.errors import StoreError, WismcError
from wismc_dist.evaluation.exception_log import main_confidence
from wismc_dist.forecasting.json_rows import json_rows
from wismc_dist.jobs.forecast_request import ForecastRequest, percent
from wismc_dist.jobs.job import Job
from wismc_dist.market.failures import Failure
from wismc_dist.market.lists.books import named
from wismc_dist.market.lists.positions import read_books
from wismc_dist.nightly.book_history import BookHistory, Holding, Published
from wismc_dist.nightly.book_scoring import scored
from wismc_dist.portfolio.batch import BookResults
from wismc_dist.portfolio.book_forecast import BookForecast
from wismc_dist.portfolio.of_run import RunBooks
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Freshness
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import scratch_folder

ALL_BOOKS = "positions"  # stands for the books when their file cannot be used


@dataclass(frozen=True, kw_only=True)
class BooksTonight:
    """What there is to say of the books in the morning."""

    history: BookHistory
    published: Sequence[Published] = ()
    failures: Mapping[str, str] = field(default_factory=dict)  # by book: why it has no figures
    warnings: Sequence[str] = ()

    @classmethod
    def after_failure(cls, history: BookHistory, reason: str) -> "BooksTonight":
        """Take the last figures for stale, since bars or positions may have come that they do not know."""
        stale = [own.model_copy(update={"status": "stale", "reason": reason}) for own in history.latest()]
        return cls(history=history, published=stale)

    @property
    def troubles(self) -> dict[str, tuple[str, str]]:
        """The status of each book that is not fresh, and its reason."""
        stale = {own.book: ("stale", own.reason) for own in self.published if own.status == "stale"}
        return stale | {book: ("failed", reason) for book, reason in self.failures.items()}

    @property
    def as_failures(self) -> list[Failure]:
        """The same, for the command's exit status."""
        return [Failure(f"book {book}", reason) for book, (_, reason) in self.troubles.items()]


def books_tonight(job: Job, run: Results, freshness: Mapping[str, Freshness], cluster: OnDemand) -> BooksTonight:
    """Do a night's work on the books. A fault in them costs nothing but their figures."""
    history = BookHistory.read(job.folder)
    history.put(scored(list(history.forecasts.values()), run, cluster))
    request = job.published_request()
    assert request is not None
    try:
        results = _measured(job, run, request.model_copy(update={"seed": job.seed}), cluster)
    except WismcError as error:
        if isinstance(error, StoreError) and not error.cause:  # such as a lost lock
            raise
        results = BookResults(failures={ALL_BOOKS: Failure.of(ALL_BOOKS, "", error)})
    level, stale = percent(main_confidence(request.confidence)), _stale(freshness, run)
    published = [_published(own, run, level, stale) for own in results.forecasts]
    if published:
        _record(
            history, published, is_over=all(own.holdings.keys() <= stale for own in published), failed=results.failures
        )
    return BooksTonight(
        history=history,
        published=published,
        failures={book: failure.reason for book, failure in results.failures.items()},
        warnings=[*results.warnings, *_of_history(history, run)],
    )


def _record(history: BookHistory, published: Sequence[Published], is_over: bool, failed: Collection[str]) -> None:
    """Replace what an earlier refit published from the same time, unless the session that followed is over.

    A book that has failed since keeps its forecast.
    """
    earlier = history.made_at(published[0].key[0])
    if not (earlier and (is_over or any(own.profit is not None for own in earlier))):
        keys = {own.key for own in published}
        history.put(published, withdrawn=[own for own in earlier if own.key not in keys and own.book not in failed])


def _measured(job: Job, run: Results, request: ForecastRequest, cluster: OnDemand) -> BookResults:
    books = RunBooks(run, read_books(job.positions_source), request)
    with scratch_folder(job.folder) as scratch:
        graph = books.graph(scratch, {})
        cluster.run_flow(graph.flow(), len(graph.symbols))
    return graph.results


def _stale(freshness: Mapping[str, Freshness], run: Results) -> set[str]:
    fresh = {symbol for symbol, own in freshness.items() if own["status"] == "fresh"}
    return {entry.symbol for entry in run.manifest.entries} - fresh


def _published(forecast: BookForecast, run: Results, level: str, stale: set[str]) -> Published:
    parts = forecast.contributions.set_index("symbol")
    behind = sorted({*forecast.absent, *(stale & forecast.since.keys())})
    return Published(
        figures=json_rows(pd.DataFrame([forecast.row]))[0],
        holdings={
            symbol: Holding(parts.at[symbol, "value"], since, parts.at[symbol, f"es_{level}"])
            for symbol, since in forecast.since.items()
        },
        until=forecast.until,
        status="stale" if behind else "fresh",
        reason=f"It holds {named(behind)}, whose bars are stale." if behind else "",
        run=run.folder.name,
    )


def _of_history(history: BookHistory, run: Results) -> Iterator[str]:
    """Name the damaged records, and the forecasts that became due tonight and could not be scored."""
    for day in history.damaged:
        yield f"{history.place / day} is damaged, so the history lacks the books of that day. Restore or delete it."
    today = run.folder.name[:10]
    for own in history.forecasts.values():
        if own.profit is None and str(own.figures["ends"])[:10] == today:
            yield (
                f"The forecast of the book {own.book} from {own.day} is not scored yet, since a stock that it held "
                f"has no trades on {today}."
            )
