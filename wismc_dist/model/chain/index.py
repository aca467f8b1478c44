"""The index, a running mean of squared state values, and its levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.kmeans import kmeans_edges, without_empty_bins
from wismc_dist.model.chain.states import Discretised

LevelBinning = Literal["kmeans", "quantile"]
_HISTOGRAM_BINS = 4096


def weighted_index(path: Ints, values: Floats, decay: float) -> Floats:
    """``I(t) = sum_a decay^(t-a) Z(a)^2 / sum_a decay^(t-a)`` over the bars ``a <= t``, in single precision."""
    from wismc_dist.model.compiled.fitting import weighted_mean

    index = np.empty(len(path), np.float32)
    weighted_mean(path, values**2, float(decay), index)
    return index


def cells_of(path: Ints, index: Floats, edges: Floats) -> Ints:
    """Return ``state * levels + level`` for each bar. Here and in simulation, a level counts the edges below."""
    from wismc_dist.model.compiled.fitting import add_levels

    cells = np.multiply(path, len(edges) + 1, dtype=np.uint16)
    add_levels(index, edges, cells)
    return cells


@dataclass(frozen=True, eq=False)
class Indexed:
    """A discretised series with its index at one decay: what all numbers of levels share."""

    data: Discretised
    decay: float

    @cached_property
    def index(self) -> Floats:
        """The index at each bar."""
        return weighted_index(self.data.path, self.data.states.values, self.decay)

    @cached_property
    def _at_jumps(self) -> Floats:
        return self.index.take(self.data.sojourns.starts)

    @cached_property
    def _histogram(self) -> tuple[Floats, Floats]:
        from wismc_dist.model.compiled.fitting import root_histogram

        low, high = float(self._at_jumps.min()) ** 0.5, float(self._at_jumps.max()) ** 0.5
        width = (high - low or 1.0) / _HISTOGRAM_BINS
        counts = np.zeros(_HISTOGRAM_BINS)
        root_histogram(self._at_jumps, low, width, counts)
        filled = np.flatnonzero(counts)
        return low + (filled + 0.5) * width, counts[filled]

    def level_edges(self, levels: int, binning: LevelBinning = "kmeans") -> Floats:
        """Return the edges of up to ``levels`` levels, from the index at jump times.

        K-means works on a fine histogram of the index's square root, which spares a sort.
        """
        if binning == "kmeans":
            roots, counts = self._histogram
            return (kmeans_edges(roots, levels, counts) ** 2).astype(np.float32)
        ordered = np.sort(self._at_jumps)
        return without_empty_bins(ordered[np.arange(1, levels) * len(ordered) // levels], ordered)
