"""Bringing the morning's files up to date, after a good night and after a failed one."""

import logging
from contextlib import suppress
from dataclasses import replace

from wismc_dist.errors import OUR_FAULT, WismcError
from wismc_dist.jobs.job import Job
from wismc_dist.market.sessions.moments import now
from wismc_dist.nightly.book_history import BOOKS_NAME, BookHistory
from wismc_dist.nightly.books import BooksTonight
from wismc_dist.nightly.folder import NightlyFolder
from wismc_dist.nightly.forecast_history import ForecastHistory
from wismc_dist.nightly.history import History
from wismc_dist.nightly.morning import REFIT_FAILED, Morning, Tonight
from wismc_dist.nightly.morning_files import PAGE_NAME, MorningFiles, MorningRenderer
from wismc_dist.runs.results import Results
from wismc_dist.storage.secrets import scrub

logger = logging.getLogger(__name__)


def announce(
    job: Job, latest: Results, tonight: Tonight, folder: NightlyFolder, render: MorningRenderer
) -> dict[str, str]:
    """Publish the latest run's figures. Return why any file was not written, by its name."""
    files = MorningFiles(job.folder, render, overwrite=job.overwrite)
    if not job.forecast:
        return files.withdraw()
    return files.write(_morning_of(job).of_run(latest, tonight, folder.history, folder.forecasts))


def announce_failure(job: Job, error: Exception, render: MorningRenderer) -> None:
    """Say that the refit failed, and mark all figures as stale. What goes wrong here must not hide that ``error``."""
    files = MorningFiles(job.folder, render, overwrite=job.overwrite)
    cause = str(error) if isinstance(error, WismcError) else scrub(f"Unexpected {error!r}. {OUR_FAULT}")
    try:
        if not job.forecast:
            unwritten = files.withdraw()
        elif PAGE_NAME not in (unwritten := files.write(replace(_last_figures(job), error=cause))):
            logger.info("%s says that this refit failed.", job.folder / PAGE_NAME)
    except WismcError as second:
        unwritten = {PAGE_NAME: f"{PAGE_NAME} is out of date. {second}"}
    for reason in unwritten.values():
        logger.warning("%s", reason)


def _morning_of(job: Job) -> Morning:
    horizons = [str(horizon.written) for horizon in job.forecast or ()]
    return Morning(written=now(), as_of=job.as_of, horizons=horizons)


def _last_figures(job: Job) -> Morning:
    """Gather as much as can still be read. The page must be written even if that is nothing."""
    morning, latest, history, forecasts = _morning_of(job), None, History(), ForecastHistory()
    if job.positions:
        books = BookHistory(job.folder / BOOKS_NAME)
        with suppress(Exception):
            books = BookHistory.read(job.folder)
        morning = replace(morning, books=BooksTonight.after_failure(books, REFIT_FAILED))
    with suppress(Exception):
        folder = NightlyFolder.read(job.folder)
        latest, history, forecasts = folder.latest(), folder.history, folder.forecasts
    with suppress(Exception):
        latest = latest or Results.open(job.folder)
        return morning.of_run(latest, Tonight.after_failure(latest.manifest), history, forecasts)
    return morning
