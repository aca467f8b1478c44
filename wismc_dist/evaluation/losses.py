"""The loss of each forecast. Lower is better."""

import numpy as np

from wismc_dist.model.arrays import Floats

_FLOOR = 0.01  # of the median outcome: one of 0 has no log


def qlike(realised: Floats, forecast: Floats) -> Floats:
    """The loss of a variance."""
    ratio = _floored(realised, realised) / forecast
    return ratio - np.log(ratio) - 1


def pinball(outcome: Floats, quantile: Floats, chance: float) -> Floats:
    """The loss of a quantile."""
    return (chance - (outcome < quantile)) * (outcome - quantile)


def log_error(realised: Floats, forecast: Floats) -> Floats:
    """The loss of a volume."""
    return np.abs(np.log(_floored(realised, realised) / _floored(forecast, realised)))


def _floored(values: Floats, realised: Floats) -> Floats:
    return np.maximum(values, _FLOOR * (np.median(realised) or realised.mean() or 1.0))
