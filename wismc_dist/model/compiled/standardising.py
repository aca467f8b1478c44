"""Moves in units of their own running size."""

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.jit import kernel


@kernel
def standardise(moves: Floats, size: float, least: float, decay: float, limit: float, shocks: Floats) -> float:
    """Fill ``shocks`` with each move over the running mean size before it, cut to the limit. Return that mean."""
    for at in range(len(moves)):
        shocks[at] = min(max(moves[at] / size, -limit), limit)
        size = max(decay * size + (1 - decay) * np.abs(shocks[at]) * size, least)
    return size
