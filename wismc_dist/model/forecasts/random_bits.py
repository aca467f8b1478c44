"""The random numbers of a forecast's paths."""

from typing import NamedTuple, Protocol

import numpy as np

from wismc_dist.model.arrays import Ints


class BitSource(Protocol):
    """Gives 64 random bits for each bar of each path. The paths are a function of these."""

    @property
    def paths(self) -> int:
        """The number of paths from each origin."""

    def bits(self, origins: slice, bars: range) -> Ints:
        """Return ``[origin, bar, path]`` for some of the origins, and some bars of their windows."""


class SeededBits(NamedTuple):
    """Independent bits, from a stream of its own for each origin."""

    seeds: Ints  # [origin]
    paths: int

    def bits(self, origins: slice, bars: range) -> Ints:
        """Return ``[origin, bar, path]``. A number depends on its seed and its place, and not on the block."""
        from wismc_dist.model.compiled.forecast import fill_bits

        counters = self.seeds[origins].astype(np.uint64) + np.uint64(bars.start * self.paths)
        bits = np.empty((len(counters), len(bars) * self.paths), np.uint64)
        fill_bits(counters, bits)
        return bits.reshape(len(counters), len(bars), self.paths)
