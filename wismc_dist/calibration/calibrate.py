"""Running a job from its sources to its finished run folder."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from wismc_dist.calibration.compare_market import comparison_flow
from wismc_dist.calibration.inputs import gather_sources, unmatched
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.task_order import Closing, Finished, PageWriter, expected_work, symbol_flows
from wismc_dist.calibration.tasks.publish_forecasts import Publication
from wismc_dist.jobs.job import Job
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.runs.exports import RunSummary, grid_arrays, summary_of, write_exports
from wismc_dist.runs.forecasts import remove_forecasts
from wismc_dist.runs.overwrite_guard import Guard
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Manifest, RunStore
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import run_flows
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.runtime.progress import progress_display
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked

if TYPE_CHECKING:
    from distributed import Client

    from wismc_dist.market.ingest import Frame

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reporters:
    """What the caller brings to a job: the report's two writers, and perhaps a cluster."""

    write_page: PageWriter
    write_report: Callable[[Results, RunSummary], None]
    client: "Client | None" = None
    progress: bool = True


def calibrate_job(job: Job, reporters: Reporters, frames: Sequence["Frame"] = ()) -> Results:
    """Run a job, or what is missing of it."""
    publication = Publication.of(job, day_over=False)
    with locked(folder := job.folder), ExitStack() as stack:
        store = RunStore.at(folder)
        if stored := store.begun or store.finished:
            job = job.continuing(stored.job)
        guard = Guard(folder, store, job)
        guard.check_settings()

        cluster = OnDemand(job, reporters.client, WorkerAccess(folder=folder), stack)
        sources, failures = gather_sources(job, frames, guard.check_data, cluster)
        failures += unmatched(job, sources, failures)
        require_any(sources, failures)
        guard.check_sources(sources)
        plans = [SymbolPlan.of(job, source, store.place) for source in sources]
        closing = Closing(reporters.write_page, publication)
        results, _ = run_plans(job, folder, plans, failures, lambda _: closing, cluster, reporters.progress)
        if job.seasonal:
            cluster.run_flow(comparison_flow(results), len(plans))
        stack.close()
        publish(results, reporters)
    return results


def run_plans(
    job: Job,
    folder: Location,
    plans: Sequence[SymbolPlan],
    failures: Sequence[Failure],
    closing_of: Callable[[str], Closing],
    cluster: OnDemand,
    shows_progress: bool,
) -> tuple[Results, list[Any]]:
    """Take each symbol through the graph, and return its sequel's result too. One that fails stops no other."""
    client = cluster.client(len(plans))
    store, now = RunStore.at(folder), datetime.now(UTC).isoformat(timespec="seconds")
    manifest = Manifest(job=job.recorded(), entries=[plan.entry for plan in plans], failures=list(failures), time=now)
    store.begin(manifest)
    one_per_store = {plan.source.place.parent.parent: plan.source.place for plan in plans}
    access = WorkerAccess(tuple(one_per_store.values()), folder)
    with progress_display("Calibrating", sum(map(expected_work, plans)), shows_progress) as progress:
        outcomes = list(run_flows(client, symbol_flows(plans, closing_of, progress), progress, job.wait, access))
    finished = sorted((own for own in outcomes if isinstance(own, Finished)), key=lambda own: own.entry.symbol)
    entries = [own.entry for own in finished]
    failures = sorted([*failures, *(own for own in outcomes if isinstance(own, Failure))])
    if not entries:
        store.begin(None)
    require_any(entries, failures)
    logger.info("Ran %d simulation tasks.", progress.tasks["simulate_batch"])
    return Results(folder, replace(manifest, entries=entries, failures=failures)), [own.sequel for own in finished]


def publish(results: Results, reporters: Reporters) -> None:
    """Write the run's files, and only then mark it finished."""
    summary = summary_of(results)
    before = RunStore.at(results.folder).finished
    if before and before.job.get("forecast") and not results.manifest.job.get("forecast"):
        remove_forecasts(results.folder)
    write_exports(results, summary)
    reporters.write_report(results, summary)
    RunStore.at(results.folder).finish(results.manifest, grid_arrays(results))
