"""One series' fitted chain, as Python users see it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain, Draws
from wismc_dist.model.chain.kernel import Kernel
from wismc_dist.model.chain.states import States
from wismc_dist.model.joint.margin import plain_margin
from wismc_dist.model.joint.process import Process
from wismc_dist.model.streams import generator

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Wismc:
    """A fitted weighted-indexed semi-Markov chain. Get one from `Run.model` or `Fit.model`."""

    _chain: Chain
    _name: tuple[str, str] = ("", "")  # its symbol and series

    def __repr__(self) -> str:
        """Give the parameters."""
        return f"<Wismc: {len(self.states)} states, decay {self.decay:g}, {self.levels} levels>"

    def _repr_html_(self) -> str:
        data = self._chain.indexed.data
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
        return self._chain.states

    @property
    def decay(self) -> float:
        """The index's memory, λ."""
        return self._chain.decay

    @property
    def levels(self) -> int:
        """The number of index levels in use."""
        return self._chain.levels

    @property
    def level_edges(self) -> Floats:
        """The edges between index levels; a level includes its upper edge."""
        return self._chain.level_edges

    @property
    def draws(self) -> Draws:
        """Whether a bar's value is drawn from those seen in its state and "level", or in its "state"."""
        return self._chain.draws

    @property
    def kernel(self) -> Kernel:
        """The kernel, with the tables ``q``, ``Q``, ``p`` and ``H``."""
        return self._chain.kernel

    def to_xarray(self) -> "xr.Dataset":
        """Return the kernel's tables with labelled dimensions.

        Returns
        -------
        xarray.Dataset
            ``q``, ``Q``, ``p`` and ``H`` over ``state``, ``level``, ``next_state`` and ``wait``, all counted from 0.
        """
        import xarray as xr

        axes = "state", "level", "next_state", "wait"
        tables = {"q": axes, "Q": axes, "p": axes[:3], "H": (*axes[:2], "wait")}
        kernel = xr.Dataset({name: (on, getattr(self.kernel, name)) for name, on in tables.items()})
        kernel = kernel.assign_coords({axis: np.arange(size) for axis, size in kernel.sizes.items()})
        return kernel.assign_coords(value=("state", self.states.values)).assign_attrs(
            zip(("symbol", "series"), self._name, strict=True)
        )

    def simulate(self, bars: int, *, seed: int = 0) -> Floats:
        """Simulate a path of continuous values, from the model's long-run behaviour.

        Parameters
        ----------
        bars : int
            The path's length.
        seed : int
            The same seed gives the same path. Other symbols and series draw other numbers from it.

        Returns
        -------
        ndarray
            One log return, or log volume change, for each bar.
        """
        if not isinstance(bars, int | np.integer) or bars < 1:
            raise InputError(f"bars must be a whole number from 1, not {bars!r}.")
        process, random = Process((plain_margin(self._chain),)), generator(seed, *self._name, "path")
        return process.simulate(process.long_run(random), bars, random).values[0, 0]
