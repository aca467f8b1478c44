"""The limit beyond which a single value is a jump, and counts only as large as that limit."""

import numpy as np

from wismc_dist.model.arrays import Floats

_FEWEST_LARGE, _LARGE_SHARE = 10, 1 / 5000
_ROOM = 2.5


def jump_limit(values: Floats) -> float:
    """Return 2.5 times the size that one value in 5,000 reaches, or the tenth largest if that is smaller.

    A few outliers cannot move this limit. A crash has many large values, so it lifts the limit and counts in full.
    """
    sizes = np.abs(values[values != 0])
    rank = max(_FEWEST_LARGE, int(_LARGE_SHARE * len(values)))
    return _ROOM * float(np.partition(sizes, -rank)[-rank]) if len(sizes) >= rank else np.inf
