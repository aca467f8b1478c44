"""The public functions."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from wismc_dist.api.backtest import Backtest
from wismc_dist.api.inputs import Data, Path, split
from wismc_dist.api.keywords import names_keywords, spelled_out, warn
from wismc_dist.api.run import Run
from wismc_dist.api.stylised_facts import Facts
from wismc_dist.backtesting.walk_forward import backtest_job
from wismc_dist.calibration.calibrate import Reporters, calibrate_job
from wismc_dist.errors import InputError
from wismc_dist.evaluation.facts_of_files import Describing, describe
from wismc_dist.jobs.job import AnyJob, BacktestJob, Job, load_job
from wismc_dist.jobs.validation import validated
from wismc_dist.market.failures import require_any
from wismc_dist.market.ingest import Frame
from wismc_dist.nightly.book_history import BookHistory
from wismc_dist.nightly.folder import NightlyFolder
from wismc_dist.nightly.history import PUBLIC_COLUMNS
from wismc_dist.nightly.refit import load_nightly_job, refit_job
from wismc_dist.report.pages import NIGHTLY_PAGES, write_backtest, write_page, write_report
from wismc_dist.report.warnings import counted_warnings
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client


@spelled_out(Job, without=("inputs", "positions", "window", "keep", "as_of"))
def calibrate(
    data: Data = (),
    out: Path | None = None,
    *,
    job: Path | None = None,
    client: "Client | None" = None,
    progress: bool = True,
    **options: Any,
) -> "Run":
    """Search the grid for each symbol and series, and write a run folder with its report.

    The same call again does only what is missing.

    Parameters
    ----------
    data : DataFrame, path or URL, a list of them, or a dict of DataFrames by symbol
        Bars or trades: pandas or polars frames, files, folders, globs or market stores.
    out : path or URL, optional
        The run folder. By default it is a temporary one, which is deleted when Python exits.
    job : path, optional
        A TOML job file. The other arguments win over its keys.
    client : distributed.Client, optional
        A cluster to run on, which is left open. By default one is started on this machine.
    progress : bool
        Show a bar in a terminal, or log progress to the ``wismc_dist`` logger elsewhere.
    **options
        The flags of ``wismc calibrate``, with underscores: ``states=[5, 9]``, ``hours="09:30-16:00"``.

    Returns
    -------
    Run
        The finished run. Symbols that failed while others finished are in its ``failures``.

    Raises
    ------
    InputError
        If the options are wrong, no symbol can be used, or ``out`` holds a different run.
    LockedError
        If another run is writing to ``out``.
    """
    loaded, frames = _job_of(Job, job, data, out, options)
    reporters = Reporters(write_page=write_page, write_report=write_report, client=client, progress=progress)
    return _warned(Run(calibrate_job(loaded, reporters, frames)))


@spelled_out(Job, without=("overwrite",))
def refit(job: Path | None = None, *, client: "Client | None" = None, progress: bool = True, **options: Any) -> Run:
    """Run one night of a nightly job: take in new bars, and refit what changed.

    Parameters
    ----------
    job : path, optional
        A TOML job file. The keywords win over its keys.
    client : distributed.Client, optional
    progress : bool
    **options
        The keys of a job file, such as ``inputs``, ``out``, ``window``, ``forecast``, ``positions`` and ``as_of``.
        A job with ``forecast`` also writes ``morning.html`` and ``forecasts.csv`` in its folder.

    Returns
    -------
    Run
        The latest run, which is an earlier night's if nothing changed.
    """
    given = {key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in options.items()}
    given |= {"inputs": split(given["inputs"])[0]} if "inputs" in given else {}
    reporters = Reporters(write_page=write_page, write_report=write_report, client=client, progress=progress)
    night = refit_job(load_nightly_job(job, given, NIGHTLY_PAGES), reporters, NIGHTLY_PAGES)
    warn([*night.repairs, *map(str, night.books.as_failures if night.books else ())])
    if night.written:
        return _warned(Run(night.results))
    warn([*night.warnings, *map(str, night.failures)])
    return Run(night.results)


def refit_history(
    path: Path, *, forecasts: bool = False, books: bool = False, storage: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Return the history of a nightly job.

    Parameters
    ----------
    path : path or URL
        The job's output folder.
    forecasts : bool
        Return the published forecasts with their outcomes, and not each night's parameters, MAPE and flags.
    books : bool
        Return the published forecasts of the job's books, each with the ``profit`` that followed.
    storage : dict, optional
        Options for the URL's fsspec file system.

    Returns
    -------
    DataFrame
    """
    folder = Location.of(path, storage)
    record = NightlyFolder.read(folder)
    if not record.history.runs:
        raise InputError(f"No refit has finished in {folder}. Give the folder that the nightly job's 'out' names.")
    if books:
        return pd.DataFrame(BookHistory.read(folder).rows())
    return record.forecasts.frame() if forecasts else record.history.frame()[[*PUBLIC_COLUMNS]]


