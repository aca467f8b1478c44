"""Drift as a *tilt*: rises are that share larger than their size, and falls that share smaller.

Unlike a constant added to each return, it leaves a price that stands still as it is.
"""

import numpy as np

from wismc_dist.model.arrays import Floats


def tilt_of(returns: Floats) -> float:
    """Return the mean of some returns over their mean size."""
    return float(returns.sum() / max(np.abs(returns).sum(), 1e-300))


def tilted(returns: Floats, tilt: Floats | float) -> Floats:
    """Add a drift to returns. A negative tilt of the same size takes it out."""
    return returns + tilt * np.abs(returns)
