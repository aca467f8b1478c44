"""Running a backtest from its sources to its finished folder."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from wismc_dist.backtesting.book_folds import books_digest
from wismc_dist.backtesting.book_walk import BookWalk
from wismc_dist.backtesting.stock_walk import StockWalk
from wismc_dist.calibration.inputs import gather_sources, unmatched
from wismc_dist.errors import InputError
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.market.ingest import Frame
from wismc_dist.market.lists.books import held_in
from wismc_dist.market.lists.positions import read_books
from wismc_dist.market.store import Source
from wismc_dist.portfolio.scenarios import check_size
from wismc_dist.runs.backtest_summary import BacktestSummary
from wismc_dist.runs.backtests import BacktestManifest, BacktestStore
from wismc_dist.runtime.cluster import connect
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked
from wismc_dist.storage.tables import table_writer, write_frame

if TYPE_CHECKING:
    from distributed import Client


def backtest_job(
    job: BacktestJob,
    write_report: Callable[[Location, BacktestSummary], None],
    frames: Sequence[Frame] = (),
    client: "Client | None" = None,
    show_progress: bool = True,
) -> BacktestSummary:
    """Run a backtest, or what is missing of it, and return its summary."""
    job = _as_published(job) if job.horizon.closes else job
    books = [] if job.positions is None else read_books(job.positions_source)
    check_size(len(held_in(books)))
    with locked(folder := job.folder):
        store, now = BacktestStore(folder), datetime.now(UTC).isoformat(timespec="seconds")
        if stored := store.manifest():
            job = job.continuing(stored["job"])
        store.check_job(job.recorded(), positions := books_digest(books) if books else "", job.overwrite)
        sources, failures = _sources(job, store, frames)
        walk = (partial(BookWalk.of, books) if books else StockWalk.of)(sources, failures, job, store.place)
        folds = walk.by_symbol
        manifest: BacktestManifest = {
            "job": job.recorded(),
            "time": now,
            "data": {source.symbol: source.digest for source in sources if source.symbol in folds},
            "folds": {symbol: [fold.name for fold in own] for symbol, own in folds.items()},
            "finished": False,
        }
        if books:
            manifest |= {"positions": positions, "books": list(walk.book_records)}
        with connect(job, client, sum(map(len, folds.values()))) as joined:
            store.write(manifest)
            symbols, failures = walk.run(job, joined, show_progress)
        require_any(symbols, failures := sorted(failures))
        summary = BacktestSummary(symbols=symbols, failures=failures, job=manifest["job"], time=now)
        with table_writer(folder / "forecasts.parquet", ()) as writer:
            for table in walk.forecasts(symbols):
                writer.write(pa.Table.from_pandas(table, preserve_index=False))
        write_frame(folder / "exceptions.csv", summary.exceptions(), keys=())
        (folder / "summary.json").write_json(summary.recorded())
        write_report(folder, summary)
        store.write({**manifest, "finished": True})
    return summary


def _as_published(job: BacktestJob) -> BacktestJob:
    """Make a backtest at closes forecast as a nightly job does: once a day, and by default with as many paths."""
    if isinstance(job.every, int):
        raise InputError(
            f"A backtest of --horizon {job.horizon.written} forecasts once at each close, as a nightly job does, and "
            f"not every {job.every:,} bars. Leave out --every."
        )
    return job if "paths" in job.model_fields_set else job.model_copy(update={"paths": ForecastRequest().paths})


def _sources(job: BacktestJob, store: BacktestStore, frames: Sequence[Frame]) -> tuple[list[Source], list[Failure]]:
    sources, failures = gather_sources(job, frames, lambda symbol, own: store.check_data({symbol: own}, job.overwrite))
    lost = dict.fromkeys(store.digests())
    store.check_data(lost | {source.symbol: source.digest for source in sources}, job.overwrite)
    return sources, failures + unmatched(job, sources, failures)
