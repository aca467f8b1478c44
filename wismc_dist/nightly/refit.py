"""The nightly refit: take in new bars, refit what changed, and publish it in one atomic step."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from wismc_dist.calibration.calibrate import Reporters, publish, run_plans
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.market.failures import Failure, FailureKind, require_any
from wismc_dist.nightly.forecast_history import ForecastHistory
from wismc_dist.nightly.history import History
from wismc_dist.nightly.intake import Intake, take_in
from wismc_dist.runs.dated_runs import DatedRuns, number_of
from wismc_dist.runs.nightly_pointer import latest_run, point_at
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import STORE_NAME, Drift, Manifest, RunStore
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.lock import locked
from wismc_dist.storage.names import digest

_FULL_SEARCH_NIGHTS = 20  # a symbol's whole grid is searched once in so many nights, staggered by its hash


class Night(NamedTuple):
    """The latest run, and whether this refit wrote it. If not, tonight's warnings and failures stand only here."""

    results: Results
    written: bool
    warnings: list[str]
    failures: list[Failure]


def refit_job(job: Job, reporters: Reporters, write_history: Callable[[History, ForecastHistory], None]) -> Night:
    """Run one night. Repeating it, or running it again after a kill, is safe."""
    with locked(job.folder), ExitStack() as stack:
        cluster = OnDemand(job, reporters.client, WorkerAccess(folder=job.folder), stack)
        if RunStore.at(job.folder).place.exists():
            raise InputError(f"{job.folder} holds a single run. Give the refit an 'out' of its own.")
        nights, latest = DatedRuns(job.folder), latest_run(job.folder)
        previous = Results.open(job.folder / latest) if latest else None
        history, forecasts = History(job.folder, latest), ForecastHistory(job.folder, latest)
        intake = take_in(job, _symbols_of(previous.manifest) if previous else None, cluster)
        plans, refused = _plans(job, intake, previous)
        failures = sorted(intake.failures + refused)
        require_any(plans, failures)
        if written := not (previous and _nothing_new(job, plans, failures, intake, previous.manifest)):
            intake.ledger.write()
            name = nights.begin(max(window.last for window in intake.windows.values()))
            plans = _following(job, plans, previous, cluster) if previous else plans
            plans = [replace(plan, run=job.folder / name / STORE_NAME) for plan in plans]
            joined = replace(reporters, client=cluster.client(len(plans)))
            results = run_plans(job, job.folder / name, plans, failures, joined)
            stack.close()
            refitted = {plan.source.symbol for plan in plans if not plan.carry}
            manifest = replace(
                results.manifest,
                drift=_drift(results, intake, refitted, history, forecasts),
                waiting=intake.waiting,
                refused=_refused(job, intake, results.manifest),
            )
            previous = replace(results, manifest=manifest)
            publish(previous, reporters)
            history.write()
            forecasts.write()
            point_at(job.folder, name, results.manifest.time)
        write_history(history, forecasts)
        nights.prune(job.keep, history.runs)
    assert previous is not None
    flags = {symbol: "; ".join(own) for symbol, own in intake.flags.items() if own} | intake.waiting
    warnings = [f"{symbol}: {flag}" for symbol, flag in flags.items()]
    return Night(results=previous, written=written, warnings=warnings, failures=failures + intake.overdue)


def _symbols_of(manifest: Manifest) -> set[str]:
    return {*(entry.symbol for entry in manifest.entries), *manifest.waiting, *manifest.refused}


def _attempt(job: Job, intake: Intake, symbol: str) -> str:
    """Hash what decides whether a symbol can be fitted."""
    horizons = job.forecast and [horizon.written for horizon in job.forecast]
    return digest(intake.windows[symbol].source.digest, job.settings_for(symbol).model_dump(), horizons)


def _refused(job: Job, intake: Intake, manifest: Manifest) -> dict[str, str]:
    """Note the symbols whose data would not fit, so that the same data is not tried again."""
    ours = {failure.symbol for failure in manifest.failures if failure.kind is FailureKind.INTERNAL}
    unfitted = intake.windows.keys() - {entry.symbol for entry in manifest.entries} - ours
    return {symbol: _attempt(job, intake, symbol) for symbol in sorted(unfitted)}


def _plans(job: Job, intake: Intake, previous: Results | None) -> tuple[list[SymbolPlan], list[Failure]]:
    """Plan to carry over the result or the failure of each unchanged symbol."""
    stores = {store.symbol: store for store in previous.symbols()} if previous else {}
    before = Job(**previous.manifest.job) if previous else job
    plans, refused = [], []
    for symbol, window in intake.windows.items():
        if previous and previous.manifest.refused.get(symbol) == _attempt(job, intake, symbol):
            refused += [
                own for own in previous.manifest.failures if own.symbol == symbol and own not in intake.failures
            ]
            continue
        plan = SymbolPlan(
            source=window.source, settings=job.settings_for(symbol), run=job.folder, task_size=job.task_size
        )
        store = stores.get(symbol)
        same = store and store.entry.data == window.source.digest and before.settings_for(symbol) == plan.settings
        plans.append(replace(plan, carry=store) if same else plan)
    return plans, refused


def _following(job: Job, plans: list[SymbolPlan], previous: Results, cluster: OnDemand) -> list[SymbolPlan]:
    """Have each plan prefer yesterday's cells, and walk from them if it may. The workers read those fits."""
    stores, before = {store.symbol: store for store in previous.symbols()}, Job(**previous.manifest.job)
    by_symbol, night, tasks = {plan.source.symbol: plan for plan in plans}, number_of(previous.folder.name), []
    for symbol, plan in by_symbol.items():
        if store := stores.get(symbol):
            due = (night + int(digest(symbol), 16)) % _FULL_SEARCH_NIGHTS == 0
            walk = job.may_walk(symbol) and before.settings_for(symbol) == plan.settings and not due
            tasks.append(Task(SymbolPlan.after, (plan, store, walk)))
    return list((by_symbol | {plan.source.symbol: plan for plan in cluster.run(tasks)}).values())


def _nothing_new(job: Job, plans: list[SymbolPlan], failures: list[Failure], intake: Intake, before: Manifest) -> bool:
    """Whether a run would only repeat the last. A failure that is merely worded anew is no reason for one."""
    return (
        all(plan.carry for plan in plans)
        and len(plans) == len(before.entries)
        and job.recorded().get("forecast") == before.job.get("forecast")
        and {failure.symbol for failure in failures} == before.reasons.keys()
        and intake.waiting.keys() == before.waiting.keys()
    )


def _drift(
    results: Results, intake: Intake, refitted: set[str], history: History, forecasts: ForecastHistory
) -> dict[str, dict[str, Drift]]:
    """Add a run to the histories, and return each result's status and flags."""
    drift, name = dict[str, dict[str, Drift]](), results.folder.name
    for store in results.symbols():
        own = intake.flags[store.symbol]
        last = intake.windows[store.symbol].last
        flags = {"returns": own + forecasts.add(name, results, store), "volume": own}
        drift[store.symbol] = {
            series: history.add(
                name, store.fit(series).result, last=last, refitted=store.symbol in refitted, flagged=flags[series]
            )
            for series in store.entry.fits
        }
    return drift
