"""The stylised facts as pandas tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.evaluation.stylised_facts import WAITING_CLASSES, SeriesFacts, StylisedFacts

_MOMENTS = "bars", "mean", "median", "deviation", "skewness", "kurtosis", "jarque_bera", "jarque_bera_p", "lag_one"


class Facts:
    """The stylised facts of one real or simulated stock. Get them from `facts` or `Run.facts`."""

    def __init__(self, measured: StylisedFacts) -> None:
        self._measured = measured

    def __repr__(self) -> str:
        """Show the moments."""
        return repr(self.moments)

    def _repr_html_(self) -> str:
        return self.moments.to_html() + self.correlations.to_html()

    @property
    def moments(self) -> pd.DataFrame:
        """By series: the moments (a Gaussian's kurtosis is 3), the Jarque-Bera test, and the signed lag-1 ACF."""
        return pd.DataFrame.from_dict(self._measured["series"], orient="index")[list(_MOMENTS)]

    @property
    def correlations(self) -> pd.DataFrame:
        """The four correlations of r and v and their sizes, with p-values."""
        return pd.DataFrame(self._measured["correlations"], columns=["pair", "correlation", "p"]).set_index("pair")

    @property
    def acf(self) -> pd.DataFrame:
        """The ACF of each series' sizes, by lag."""
        table = pd.DataFrame({name: facts["acf"] for name, facts in self._measured["series"].items()})
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="lag"))

    @property
    def independence(self) -> pd.DataFrame:
        """By series: Pearson's χ² test of state against waiting time."""
        tests = {name: facts["contingency"] for name, facts in self._measured["series"].items()}
        return pd.DataFrame.from_dict(tests, orient="index")[["chi2", "freedom", "p"]]

    def histogram(self, series: str = "returns") -> pd.DataFrame:
        """Return a series' density beside that of the Gaussian with its mean and deviation.

        Parameters
        ----------
        series : {"returns", "volume"}

        Returns
        -------
        DataFrame
            ``density`` and ``gaussian``, by the bin's centre.
        """
        facts = self._of(series)
        edges = np.array(facts["histogram"]["edges"])
        centres = (edges[1:] + edges[:-1]) / 2
        gaussian = np.exp(-(((centres - facts["mean"]) / facts["deviation"]) ** 2) / 2) / (
            facts["deviation"] * np.sqrt(2 * np.pi)
        )
        return pd.DataFrame(
            {"density": facts["histogram"]["density"], "gaussian": gaussian}, pd.Index(centres, name=series)
        )

    def waiting_times(self, series: str = "returns") -> pd.DataFrame:
        """Return how long a series stays in each state.

        Parameters
        ----------
        series : {"returns", "volume"}

        Returns
        -------
        DataFrame
            By state: its value, the mean and the longest wait in bars, and the contingency table's observed and
            expected counts for waits of 1-2, 3-4 and 5 or more bars.
        """
        facts = self._of(series)
        columns: dict[str, Sequence[float | None]] = {
            "value": facts["state_values"],
            "mean": facts["mean_wait"],
            "longest": facts["longest_wait"],
        }
        test = facts["contingency"]
        columns |= {f"observed {label}": row for label, row in zip(WAITING_CLASSES, test["observed"], strict=True)}
        columns |= {f"expected {label}": row for label, row in zip(WAITING_CLASSES, test["expected"], strict=True)}
        return pd.DataFrame(columns).rename_axis("state")

    def _of(self, series: str) -> SeriesFacts:
        if series not in self._measured["series"]:
            raise InputError(f"There are no facts of {series!r}, only of {', '.join(self._measured['series'])}.")
        return self._measured["series"][series]
