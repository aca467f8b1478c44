"""The public functions."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from wismc_dist.api.run import Run
from wismc_dist.api.stylised_facts import Facts
from wismc_dist.calibration.calibrate import Session, calibrate_job
from wismc_dist.errors import InputError, WismcWarning
from wismc_dist.evaluation.facts_of_files import Describing, describe
from wismc_dist.jobs.job import load_job
from wismc_dist.jobs.validation import validated
from wismc_dist.market.failures import require_any
from wismc_dist.report.pages import write_page, write_report
from wismc_dist.report.terminal import warnings_of
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client

Path: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = Path | pd.DataFrame | Iterable[Path | pd.DataFrame]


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
    data : DataFrame, path or URL, or a list of them
        Bars or trades: files, folders, globs or market stores.
    out : path or URL
        The run folder.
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
    paths, frames = _split(data)
    given = {**options, **({"inputs": paths} if paths else {}), **({"out": os.fspath(out)} if out else {})}
    session = Session(write_page, write_report, client, progress)
    return _warned(Run(calibrate_job(load_job(job, given), session, frames)))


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
    paths, frames = _split(data)
    described, failures = describe([*map(Location.of, paths), *frames], validated(Describing, options))
    require_any(described, failures)
    for symbol, reason in failures:
        warnings.warn(f"{symbol} failed: {reason}", WismcWarning, stacklevel=2)
    return {stock["symbol"]: Facts(stock["facts"]) for stock in described}


def _split(data: Data) -> tuple[list[str], list[pd.DataFrame]]:
    one = isinstance(data, str | os.PathLike | pd.DataFrame | pd.Series | Mapping) or not isinstance(data, Iterable)
    items: list[Any] = [data] if one else list(data)  # type: ignore[arg-type]
    for item in items:
        if not isinstance(item, str | os.PathLike | pd.DataFrame):
            raise InputError(f"Cannot read a {type(item).__name__}. Give a DataFrame, a path, or a list of them.")
    frames = [item for item in items if isinstance(item, pd.DataFrame)]
    return [os.fspath(item) for item in items if not isinstance(item, pd.DataFrame)], frames


def _warned(run: Run) -> Run:
    failed = [f"{symbol} failed: {reason}" for symbol, reason in run.failures.items()]
    for text in warnings_of(run.summary()) + failed:
        warnings.warn(text, WismcWarning, stacklevel=3)
    return run
