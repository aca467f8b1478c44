"""A weighted-indexed semi-Markov chain, fitted to one series."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.index import Indexed, cells_of
from wismc_dist.model.kernel import Kernel, fit_kernel, nearest_seen
from wismc_dist.model.replications import Chain
from wismc_dist.model.states import Discretised, States
from wismc_dist.model.streams import generator

Draws = Literal["level", "state"]


@dataclass(frozen=True, eq=False, repr=False)
class Wismc:
    """A fitted weighted-indexed semi-Markov chain. Get one from `Run.model`.

    Attributes
    ----------
    level_edges : ndarray
        The edges between index levels; a level includes its upper edge.
    draws : {"level", "state"}
        Whether a bar's value is drawn from those seen in its state and level, or in its state.
    """

    _indexed: Indexed
    level_edges: Floats
    draws: Draws = "level"

    def __repr__(self) -> str:
        """Give the parameters."""
        return f"<Wismc: {len(self.states)} states, decay {self.decay:g}, {self.levels} levels>"

    def _repr_html_(self) -> str:
        data = self._indexed.data
        shares = np.bincount(data.path) / len(data.path)
        lines = {
            "state": range(len(shares)),
            "value": map("{:.3g}".format, self.states.values),
            "share of bars": map("{:.1%}".format, shares),
        }
        rows = "".join(
            f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>" for name, cells in lines.items()
        )
        return f"<p>{repr(self)[1:-1]}, fitted to {len(data.path):,} bars</p><table>{rows}</table>"

    @property
    def states(self) -> States:
        """The states: their ``edges`` on ``|x|`` and their ``values``."""
        return self._indexed.data.states

    @property
    def decay(self) -> float:
        """The index's memory, λ."""
        return self._indexed.decay

    @property
    def levels(self) -> int:
        """The number of index levels in use."""
        return len(self.level_edges) + 1

    @cached_property
    def _cells(self) -> Ints:
        return cells_of(self._indexed.data.path, self._indexed.index, self.level_edges)

    @cached_property
    def kernel(self) -> Kernel:
        """The kernel, with the tables ``q``, ``Q``, ``p`` and ``H``."""
        return fit_kernel(self._indexed.data.sojourns, self._cells, len(self.states), self.levels)

    def simulate(self, bars: int, *, seed: int = 0) -> Floats:
        """Simulate a path of continuous values, from the model's long-run behaviour.

        Parameters
        ----------
        bars : int
            The path's length.
        seed : int
            The same seed gives the same path.

        Returns
        -------
        ndarray
            One log return, or log volume change, for each bar.
        """
        from wismc_dist.model.margin import plain_margin
        from wismc_dist.model.process import Process

        if not isinstance(bars, int | np.integer) or bars < 1:
            raise InputError(f"bars must be a whole number from 1, not {bars!r}.")
        process, random = Process((plain_margin(self),)), generator(seed, "path")
        return process.walk(process.long_run(random), bars, random).values[0, 0]


def scoring_chain(model: Wismc, sizes: Floats) -> Chain:
    """Prepare a model for the scoring simulator, given the standardised size of each real bar."""
    from wismc_dist.model.compiled.fitting import sum_moments

    shape = len(model.states), model.levels
    sums = np.zeros((*shape, 3))
    sum_moments(model._cells, sizes, sums.reshape(-1, 3))
    visits = sums[..., 0].sum(axis=1)
    if model.draws == "state":
        sums[:] = sums.sum(axis=1, keepdims=True)
    sums = sums.reshape(-1, 3)[nearest_seen(sums[..., 0] > 0)]
    moments = (sums[:, 1:] / sums[:, :1]).reshape(*shape, 2)
    values = model.states.values
    mean_index = float(np.average(values**2, weights=visits))
    return Chain(model.kernel, model.decay, model.level_edges, values, moments, mean_index, int(visits.argmax()))


def standardised_sizes(series: Floats, power: int = 1) -> Floats:
    """Return ``|series| ** power`` with mean 0 and variance 1, which single precision sums well."""
    sizes = np.abs(series) ** power
    return (sizes - sizes.mean()) / (sizes.std() or 1.0)


def without_index(model: Wismc) -> Wismc:
    """Return the plain semi-Markov chain on the same states."""
    return replace(model, level_edges=model.level_edges[:0])


def carried_over(model: Wismc, series: Floats) -> Wismc:
    """Lay a model's states and levels, unchanged, over another series."""
    data = Discretised(series, model.states, model.states.assign(series))
    return replace(model, _indexed=Indexed(data, model.decay))
