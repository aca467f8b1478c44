"""How a model reads real bars: its state at each, and how well it foresaw them."""

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.tracker import Data, Tracker
from wismc_dist.model.arrays import Ints
from wismc_dist.model.chain.chain import carried_over
from wismc_dist.model.chain.log_score import log_scores
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.seasons.adjusting import adjust


def filtered(tracker: Tracker, given: Data | None) -> pd.DataFrame:
    """Return the scale of each known bar among the given ones, and each chain's state and level at its close."""
    fitted, follower = tracker.fitted, tracker.forecaster.follower
    whole = Forecaster(fitted)
    (days, rows), picks = whole.laid, _among(whole.known, given)
    rows, mornings = rows[picks], adjust(follower.seasons, days).mornings[:, SIZE]
    day = np.unique(days.schedule.day, return_inverse=True)[1][rows]
    columns = {
        "time": whole.times(whole.known.take(picks)),
        "log_return": days.log_return[rows],
        "after_break": days.schedule.after_break[rows],
        "scale": follower.seasons.profiles[SIZE, days.schedule.slot[rows]]
        * np.exp(mornings @ follower.daily_weights)[day],
    }
    latest = np.maximum(np.cumsum(days.schedule.has_return)[rows] - 1, 0)
    for series, chain in fitted.chains.items():
        state, level = np.divmod(carried_over(chain, fitted.series[series]).cells[latest].astype(int), chain.levels)
        prefix = "" if series == "returns" else f"{series}_"
        columns |= {f"{prefix}state": state, f"{prefix}level": level}
    return pd.DataFrame(columns)


def mean_log_score(tracker: Tracker, given: Data | None, series: str) -> float:
    """Return the mean log of the chance that the chain gave to the state of each of the given bars."""
    fitted = tracker.fitted
    if series not in fitted.series:
        raise InputError(f"{fitted.symbol} has no model of {series}, only of {', '.join(fitted.series)}.")
    whole = Forecaster(fitted)
    (days, rows), picks = whole.laid, _among(whole.known, given)
    counts = np.append(0, np.cumsum(days.schedule.has_return))
    first, stop = max(counts[rows[picks[0]]], 1), counts[rows[picks[-1]] + 1]
    if first >= stop:
        raise InputError("These bars hold no return to score. Give more of them.")
    return float(log_scores(fitted.chains[series], fitted.series[series][:stop], first)[0].mean())


def _among(known: Data, given: Data | None) -> Ints:
    picks = np.arange(len(known)) if given is None else np.flatnonzero(np.isin(known.time, given.time))
    if not len(picks):
        raise InputError(f"None of these bars lies in the model's hours, from {known.stamp(0)} on. Give later ones.")
    return picks
