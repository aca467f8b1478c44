"""What happened after some forecasts were made."""

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.seasons.adjusting import Days

OUTCOMES = "log_return", "realised_volatility", "realised_volume"


def outcomes_of(days: Days, rows: Ints, horizon: int | Ints) -> dict[str, Floats]:
    """Sum the bars that follow some rows, leaving out those that open a stretch. Past the data's end, give NaN."""
    inside = days.schedule.has_return
    first = np.cumsum(inside)[rows]
    stop = np.minimum(first + horizon, inside.sum() + 1)

    def summed(values: Floats) -> Floats:
        sums = np.concatenate([[0.0], values[inside].cumsum(), [np.nan]])
        return sums[stop] - sums[first]

    return dict(
        zip(OUTCOMES, (summed(days.log_return), np.sqrt(summed(days.log_return**2)), summed(days.volume)), strict=True)
    )


def apart(starts: Ints, horizon: int) -> Flags:
    """Mark outcomes that do not overlap, given where each starts in trading time."""
    kept, free = np.zeros(len(starts), bool), -np.inf
    for at, start in enumerate(starts.tolist()):
        if start >= free:
            kept[at], free = True, start + horizon
    return kept
