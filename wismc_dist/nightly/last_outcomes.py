"""What became known of a symbol's earlier forecasts since its last ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.model.seasons.adjusting import SPLIT
from wismc_dist.nightly.forecast_history import latest_versions
from wismc_dist.runs.forecast_figures import Forecast, HorizonKey

_DATE, _CLOCK = slice(10), slice(19)  # of a time in ISO 8601


class Outcome(NamedTuple):
    """A forecast, and the return that followed it."""

    forecast: Forecast
    until: str
    log_return: float

    @property
    def level_exceeded(self) -> float | None:
        """The highest confidence whose VaR the loss or the gain went beyond."""
        beyond = (level for level, tail in self.forecast.tails.items() if abs(self.log_return) > tail.var)
        return max(beyond, default=None)


@dataclass(frozen=True, kw_only=True)
class LookBack:
    """A symbol's forecasts of the night before, and the outcomes that have come in since."""

    day_published: str = ""  # the day of the run that first published the current forecasts
    previous: Mapping[HorizonKey, Forecast] = field(default_factory=dict)
    outcomes: Sequence[Outcome] = ()
    warnings: Sequence[str] = ()  # of forecasts that were due, and could not be scored


def look_back(track: pd.DataFrame | None, current: Sequence[Forecast], has_split: bool) -> LookBack:
    """Look back from a symbol's current forecasts, in its history. One that ``has_split`` did so lately."""
    if track is None:
        return LookBack()
    now, times = current[0].time[_CLOCK], track["time"].str[:19]
    tonight, earlier = track[times == now], latest_versions(track[times < now])
    if tonight.empty or earlier.empty:
        return LookBack()
    before = earlier["time"].max()[_CLOCK]
    names = {forecast.horizon: forecast.name for forecast in current}
    bar, previous, outcomes, warnings = tonight["bar"].iloc[-1], {}, [], []
    is_news = (earlier["time"] >= before) | (earlier["until"].str[:19] > before) | (earlier["ends"].str[:19] > before)
    for row in earlier[is_news].to_dict("records"):
        horizon = HorizonKey.of(row["closes"], row["horizon"])
        is_comparable = bool(horizon.closes) or row["bar"] == bar
        forecast = Forecast.of(row, names.get(horizon) if is_comparable else None)
        if forecast.time[_CLOCK] == before and is_comparable:
            in_other_shares = has_split and abs(np.log(row["price"] / tonight["price"].iloc[-1])) >= SPLIT
            previous[horizon] = replace(forecast, volume=None) if in_other_shares else forecast
        if row["until"][_CLOCK] > before:
            outcomes.append(Outcome(forecast, row["until"], row["log_return"]))
        elif row["missing_sessions"]:
            warnings.append(_not_scored(forecast))
    return LookBack(
        day_published=tonight["run"].iloc[0][_DATE], previous=previous, outcomes=outcomes, warnings=warnings
    )


def _not_scored(forecast: Forecast) -> str:
    return (
        f"The forecast from {forecast.time[_DATE]} to the close of {str(forecast.ends)[_DATE]} is not scored, because "
        "a session on the way has no bars. Deliver them, or if the market was closed, give the job a calendar."
    )
