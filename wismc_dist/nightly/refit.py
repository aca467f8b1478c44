"""The nightly refit: take in new bars, refit what changed, and publish it in one atomic step."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from wismc_dist.calibration.calibrate import Session, publish, run_plans
from wismc_dist.calibration.inputs import gather_sources, unmatched
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Cell
from wismc_dist.market.failures import Failure, for_each_symbol, require_any
from wismc_dist.market.reading.files import NoFilesError, expand
from wismc_dist.market.store import MarketStore, Source, is_store
from wismc_dist.market.window import windowed
from wismc_dist.nightly.forecast_history import ForecastHistory
from wismc_dist.nightly.history import History
from wismc_dist.runs.dated_runs import DatedRuns
from wismc_dist.runs.nightly_pointer import latest_run, point_at
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import MARKET_NAME, STORE_NAME, RunStore, SymbolStore
from wismc_dist.storage.lock import locked
from wismc_dist.storage.records import read_attrs

logger = logging.getLogger(__name__)


class Night(NamedTuple):
    """The latest run, and whether this refit wrote it."""

    results: Results
    written: bool


def refit_job(job: Job, session: Session, write_history: Callable[[History, ForecastHistory], None]) -> Night:
    """Run one night. Repeating it, or running it again after a kill, is safe."""
    with locked(job.folder):
        if RunStore.at(job.folder).place.exists():
            raise InputError(f"{job.folder} holds a single run. Give the refit an 'out' of its own.")
        nights = DatedRuns(job.folder)
        latest = latest_run(job.folder)
        previous, history = Results.open(job.folder / latest) if latest else None, History(job.folder, latest)
        forecasts = ForecastHistory(job.folder, latest)
        sources, days, failures = _take_in(job)
        plans = _plans(job, sources, previous)
        written = not (previous and _nothing_new(job, plans, failures, previous))
        if written:
            folder = job.folder / (name := nights.begin(max(days)))
            results = run_plans(
                job, folder, [replace(plan, run=folder / STORE_NAME) for plan in plans], failures, session
            )
            previous = _with_drift(
                results, name, history, forecasts, {plan.source.symbol for plan in plans if not plan.carry}
            )
            publish(previous, session)
            history.write()
            forecasts.write()
            point_at(job.folder, name, results.manifest.time)
        write_history(history, forecasts)
        nights.prune(job.keep, history.runs)
    assert previous is not None
    return Night(previous, written)


def _take_in(job: Job) -> tuple[list[Source], list[str], list[Failure]]:
    """Merge the inputs into the market store, and cut every stored symbol to its window.

    A symbol whose file is broken keeps its stored bars. Return the symbols, their last days, and the failures.
    """
    inputs, market = [], MarketStore.create(job.folder / MARKET_NAME)
    for name in job.inputs:
        try:
            inputs += [name] if is_store(job.locate(name)) or expand(job.locate(name)) else []
        except NoFilesError:
            logger.info("%s has no files tonight.", job.locate(name))
    reading = job.model_copy(update={"inputs": tuple(inputs), "conflicts": job.conflicts or "latest"})
    new, failures = gather_sources(reading, (), market.merge) if inputs or not job.inputs else ([], [])
    found = {
        source.symbol: source for source in (*market.sources(), *new) if not job.symbols or source.symbol in job.symbols
    }
    failures += unmatched(job, found.values(), failures)
    windows, uncut = for_each_symbol(
        map(found.__getitem__, sorted(found)),
        lambda source: windowed(source, job.settings_for(source.symbol), job.window),
    )
    require_any(windows, failures := failures + uncut)
    sources, days = map(list, zip(*windows, strict=True))
    return sources, days, list({failure.symbol: failure for failure in failures}.values())


def _plans(job: Job, sources: list[Source], previous: Results | None) -> list[SymbolPlan]:
    """Plan to carry over each symbol whose data and settings are unchanged, and to prefer yesterday's cells."""
    stores = {store.entry.symbol: store for store in previous.symbols()} if previous else {}
    before = Job(**previous.manifest.job) if previous else job
    plans = []
    for source in sources:
        plan = SymbolPlan(source, job.settings_for(source.symbol), job.folder, job.task_size)
        if store := stores.get(source.symbol):
            same = store.entry.data == source.digest and before.settings_for(source.symbol) == plan.settings
            plan = replace(plan, prefer=_cells_of(store), carry=store if same else None)
        plans.append(plan)
    return plans


def _cells_of(store: SymbolStore) -> tuple[tuple[str, Cell], ...]:
    fits = {series: read_attrs(store.place / name) for series, name in store.entry.fits.items()}
    return tuple((series, Cell(*map(fit["result"].get, Cell._fields))) for series, fit in fits.items() if fit)


def _nothing_new(job: Job, plans: list[SymbolPlan], failures: list[Failure], previous: Results) -> bool:
    manifest = previous.manifest
    return (
        all(plan.carry for plan in plans)
        and job.recorded().get("forecast") == manifest.job.get("forecast")
        and len(plans) == len(manifest.entries)
        and sorted(failures) == manifest.failures
    )


def _with_drift(
    results: Results, name: str, history: History, forecasts: ForecastHistory, refitted: set[str]
) -> Results:
    failed, drift = dict(results.manifest.failures), dict[str, dict[str, object]]()
    for store in results.symbols():
        stale = ["stale: its new data could not be read"] if store.symbol in failed else []
        flags = {"returns": stale + forecasts.add(name, results, store), "volume": stale}
        drift[store.symbol] = {
            series: history.add(name, store.fit(series)["result"], store.symbol in refitted, flags[series])
            for series in store.entry.fits
        }
    return replace(results, manifest=replace(results.manifest, drift=drift))
