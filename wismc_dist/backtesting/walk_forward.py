"""Running a backtest from its sources to its finished folder."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import TYPE_CHECKING

import pyarrow as pa

from wismc_dist.backtesting.fold_forecasts import forecast_fold, is_stored
from wismc_dist.backtesting.folds import Fold, folds_of
from wismc_dist.backtesting.judging import forecasts_of, judge_symbol
from wismc_dist.calibration.inputs import gather_sources, unmatched
from wismc_dist.calibration.task_order import CLOSING_WORK, expected_work, grid_flow
from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.bars import Bars
from wismc_dist.market.failures import Failure, for_each_symbol, require_any
from wismc_dist.market.ingest import Frame
from wismc_dist.market.sessions.trading_days import SeasonsError
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.runs.backtest_summary import BacktestSummary, SymbolBacktest
from wismc_dist.runs.backtests import BacktestManifest, BacktestStore
from wismc_dist.runs.store import MARKET_NAME
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import Flow, Task, run_flows
from wismc_dist.runtime.progress import Progress, progress_display
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked
from wismc_dist.storage.tables import table_writer, write_frame

if TYPE_CHECKING:
    from distributed import Client

Folds = dict[str, list[Fold]]  # by symbol


def backtest_job(
    job: BacktestJob,
    write_report: Callable[[Location, BacktestSummary], None],
    frames: Sequence[Frame] = (),
    client: "Client | None" = None,
    show_progress: bool = True,
) -> BacktestSummary:
    """Run a backtest, or what is missing of it, and return its summary."""
    job = _as_published(job) if job.horizon.closes else job
    with locked(folder := job.folder):
        store, now = BacktestStore(folder), datetime.now(UTC).isoformat(timespec="seconds")
        store.check_job(job.recorded(), job.overwrite)
        sources, failures = _sources(job, store, frames)
        cut, uncut = for_each_symbol(sources, lambda source: list(folds_of(source, job, store.place)))
        require_any(cut, failures := failures + uncut)
        folds = {own[0].bars.symbol: own for own in cut}
        manifest: BacktestManifest = {
            "job": job.recorded(),
            "time": now,
            "data": {source.symbol: source.digest for source in sources if source.symbol in folds},
            "folds": {symbol: [fold.name for fold in own] for symbol, own in folds.items()},
            "finished": False,
        }
        with connect(job, client, sum(map(len, cut))) as joined:
            store.write(manifest)
            symbols, failed = _run(job, joined, folds, show_progress)
        require_any(symbols, failures := sorted(failures + failed))
        summary = BacktestSummary(symbols=symbols, failures=failures, job=manifest["job"], time=now)
        one_zone = len({tested.zone for tested in symbols}) == 1
        with table_writer(folder / "forecasts.parquet", ()) as writer:
            for tested in symbols:
                table = forecasts_of(folds[tested.symbol], zoned=one_zone)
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
    def keep(bars: Bars) -> Source:
        store.check_data({bars.symbol: bars.digest}, job.overwrite)
        return MarketStore.create(store.folder / MARKET_NAME).put(bars)

    sources, failures = gather_sources(job, frames, keep)
    lost = dict.fromkeys(store.digests())
    store.check_data(lost | {source.symbol: source.digest for source in sources}, job.overwrite)
    return sources, failures + unmatched(job, sources, failures)


def _run(job: BacktestJob, client: "Client", folds: Folds, show: bool) -> tuple[list[SymbolBacktest], list[Failure]]:
    """Take every fold through the graph, and then judge each symbol none of whose folds failed."""
    every = [fold for own in folds.values() for fold in own]
    one_per_store = {fold.bars.place.parent.parent: fold.bars.place for fold in every}
    access = WorkerAccess(tuple(one_per_store.values()), job.folder)
    with progress_display("Backtesting", sum(expected_work(fold.plan) for fold in every), show) as progress:
        outcomes = run_flows(
            client, (_walking_flow(own, progress) for own in _walks(every)), progress, job.wait, access
        )
        failed = {failure.symbol: failure for failure in sorted(filter(None, outcomes), reverse=True)}
        flows = (_judging_flow(own, job.window) for symbol, own in folds.items() if symbol not in failed)
        judged = list(run_flows(client, flows, progress, job.wait, access))
    symbols = sorted((own for own in judged if isinstance(own, SymbolBacktest)), key=lambda own: own.symbol)
    return symbols, [*failed.values(), *(own for own in judged if isinstance(own, Failure))]


def _walks(folds: list[Fold]) -> list[list[Fold]]:
    """Group the folds that follow each other. The groups run side by side."""
    firsts = [at for at, fold in enumerate(folds) if not fold.follows]
    return [folds[first:stop] for first, stop in pairwise([*firsts, len(folds)])]


def _walking_flow(folds: list[Fold], progress: Progress) -> Flow:
    """Calibrate each window from the one before, and forecast from it. Return the failure, if there is one."""
    source = folds[0].bars
    try:
        if all((yield [Task(is_stored, (fold,)) for fold in folds])):
            progress.skip(sum(expected_work(fold.plan) for fold in folds))
            return None
        before = None
        for fold in folds:
            plan = fold.plan.after(before, walk=True) if before else fold.plan
            progress.skip(expected_work(fold.plan) - expected_work(plan))
            yield from grid_flow(plan, progress, fold.request.horizon)
            yield [Task(forecast_fold, (fold, before := plan.store), CLOSING_WORK)]
    except StoreError:
        raise
    except SeasonsError as error:
        remedy = "Raise --window" if error.lacks == "days" else "Give shorter bars"
        return Failure.of(source.symbol, source.origin, InputError(f"{error.cause} {remedy}, or give --plain."))
    except WismcError as error:
        return Failure.of(source.symbol, source.origin, error)
    return None


def _judging_flow(folds: list[Fold], window: int) -> Flow:
    try:
        (tested,) = yield [Task(judge_symbol, (folds, window))]
    except InputError as error:
        return Failure.of(folds[0].bars.symbol, folds[0].bars.origin, error)
    return tested
