"""A weighted-indexed semi-Markov chain, fitted to one series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.index import Indexed, cells_of
from wismc_dist.model.chain.kernel import Kernel, fit_kernel
from wismc_dist.model.chain.states import Discretised, States, discretise

Draws = Literal["level", "state"]


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """A fitted weighted-indexed semi-Markov chain. Users see it as a `Wismc`.

    Attributes
    ----------
    indexed : Indexed
        The series that it was fitted to, with its states and its index.
    level_edges : ndarray
        The edges between index levels; a level includes its upper edge.
    draws : {"level", "state"}
        Whether a bar's value is drawn from those seen in its state and level, or in its state.
    """

    indexed: Indexed
    level_edges: Floats
    draws: Draws = "level"

    @classmethod
    def parse(cls, stored: Mapping[str, Any], series: Floats) -> "Chain":
        """Rebuild a chain from what `recorded` gave and the series that it was fitted to: the rest is counting."""
        indexed = Indexed(discretise(series, np.array(stored["edges"])), stored["decay"])
        return cls(indexed, np.array(stored["level_edges"], np.float32), stored["draws"])

    def recorded(self) -> dict[str, Any]:
        """Return the parameters as JSON."""
        edges, level_edges = self.states.edges.tolist(), self.level_edges.tolist()
        return {"edges": edges, "decay": self.decay, "level_edges": level_edges, "draws": self.draws}

    @property
    def states(self) -> States:
        """The states: their ``edges`` on ``|x|`` and their ``values``."""
        return self.indexed.data.states

    @property
    def decay(self) -> float:
        """The index's memory, λ."""
        return self.indexed.decay

    @property
    def levels(self) -> int:
        """The number of index levels in use."""
        return len(self.level_edges) + 1

    @cached_property
    def cells(self) -> Ints:
        """``state * levels + level`` at each bar."""
        return cells_of(self.indexed.data.path, self.indexed.index, self.level_edges)

    @cached_property
    def kernel(self) -> Kernel:
        """The kernel, with the tables ``q``, ``Q``, ``p`` and ``H``."""
        return fit_kernel(self.indexed.data.sojourns, self.cells, len(self.states), self.levels)


def without_index(model: Chain) -> Chain:
    """Return the plain semi-Markov chain on the same states."""
    return replace(model, level_edges=model.level_edges[:0])


def carried_over(model: Chain, series: Floats) -> Chain:
    """Lay a model's states and levels, unchanged, over another series."""
    data = Discretised(series, model.states, model.states.assign(series))
    return replace(model, indexed=Indexed(data, model.decay))
