"""Running means that carry on from where they stood."""

from collections.abc import Sequence

import numpy as np

from wismc_dist.model.arrays import Floats


def running_means(values: Floats, decays: Sequence[float], before: Floats) -> Floats:
    """Return ``[bar + 1, decay]``, whose first row holds the means from ``before``."""
    from wismc_dist.model.compiled.forecast import smooth

    means = before.repeat(len(values) + 1, axis=0)
    smooth(values, np.array(decays, float), means)
    return means


def running_mean(values: Floats, decay: float, before: Floats) -> Floats:
    """Do the same for one decay."""
    return running_means(values, [decay], before[:, None])[:, 0]


def decay_over(bars: int) -> float:
    """Return the decay of a mean that remembers so many bars."""
    return 1 - 1 / bars
