"""How a model reads real bars: its state at each, and how well it foresaw them."""

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.forecasting.filled_bars import as_fitted
from wismc_dist.forecasting.table import times_of
from wismc_dist.forecasting.tracker import Data, Tracker
from wismc_dist.model.arrays import Ints
from wismc_dist.model.chain.chain import carried_over
from wismc_dist.model.chain.log_score import log_scores
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.fitting import no_seasons


def filtered(tracker: Tracker, given: Data | None) -> pd.DataFrame:
    """Return the scale of each known bar among the given ones, and each chain's state and level at its close."""
    model = tracker.extended_model
    picks = _among(model.bars, given)
    days, rows, _ = as_fitted(model)
    rows = rows[picks]
    columns = {
        "time": times_of(model, model.bars.take(picks)),
        "log_return": days.log_return[rows],
        "after_break": days.schedule.after_break[rows],
        "scale": adjust(model.data.seasons or no_seasons(slots=1, log_volume=0.0), days).sizes.divisor[rows],
    }
    latest_return = np.maximum(np.cumsum(days.schedule.has_return)[rows] - 1, 0)
    for series, chain in model.chains.items():
        cells = carried_over(chain, model.series[series]).cells[latest_return].astype(int)
        prefix = "" if series == "returns" else f"{series}_"
        columns[f"{prefix}state"], columns[f"{prefix}level"] = np.divmod(cells, chain.levels)
    return pd.DataFrame(columns)


def mean_log_score(tracker: Tracker, given: Data | None, series: str) -> float:
    """Return the mean log of the chance that the chain gave to the state of each of the given bars."""
    model = tracker.extended_model
    if series not in model.chains:
        raise InputError(f"{model.symbol} has no model of {series}, only of {', '.join(model.chains)}.")
    picks = _among(model.bars, given)
    days, rows, _ = as_fitted(model)
    returns_before = np.append(0, np.cumsum(days.schedule.has_return))
    first = max(returns_before[rows[picks[0]]], 1)
    stop = returns_before[rows[picks[-1]] + 1]
    if first >= stop:
        raise InputError("These bars hold no return to score. Give more of them.")
    return float(log_scores(model.chains[series], model.series[series][:stop], first)[0].mean())


def _among(known: Data, given: Data | None) -> Ints:
    picks = np.arange(len(known)) if given is None else np.flatnonzero(np.isin(known.time, given.time))
    if not len(picks):
        raise InputError(f"None of these bars lies in the model's hours, from {known.stamp(0)} on. Give later ones.")
    return picks
