"""The nightly refit: take in new bars, refit what changed, and publish it in one atomic step."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from wismc_dist.calibration.calibrate import Reporters, publish, run_plans
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.task_order import Closing
from wismc_dist.calibration.tasks.publish_forecasts import Publication
from wismc_dist.errors import DamageError, InputError
from wismc_dist.jobs.job import Job, load_job
from wismc_dist.market.failures import Failure, FailureKind, require_any
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.nightly.announcing import announce, announce_failure
from wismc_dist.nightly.books import BooksTonight, books_tonight
from wismc_dist.nightly.folder import HistoryRenderer, NightlyFolder
from wismc_dist.nightly.forecast_history import ForecastHistory, Track, score_track
from wismc_dist.nightly.intake import Intake, take_in
from wismc_dist.nightly.morning import Tonight
from wismc_dist.nightly.morning_files import PAGE_NAME, MorningRenderer
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.days import has_days
from wismc_dist.runs.exports import summary_of, write_exports
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import STORE_NAME, Drift, Freshness, Manifest, RunStore
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_record

_FULL_SEARCH_NIGHTS = 20  # a symbol's whole grid is searched once in so many nights, staggered by its hash


class NightlyPages(NamedTuple):
    """What draws the two pages of a nightly folder."""

    history: HistoryRenderer
    morning: MorningRenderer


class Night(NamedTuple):
    """The latest run, and whether this refit wrote it. If not, tonight's warnings and failures stand only here."""

    results: Results
    written: bool
    warnings: list[str]
    failures: list[Failure]
    repairs: list[str]  # what was amiss in the folder
    page: Location | None  # the morning page, if it was written
    books: BooksTonight | None  # if the job has positions


def load_nightly_job(file: "str | os.PathLike[str] | None", flags: Mapping[str, Any], pages: NightlyPages) -> Job:
    """Load a job. Its list of splits changes between nights, so a fault in that counts as a night that failed."""
    try:
        return _with_horizons(load_job(file, flags, Job))
    except InputError as error:
        job = _with_horizons(load_job(file, {**flags, "splits": None}, Job))
        with locked(job.folder):
            announce_failure(job, error, pages.morning)
        raise


def _with_horizons(job: Job) -> Job:
    """Forecast to the close if a job has positions and names no horizon."""
    return job.model_copy(update={"forecast": (Horizon.parse("close"),)}) if job.positions and not job.forecast else job


def refit_job(job: Job, reporters: Reporters, pages: NightlyPages) -> Night:
    """Run one night. Repeating it, or running it again after a kill, is safe."""
    with locked(job.folder):
        if RunStore.at(job.folder).place.exists():
            raise InputError(f"{job.folder} holds a single run. Give the refit an 'out' of its own.")
        try:
            return _night(job, reporters, pages)
        except _GoingBackError:
            raise
        except Exception as error:
            announce_failure(job, error, pages.morning)
            raise


def _night(job: Job, reporters: Reporters, pages: NightlyPages) -> Night:
    publication = Publication.of(job, day_over=True)
    folder = NightlyFolder.read(job.folder)
    _refuse_going_back(job, folder.newest)
    folder.check_pointer()
    folder.save()

    with ExitStack() as stack:
        cluster = OnDemand(job, reporters.client, WorkerAccess(folder=job.folder), stack)
        previous = folder.latest()
        intake = take_in(job, previous, cluster)
        plans, refused = _plans(job, intake, previous)
        failures = sorted(intake.failures + refused)
        require_any(plans, failures)

        is_current = previous and previous.folder.name == folder.newest
        if (
            previous
            and is_current
            and _nothing_new(job, plans, failures, intake, previous.manifest)
            and _is_whole(previous)
        ):
            latest = previous
            with folder.exporting():
                _export_again(latest, reporters)
        else:
            intake.ledger.write()
            place = job.folder / folder.runs.begin(
                max(window.last for window in intake.windows.values()), folder.newest
            )
            plans = _following(job, plans, previous, cluster) if previous else plans
            plans = [replace(plan, run=place / STORE_NAME) for plan in plans]
            closing_of = _closings(job, Closing(reporters.write_page, publication), folder.forecasts)
            latest, tracks = run_plans(job, place, plans, failures, closing_of, cluster, reporters.progress)
            if not job.positions:
                stack.close()
            latest = _compared(job, latest, plans, intake, folder, filter(None, tracks))
            publish(latest, reporters)
            folder.record(latest)
            failures = latest.manifest.failures
        folder.publish(latest, pages.history)
        books = books_tonight(job, latest, intake.freshness, cluster) if job.positions else None

    tonight = Tonight(freshness=intake.freshness, failures=failures, waiting=intake.waiting, books=books)
    unwritten = announce(job, latest, tonight, folder, pages.morning)
    folder.prune(job.keep)

    flags = {symbol: "; ".join(own) for symbol, own in intake.flags.items() if own} | intake.waiting
    return Night(
        results=latest,
        written=latest is not previous,
        warnings=[f"{symbol}: {flag}" for symbol, flag in flags.items()],
        failures=failures + intake.overdue,
        repairs=[*unwritten.values(), *folder.repairs, *intake.repairs],
        page=job.folder / PAGE_NAME if job.forecast and PAGE_NAME not in unwritten else None,
        books=books,
    )


