"""A finished run, as Python users see it."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from wismc_dist.calibration.exports import grid_arrays, summary_of
from wismc_dist.calibration.results import Results, load_model
from wismc_dist.model.wismc import Wismc

if TYPE_CHECKING:
    import xarray as xr


class Run:
    """A finished calibration. Get one from `calibrate` or `open_run`.

    Where a method takes a ``symbol``, it may be left out if the run has only one.
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        """Name the folder and count the symbols."""
        return f"<Run of {len(self.symbols)} symbols in {self.path}>"

    @property
    def path(self) -> str:
        """The run folder."""
        return str(self._results.folder)

    @property
    def symbols(self) -> list[str]:
        """The symbols that were calibrated."""
        return [entry.symbol for entry in self._results.manifest.entries]

    @property
    def failures(self) -> dict[str, str]:
        """The symbols that failed, each with its reason."""
        return dict(self._results.manifest.failures)

    @property
    def best(self) -> pd.DataFrame:
        """The chosen cell of each symbol and series, with its MAPE in percent from fresh replications."""
        return pd.DataFrame([fit["result"] for fit in self._results.fits()])

    @property
    def grid(self) -> "xr.Dataset":
        """``mape``, ``mape_se`` and ``replications`` over symbol, series, states, decay and levels."""
        import xarray as xr

        arrays = grid_arrays(self._results).items()
        return xr.Dataset(
            {name: (on, values.astype(object) if values.dtype.kind == "T" else values) for name, (on, values) in arrays}
        )

    def summary(self) -> dict[str, Any]:
        """Return the results, the failures, the notes on the data and the job, as in ``summary.json``.

        Returns
        -------
        dict
        """
        return summary_of(self._results)

    def model(self, symbol: str | None = None, series: str = "returns") -> Wismc:
        """Return a series' fitted chain.

        Parameters
        ----------
        symbol : str, optional
        series : {"returns", "volume"}

        Returns
        -------
        Wismc
        """
        return load_model(self._results.symbol(symbol), series)
