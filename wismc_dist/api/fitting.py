"""Getting a `Fit`: from bars and given parameters, or from a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wismc_dist.api.fit import Fit
from wismc_dist.api.inputs import OneSymbol, Path, one_symbol
from wismc_dist.api.keywords import spelled_out, warn
from wismc_dist.calibration.one_model import fit_one
from wismc_dist.errors import InputError
from wismc_dist.forecasting.saved_fit import load_fit
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.job import Job, OneModel
from wismc_dist.jobs.validation import validated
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
    cell = {"states": states, "decay": decay, "levels": levels}
    if several := [name for name, value in cell.items() if np.ndim(value) or isinstance(value, str)]:
        raise InputError(f"A fit takes one number for --{several[0]}. To search among several, use calibrate.")
    given = validated(OneModel, options).model_dump(exclude_unset=True)
    job = validated(Job, {**given, **cell, "seasonal": seasonal, "lags": 1})
    model = fit_one(one_symbol(bars, job), job.settings_for(""))
    warn(f"{model.symbol}: {text}" for text in model.summary.warnings)
    return Fit(Tracker.of(model), job.reading_for(""))


def load(path: Path, *, storage: Mapping[str, Any] | None = None) -> Fit:
    """Open a fit that `Fit.save` wrote.

    Parameters
    ----------
    path : path or URL
    storage : dict, optional
        Options for the URL's fsspec file system.

    Returns
    -------
    Fit
    """
    return Fit(*load_fit(Location.of(path, storage)))