class _GoingBackError(InputError):
    """A replay was aimed at a folder that is further on. That is no night of that folder's."""


def _refuse_going_back(job: Job, newest: str | None) -> None:
    if job.as_of and newest and job.as_of.replace(tzinfo=None) <= datetime.fromisoformat(newest[:10]):
        raise _GoingBackError(
            f"{job.folder} already has the run {newest}, which is after --as-of. Replay old days into another 'out'."
        )


def _is_whole(results: Results) -> bool:
    """Whether all the records that a run's users need are as they were written."""
    try:
        summary_of(results)
        for store in results.symbols():
            store.series(*store.entry.fits)
            if "days" in store.place.children() and not has_days(store):
                return False
    except DamageError:
        return False
    return read_record(results.folder / STORE_NAME) is not None


def _export_again(results: Results, reporters: Reporters) -> None:
    """Write those of a run's pages and CSV files that are missing or were changed."""
    for store in results.symbols():
        reporters.write_page(store)
    summary = summary_of(results)
    write_exports(results, summary)
    reporters.write_report(results, summary)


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
    before = Job.parse(previous.manifest.job) if previous else job
    as_before = job.continuing(previous.manifest.job) if previous else job  # a better score waits for new bars
    plans, refused = [], []
    for symbol, window in intake.windows.items():
        if previous and previous.manifest.refused.get(symbol) == _attempt(job, intake, symbol):
            refused += [
                own for own in previous.manifest.failures if own.symbol == symbol and own not in intake.failures
            ]
            continue
        kept, store = SymbolPlan.of(as_before, window.source, job.folder), stores.get(symbol)
        same = store and store.entry.data == window.source.digest and before.settings_for(symbol) == kept.settings
        plans.append(replace(kept, carry=store) if same else SymbolPlan.of(job, window.source, job.folder))
    return plans, refused


def _following(job: Job, plans: list[SymbolPlan], previous: Results, cluster: OnDemand) -> list[SymbolPlan]:
    """Have each plan prefer yesterday's cells, and walk from them if it may. The workers read those fits."""
    stores, before = {store.symbol: store for store in previous.symbols()}, Job.parse(previous.manifest.job)
    by_symbol, night, tasks = {plan.source.symbol: plan for plan in plans}, number_of(previous.folder.name), []
    for symbol, plan in by_symbol.items():
        if store := stores.get(symbol):
            due = (night + int(digest(symbol), 16)) % _FULL_SEARCH_NIGHTS == 0
            walk = job.may_walk(symbol) and before.settings_for(symbol) == plan.settings and not due
            tasks.append(Task(SymbolPlan.after, (plan, store, walk)))
    return list((by_symbol | {plan.source.symbol: plan for plan in cluster.run(tasks)}).values())


def _nothing_new(job: Job, plans: list[SymbolPlan], failures: list[Failure], intake: Intake, before: Manifest) -> bool:
    """Whether a run would only repeat the last. A failure that is merely worded anew is no reason for one."""
    symbols, recorded = [entry.symbol for entry in before.entries], job.recorded()
    return (
        all(plan.carry and plan.entry == plan.carry.entry for plan in plans)
        and len(plans) == len(before.entries)
        and all(recorded.get(key) == before.job.get(key) for key in ("forecast", "confidence"))
        and {failure.symbol for failure in failures} == before.reasons.keys()
        and _stale(intake.freshness, symbols) == _stale(before.freshness, symbols)
        and intake.waiting.keys() == before.waiting.keys()
    )


def _stale(freshness: Mapping[str, Freshness], symbols: Iterable[str]) -> set[str]:
    return {symbol for symbol in symbols if symbol in freshness and freshness[symbol]["status"] == "stale"}


def _closings(job: Job, closing: Closing, history: ForecastHistory) -> Callable[[str], Closing]:
    """Have the worker that fits a symbol score its forecasts too."""
    asked = {key: value for key, value in job.recorded().items() if key in ("forecast", "confidence")}

    def closing_of(symbol: str) -> Closing:
        if not job.forecast and symbol not in history.tracks:
            return closing
        return closing._replace(sequel=Task(score_track, (asked, history.tracks.get(symbol))))

    return closing_of


def _compared(
    job: Job, results: Results, plans: list[SymbolPlan], intake: Intake, folder: NightlyFolder, tracks: Iterable[Track]
) -> Results:
    """Add the scored forecasts to the history, and note in a new run's manifest how it compares with earlier nights."""
    of_forecasts = {}
    for track in tracks:
        folder.forecasts.add(track)
        of_forecasts[track.symbol] = folder.forecasts.flags(track.latest)
    refitted = {plan.source.symbol for plan in plans if not plan.carry}
    drift = dict[str, dict[str, Drift]]()
    for store in results.symbols():
        is_refitted, own = store.symbol in refitted, intake.flags[store.symbol]
        flags = {"returns": own + of_forecasts.get(store.symbol, []), "volume": own}
        drift[store.symbol] = {
            series: folder.history.drift_of(store.fit(series).result, refitted=is_refitted, flagged=flags[series])
            for series in store.entry.fits
        }
    manifest = replace(
        results.manifest,
        drift=drift,
        waiting=intake.waiting,
        refused=_refused(job, intake, results.manifest),
        freshness={symbol: own for symbol, own in intake.freshness.items() if symbol in drift},
    )
    return replace(results, manifest=manifest)