@spelled_out(BacktestJob, without=("inputs", "keep", "as_of", "forecast", "holdout"))
def backtest(
    data: Data = (),
    out: Path | None = None,
    *,
    job: Path | None = None,
    client: "Client | None" = None,
    progress: bool = True,
    **options: Any,
) -> Backtest:
    """Walk forward through the data, calibrating and forecasting, and judge the forecasts against standard models.

    Parameters
    ----------
    data : DataFrame, path or URL, a list of them, or a dict of DataFrames by symbol
    out : path or URL, optional
        The folder for the report and the forecasts. The same call again does only what is missing.
    job : path, optional
    client : distributed.Client, optional
    progress : bool
    **options
        ``horizon``: "close" or "10closes" for a forecast at each close, with the night; or bars or a duration, which
        leave it out. ``window``: the days to fit on. ``refit_every``: the days between calibrations. ``every``: the
        bars between forecasts over bars or a duration. ``positions``: books to test in place of each stock, as
        `Universe.risk` takes them. The rest are those of `calibrate`.

    Returns
    -------
    Backtest
    """
    loaded, frames = _job_of(BacktestJob, job, data, out, options)
    summary = backtest_job(loaded, write_backtest, frames, client, progress)
    warn([*summary.warnings, *(f"{failure.symbol} failed: {failure.reason}" for failure in summary.failures)])
    return Backtest(loaded.folder, summary)


@names_keywords
def open_run(path: Path, *, storage: Mapping[str, Any] | None = None) -> "Run":
    """Open a finished run.

    Parameters
    ----------
    path : path or URL
        The run folder, or a refit's folder for its latest run.
    storage : dict, optional
        Options for the URL's fsspec file system, such as ``endpoint_url``.

    Returns
    -------
    Run
    """
    return Run(Results.open(Location.of(path, storage)))


@spelled_out(Describing)
def facts(data: Data, **options: Any) -> dict[str, Facts]:
    """Measure the stylised facts of market data, with no calibration.

    Parameters
    ----------
    data : DataFrame, path or URL, or a list of them
        Bars or trades: files, folders, globs or market stores.
    **options
        The flags of ``wismc facts``, with underscores: ``lags``, ``states``, and those for reading and hours.

    Returns
    -------
    dict
        `Facts` by symbol. A symbol that cannot be read is left out, with a warning.
    """
    paths, frames = split(data)
    described, failures = describe([*map(Location.of, paths), *frames], validated(Describing, options))
    require_any(described, failures)
    warn(map(str, failures))
    return {stock["symbol"]: Facts(stock["facts"]) for stock in described}


def _job_of(
    kind: type[AnyJob], file: Path | None, data: Data, out: Path | None, options: dict[str, Any]
) -> tuple[AnyJob, list[Frame]]:
    paths, frames = split(data)
    given = {**options, **({"inputs": paths} if paths else {}), **({"out": os.fspath(out)} if out else {})}
    if not (job := load_job(file, given, kind)).out:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="wismc-"), ignore_errors=True)
        job = job.model_copy(update={"out": folder})
    return job, frames


def _warned(run: Run) -> Run:
    failed = [f"{symbol} failed: {reason}" for symbol, reason in run.failures.items()]
    warn(counted_warnings(run.summary()) + failed, stacklevel=5)
    return run
