"""Observed values grouped by cell, to draw from."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints


class Pools(NamedTuple):
    """Cell ``c`` draws from ``values[start[c] : start[c] + size[c]]``."""

    values: Floats
    start: Ints
    size: Ints

    @classmethod
    def of(cls, values: Floats, cells: Ints, count: int) -> "Pools":
        """Group values by their cell, of which there are ``count``. Each pool keeps the values' order."""
        size = np.bincount(cells, minlength=count)
        return cls(np.asarray(values, np.float64)[np.argsort(cells, kind="stable")], np.cumsum(size) - size, size)

    def at(self, cells: Ints) -> "Pools":
        """Give cell ``c`` the pool of ``cells[c]``."""
        return Pools(self.values, self.start[cells], self.size[cells])

    def replacing(self, thin: Flags, other: "Pools") -> "Pools":
        """Let the thin cells draw from the other's pools."""
        start = np.where(thin, other.start + len(self.values), self.start)
        return Pools(np.concatenate([self.values, other.values]), start, np.where(thin, other.size, self.size))
