"""Engle's dynamic conditional correlation (DCC) of some stocks' standardised returns ``e``.

Its recursion ``Q = (1 - a - b) Q̄ + a e e' + b Q`` is a share ``a / (1 - b)`` of a running mean of ``e e'`` with the
decay ``b``, and the rest of the long-run mean ``Q̄``. The correlation is ``Q``, scaled to ones on its diagonal.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_MOST_PAIRS, _MOST_BARS = 12, 20_000  # in the likelihood
_MEMORIES = 5.0, 20_000.0  # the shortest and the longest, in bars
_LARGEST_SHARE = 0.999


@dataclass(frozen=True, eq=False, kw_only=True)
class Dcc:
    """The fitted parameters."""

    long_run: Floats  # Q̄
    decay: float  # b
    share: float  # a / (1 - b)

    @classmethod
    def fitted(cls, shocks: Floats) -> "Dcc":
        """Maximise the composite likelihood of neighbouring pairs of ``shocks[bar, symbol]``, as for many stocks."""
        from scipy.optimize import minimize

        long_run, stocks = shocks.T @ shocks / len(shocks), shocks.shape[1]
        if stocks == 1:
            return cls(long_run=long_run, decay=0.0, share=0.0)
        firsts = np.arange(0, stocks - 1, -(-(stocks - 1) // _MOST_PAIRS))
        x, y = shocks[-_MOST_BARS:, firsts].T, shocks[-_MOST_BARS:, firsts + 1].T
        products = np.array([x * x, y * y, x * y])
        means = np.array([long_run[firsts, firsts], long_run[firsts + 1, firsts + 1], long_run[firsts, firsts + 1]])
        best = minimize(
            lambda found: _pairs_loss(products, means[..., None], decay=1 - np.exp(-found[0]), share=found[1]),
            x0=[np.log(300), 0.6],
            bounds=[np.log(_MEMORIES), (0, _LARGEST_SHARE)],
            method="L-BFGS-B",
        )
        return cls(long_run=long_run, decay=float(1 - np.exp(-best.x[0])), share=float(best.x[1]))

    def correlations(self, shocks: Floats, origins: Ints, horizon: int) -> Iterator[Floats]:
        """Yield the mean correlation over so many bars after each of some rising rows."""
        persistence = self.decay + self.share * (1 - self.decay)  # a + b
        lasting = self.share * np.mean(persistence ** np.arange(horizon))
        running, done = self.long_run, 0
        for origin in origins.tolist():
            new, done = shocks[done : origin + 1], origin + 1
            weights = (1 - self.decay) * self.decay ** np.arange(len(new))[::-1]
            running = self.decay ** len(new) * running + (weights[:, None] * new).T @ new
            mean = self.long_run + lasting * (running - self.long_run)
            yield mean / np.sqrt(np.outer(mean.diagonal(), mean.diagonal()))


def _pairs_loss(products: Floats, means: Floats, decay: float, share: float) -> float:
    """Return minus twice the normal log likelihood of the pairs' correlations, summed over the pairs of one bar."""
    from scipy.signal import lfilter

    q = means + share * lfilter([0, 1 - decay], [1, -decay], products - means)
    correlation = q[2] / np.sqrt(q[0] * q[1])
    unexplained = np.maximum(1 - correlation**2, 1e-6)
    losses = np.log(unexplained) + (products[0] + products[1] - 2 * correlation * products[2]) / unexplained
    return float(1000 * losses.mean())  # large enough for the optimiser's tolerances
