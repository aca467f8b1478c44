"""The order of one symbol's tasks: prepare, survey and simulate until nothing is missing, analyse, draw."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.tasks.joint_model import analyse
from wismc_dist.calibration.tasks.prepare_series import prepare
from wismc_dist.calibration.tasks.publish_forecasts import Publication, check_horizons, publish_forecasts
from wismc_dist.calibration.tasks.resume import survey
from wismc_dist.calibration.tasks.simulate_batch import simulate_batch
from wismc_dist.errors import StoreError, WismcError
from wismc_dist.jobs.forecast_request import Horizons
from wismc_dist.market.failures import Failure
from wismc_dist.runs.store import Entry, SymbolStore
from wismc_dist.runtime.graph import Flow, Task, run_here
from wismc_dist.runtime.progress import Progress

PageWriter = Callable[[SymbolStore], None]
CLOSING_WORK = 300_000_000  # the steps after the grid, in simulated bars
# Of the full grid's replications, typically: a race or a walk, a final on paths, and the check of a kept cell's paths.
_RACED_SHARE, _FINAL_SHARE, _KEPT_SHARE = 0.2, 0.4, 0.06
_MANY_SYMBOLS, _MOST_FOR_ONE_TASK = 8, 800_000_000  # in simulated bars: about 4 s
_CROWD = 256  # symbols: as tasks, they keep more cores busy than one scheduler can feed with their parts


class Closing(NamedTuple):
    """What is done with a symbol once it is fitted."""

    write_page: PageWriter
    publication: Publication | None
    sequel: Task | None = None  # the caller's own, which comes last and gets the symbol's store as its first argument


class Finished(NamedTuple):
    """A symbol's records, and the result of any sequel."""

    entry: Entry
    sequel: Any


def expected_work(plan: SymbolPlan) -> float:
    """Estimate the cost of a symbol with nothing stored, in simulated bars."""
    share = _RACED_SHARE if plan.settings.search == "race" or plan.warm_starts else 1.0
    if plan.settings.scored == "paths":
        share = _KEPT_SHARE if plan.warm_starts else share + _FINAL_SHARE
    return share * plan.work(sum(map(plan.replications, plan.settings.series))) + CLOSING_WORK


def symbol_flows(
    plans: Sequence[SymbolPlan], closing_of: Callable[[str], Closing], progress: Progress
) -> Iterator[Flow]:
    """Yield flows that each return a `Finished` or a `Failure`. The longest come first, so that none ends alone."""
    for plan in sorted(plans, key=expected_work, reverse=True):
        yield _symbol_flow(plan, closing_of(plan.source.symbol), progress, len(plans))


def _symbol_flow(plan: SymbolPlan, closing: Closing, progress: Progress, symbols: int) -> Flow:
    try:
        if _is_one_task(plan, symbols):
            ((finished, tasks),) = yield [Task(whole_symbol, (plan, closing), expected_work(plan))]
            progress.tasks += tasks
            return finished
        return (yield from _steps(plan, closing, progress))
    except StoreError:
        raise
    except WismcError as error:
        progress.skip(CLOSING_WORK)
        return Failure.of(plan.source.symbol, plan.source.origin, error)


def _is_one_task(plan: SymbolPlan, symbols: int) -> bool:
    if symbols >= _CROWD and not plan.task_size:
        return True
    return symbols >= _MANY_SYMBOLS and bool(plan.carry or expected_work(plan) <= _MOST_FOR_ONE_TASK)


def whole_symbol(plan: SymbolPlan, closing: Closing) -> tuple[Finished, Counter[str]]:
    """Take all the steps of a fit on one worker, which spares the client twenty tasks or more. Count them."""
    progress = Progress()
    return run_here(_steps(plan, closing, progress), progress), progress.tasks


def _steps(plan: SymbolPlan, closing: Closing, progress: Progress) -> Flow:
    write_page, publication, sequel = closing
    checked_first = publication.request.horizon if publication and not plan.warm_starts else ()  # to spare a search
    series = yield from grid_flow(plan, progress, checked_first)
    store = SymbolStore(plan.run, replace(plan.entry, fits={name: plan.entry.fits[name] for name in series}))
    yield [Task(analyse, (store, plan.settings, plan.copula, plan.bias), CLOSING_WORK / 2)]
    yield [
        Task(write_page, (store,), CLOSING_WORK / 2),
        *([Task(publish_forecasts, (store, publication, plan.settings.seed, plan.last_fit))] if publication else []),
    ]
    (result,) = (yield [sequel._replace(arguments=(store, *sequel.arguments))]) if sequel else [None]
    return Finished(store.entry, result)


def grid_flow(plan: SymbolPlan, progress: Progress, horizons: Horizons = ()) -> Flow:
    """Search the grid of each usable series, and return their names. Any ``horizons`` are checked first."""
    unspent = expected_work(plan) - CLOSING_WORK
    try:
        (series,) = yield [Task(prepare, (plan,))]
        yield [Task(check_horizons, (plan.store, horizons))] if horizons else []
        pending, previous = series, None
        while pending:
            surveys = yield [Task(survey, (plan, name)) for name in pending]
            if surveys == previous:
                raise StoreError(f"What the workers write to {plan.run} does not read back. Check the store.")
            batches = [batch for found in surveys for batch in found.batches]
            tasks = [Task(simulate_batch, (plan, batch), plan.work(len(batch))) for batch in batches]
            stored = 0 if previous else min(plan.work(sum(found.stored for found in surveys)), unspent)
            progress.skip(stored)
            unspent -= stored + sum(task.work for task in tasks)
            yield tasks
            pending, previous = [name for name, found in zip(pending, surveys, strict=True) if found.batches], surveys
    finally:
        progress.skip(unspent)
    return series
