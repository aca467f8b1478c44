"""Running a job from its sources to its finished run folder."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from wismc_dist.calibration.exports import grid_arrays, summary_of, write_grid
from wismc_dist.calibration.flow import PageWriter, expected_work, symbol_flow
from wismc_dist.calibration.guard import Guard
from wismc_dist.calibration.job import Job
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.results import Results
from wismc_dist.calibration.sources import gather_sources
from wismc_dist.calibration.store import Entry, Manifest, RunStore
from wismc_dist.market.bars import Failure, require_any
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import run_flows
from wismc_dist.runtime.progress import progress_display
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Session:
    """What the caller brings to a job: the report's two writers, and perhaps a cluster."""

    write_page: PageWriter
    write_report: Callable[[Results, dict[str, Any]], None]
    client: "Client | None" = None
    progress: bool = True


def calibrate_job(job: Job, session: Session, frames: Sequence["pd.DataFrame"] = ()) -> Results:
    """Run a job, or what is missing of it."""
    folder = job.folder
    store = RunStore.at(folder)
    guard = Guard(folder, store, job)
    guard.check_settings()
    sources, failures = gather_sources(job, frames, guard.check_data)
    require_any(sources, failures)
    guard.check_symbols(source.symbol for source in sources)
    plans = [SymbolPlan(source, job.settings_for(source.symbol), store.place, job.task_size) for source in sources]
    results = run_plans(job, folder, plans, failures, session)
    publish(results, summary_of(results), session)
    return results


def run_plans(
    job: Job, folder: Location, plans: Sequence[SymbolPlan], failures: Sequence[Failure], session: Session
) -> Results:
    """Take each symbol through the graph. One that fails does not stop the others."""
    store, now = RunStore.at(folder), datetime.now(UTC).isoformat(timespec="seconds")
    manifest = Manifest(job.recorded(), [plan.entry for plan in plans], list(failures), now)
    with connect(job, session.client) as client:
        store.begin(manifest)
        with progress_display("Calibrating", sum(map(expected_work, plans)), session.progress) as progress:
            flows = (symbol_flow(plan, session.write_page, progress) for plan in plans)
            outcomes = sorted(run_flows(client, flows, progress), key=lambda outcome: outcome.symbol)
    entries = [outcome for outcome in outcomes if isinstance(outcome, Entry)]
    failures = sorted([*failures, *(outcome for outcome in outcomes if isinstance(outcome, Failure))])
    if not entries:
        store.begin(None)
    require_any(entries, failures)
    logger.info("Ran %d simulation tasks.", progress.tasks["simulate_batch"])
    return Results(folder, replace(manifest, entries=entries, failures=failures))


def publish(results: Results, summary: dict[str, Any], session: Session) -> None:
    """Write the run's files, and only then mark it finished."""
    write_grid(results)
    (results.folder / "summary.json").write_json(summary)
    session.write_report(results, summary)
    RunStore.at(results.folder).finish(results.manifest, grid_arrays(results))
