"""Calibrating one stock's windows in turn, each from the one before."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from wismc_dist.backtesting.folds import Fold
from wismc_dist.calibration.task_order import expected_work, grid_flow
from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.jobs.job import BacktestJob
from wismc_dist.market.failures import Failure
from wismc_dist.market.sessions.trading_days import SeasonsError
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.runtime.progress import Progress

Afterwards = Callable[[Fold, SymbolStore], list[Task]]  # is given each calibrated window, and says what to do with it


def walks(folds: Sequence[Fold]) -> list[Sequence[Fold]]:
    """Group the folds that follow each other. The groups run side by side."""
    firsts = [at for at, fold in enumerate(folds) if not fold.follows]
    return [folds[first:stop] for first, stop in pairwise([*firsts, len(folds)])]


def work_of(folds: Sequence[Fold]) -> float:
    """Estimate the cost of some folds."""
    return sum(expected_work(fold.plan) for fold in folds)


def worker_access(folds: Sequence[Fold], job: BacktestJob) -> WorkerAccess:
    """Name one record of each market store, and the folder to write to."""
    one_per_store = {fold.bars.place.parent.parent: fold.bars.place for fold in folds}
    return WorkerAccess(tuple(one_per_store.values()), job.folder)


def walking_flow(folds: Sequence[Fold], progress: Progress, afterwards: Afterwards) -> Flow:
    """Take one group of folds through the graph. Return the failure, if there is one."""
    source = folds[0].bars
    try:
        before = None
        for fold in folds:
            plan = fold.plan.after(before, walk=True) if before else fold.plan
            progress.skip(expected_work(fold.plan) - expected_work(plan))
            yield from grid_flow(plan, progress, fold.request.horizon)
            yield afterwards(fold, before := plan.store)
    except StoreError:
        raise
    except SeasonsError as error:
        remedy = "Raise --window" if error.lacks == "days" else "Give shorter bars"
        return Failure.of(source.symbol, source.origin, InputError(f"{error.cause} {remedy}, or give --plain."))
    except WismcError as error:
        return Failure.of(source.symbol, source.origin, error)
    return None
