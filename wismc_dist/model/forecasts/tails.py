"""Stretching the tails of simulated returns as far as those of real outcomes reached."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats

_TAILS = np.array([0.3, 0.1, 0.02, 0.004])  # chances, of both sides together, at which the factors are measured
_PRIOR_OUTCOMES = 10  # a factor is half trusted once this many real outcomes lie beyond its quantile
_LEAST, _MOST = 0.5, 2
_NEW_DAYS = 1.05  # outcomes reach this much further on new days than on the fitted ones


class TailStretch(NamedTuple):
    """A factor for each size of a summed return. A size is measured in units of its forecast mean."""

    sizes: Floats
    factors: Floats

    @classmethod
    def learn(cls, simulated: Floats, real: Floats, independent: float) -> "TailStretch":
        """Divide the real sizes' quantiles by the simulated ones'. So many real outcomes are ``independent``."""
        sizes = np.quantile(simulated, 1 - _TAILS)
        reached = np.quantile(real, 1 - _TAILS)
        factors = np.divide(reached, sizes, out=np.ones(len(sizes)), where=reached * sizes > 0).clip(_LEAST, _MOST)

        # Shrink a rare quantile's factor toward the next commoner one's, and the commonest toward 1.
        beyond = _TAILS * independent
        trust = beyond / (beyond + _PRIOR_OUTCOMES)
        commoner = 1.0
        for at in range(len(factors)):
            factors[at] += (1 - trust[at]) * (commoner - factors[at])
            commoner = factors[at]
        return cls(sizes, _NEW_DAYS * factors)

    def stretched(self, sizes: Floats, mean: Floats) -> Floats:
        """Stretch sizes ``[origin, path]`` that rise along each row, and keep them rising."""
        factors = np.interp(sizes / mean[:, None], self.sizes, self.factors)
        return np.maximum.accumulate(sizes * factors, axis=1)
