"""The daily regression, rolled from one day to the next. Real bars, simulated days and forecasts all use this.

A day's figure is forecast as ``w1 * (yesterday's) + w5 * (the mean of 5 days) + w22 * (the mean of 22 days)``.
"""

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.jit import inlined
from wismc_dist.model.compiled.season_tables import SPANS


@inlined
def remember_day(past: Floats, figure: float) -> None:
    """Put a finished day's figure in front of the earlier ones, and forget the oldest."""
    for back in range(len(past) - 1, 0, -1):
        past[back] = past[back - 1]
    past[0] = figure


@inlined
def forecast_day(past: Floats, weights: Floats) -> float:
    """Forecast the next day's figure from those before it, newest first."""
    forecast = 0.0
    for at in range(len(SPANS)):
        for back in range(SPANS[at]):
            forecast += weights[at] / SPANS[at] * past[back]
    return forecast
