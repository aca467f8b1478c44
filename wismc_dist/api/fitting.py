"""Getting a `Fit` or a `Universe`: from bars and given parameters, or from a file."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from wismc_dist.api.fit import Fit
from wismc_dist.api.inputs import Data, OneSymbol, Path, many_symbols, one_symbol
from wismc_dist.api.keywords import spelled_out, warn
from wismc_dist.api.universe import Universe
from wismc_dist.calibration.one_model import fit_one
from wismc_dist.errors import InputError
from wismc_dist.forecasting.saved_fit import read_saved, unpacked_fit
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.job import Job, OneModel
from wismc_dist.jobs.validation import validated
from wismc_dist.market.failures import for_each_symbol, require_any
from wismc_dist.portfolio.saved_universe import is_universe, unpacked_universe
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.report.warnings import counted
from wismc_dist.storage.location import Location


@spelled_out(OneModel)
def fit(
    bars: OneSymbol, *, states: int = 9, decay: float = 0.96, levels: int = 10, seasonal: bool = False, **options: Any
) -> Fit:
    """Fit one model with given parameters, in memory. `calibrate` searches for the parameters.

    Parameters
    ----------
    bars : DataFrame, path or URL, or an array or Series of returns
        One symbol's bars or trades, as `calibrate` takes them.
    states : int
        An odd number.
    decay : float
        The index's memory, λ.
    levels : int
    seasonal : bool
        Fit the time of day and the memory across days too. Forecasts of intraday bars need this.
    **options
        The options of `calibrate` for reading, hours and binning, such as ``calendar="XNYS"``.

    Returns
    -------
    Fit
    """
    job = _job_of(options, states=states, decay=decay, levels=levels, seasonal=seasonal)
    model = fit_one(one_symbol(bars, job), job.settings_for(""))
    warn(f"{model.symbol}: {text}" for text in model.summary.warnings)
    return Fit(Tracker.of(model), job.reading_for(""))


@spelled_out(OneModel)
def fit_universe(bars: Data, *, states: int = 9, decay: float = 0.96, levels: int = 10, **options: Any) -> Universe:
    """Fit the seasonal model of each of many stocks with given parameters, in memory, and put them on one clock.

    Parameters
    ----------
    bars : dict of DataFrames by symbol, DataFrame with a column of symbols, or paths
    states : int
    decay : float
    levels : int
    **options
        Those of `fit`, such as ``calendar="XNYS"``.

    Returns
    -------
    Universe
        A stock that cannot be fitted is left out with a warning, and stands in its ``failures``.
    """
    job = _job_of(options, states=states, decay=decay, levels=levels, seasonal=True)
    models, failures = for_each_symbol(many_symbols(bars, job), partial(fit_one, settings=job.settings_for("")))
    require_any(models, failures)
    stocks = Stocks.of(map(Tracker.of, models))
    warn(
        [*counted([(own.symbol, f": {text}") for own in models for text in own.summary.warnings]), *map(str, failures)]
    )
    reasons = {failure.symbol: failure.reason for failure in failures}
    return Universe(stocks, dict.fromkeys(stocks.members, job.reading_for("")), reasons)


def _job_of(options: Mapping[str, Any], *, seasonal: bool, **cell: float) -> Job:
    if several := [name for name, value in cell.items() if np.ndim(value) or isinstance(value, str)]:
        raise InputError(f"A fit takes one number for --{several[0]}. To search among several, use calibrate.")
    given = validated(OneModel, options).model_dump(exclude_unset=True)
    return validated(Job, {**given, **cell, "seasonal": seasonal, "lags": 1})


def load(path: Path, *, storage: Mapping[str, Any] | None = None) -> Any:
    """Open a file that `Fit.save` or `Universe.save` wrote.

    Parameters
    ----------
    path : path or URL
    storage : dict, optional
        Options for the URL's fsspec file system.

    Returns
    -------
    Fit or Universe
    """
    content = read_saved(place := Location.of(path, storage))
    return Universe(*unpacked_universe(content, place)) if is_universe(content) else Fit(*unpacked_fit(content, place))
