"""The graph of a backtest of single stocks: calibrate and forecast each fold, and judge each stock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from wismc_dist.backtesting.fold_forecasts import forecast_fold, is_stored
from wismc_dist.backtesting.folds import Fold, folds_of
from wismc_dist.backtesting.judging import forecasts_of, judge_symbol
from wismc_dist.backtesting.walking import walking_flow, walks, work_of, worker_access
from wismc_dist.calibration.task_order import CLOSING_WORK
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.failures import Failure, for_each_symbol, require_any
from wismc_dist.market.store import Source
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.runtime.graph import Flow, Task, run_flows
from wismc_dist.runtime.progress import Progress, progress_display
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class StockWalk:
    """Each stock's folds, and the stocks that have none."""

    by_symbol: Mapping[str, Sequence[Fold]]
    failures: Sequence[Failure]
    book_records: ClassVar[Sequence[str]] = ()

    @classmethod
    def of(cls, sources: Sequence[Source], failures: list[Failure], job: BacktestJob, store: Location) -> "StockWalk":
        """Cut each stock's days into folds."""
        cut, uncut = for_each_symbol(sources, lambda source: list(folds_of(source, job, store)))
        require_any(cut, failures + uncut)
        return cls({own[0].bars.symbol: own for own in cut}, failures + uncut)

    def run(self, job: BacktestJob, client: "Client", show: bool) -> tuple[list[SymbolBacktest], list[Failure]]:
        """Take every fold through the graph, and then judge each symbol none of whose folds failed."""
        every = [fold for own in self.by_symbol.values() for fold in own]
        access = worker_access(every, job)
        with progress_display("Backtesting", work_of(every), show) as progress:
            flows = (_forecasting_flow(own, progress) for own in walks(every))
            outcomes = run_flows(client, flows, progress, job.wait, access)
            failed = {failure.symbol: failure for failure in sorted(filter(None, outcomes), reverse=True)}
            flows = (_judging_flow(own, job.window) for symbol, own in self.by_symbol.items() if symbol not in failed)
            judged = list(run_flows(client, flows, progress, job.wait, access))
        symbols = sorted((own for own in judged if isinstance(own, SymbolBacktest)), key=lambda own: own.symbol)
        return symbols, [*self.failures, *failed.values(), *(own for own in judged if isinstance(own, Failure))]

    def forecasts(self, symbols: Sequence[SymbolBacktest]) -> Iterator[pd.DataFrame]:
        """Yield the table of each symbol that was judged."""
        one_zone = len({tested.zone for tested in symbols}) == 1
        return (forecasts_of(self.by_symbol[tested.symbol], zoned=one_zone) for tested in symbols)


def _forecasting_flow(folds: Sequence[Fold], progress: Progress) -> Flow:
    if all((yield [Task(is_stored, (fold.place,)) for fold in folds])):
        progress.skip(work_of(folds))
        return None
    return (yield from walking_flow(folds, progress, lambda *fitted: [Task(forecast_fold, fitted, CLOSING_WORK)]))


def _judging_flow(folds: Sequence[Fold], window: int) -> Flow:
    try:
        (tested,) = yield [Task(judge_symbol, (folds, window))]
    except InputError as error:
        return Failure.of(folds[0].bars.symbol, folds[0].bars.origin, error)
    return tested
