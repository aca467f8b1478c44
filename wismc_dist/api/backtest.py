"""A finished backtest, as Python users see it."""

import io
from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.evaluation.traffic_light import TrafficLight
from wismc_dist.report.backtest_tables import headline
from wismc_dist.report.figures import forecasts
from wismc_dist.runs.backtest_summary import BacktestSummary, pooled_rows
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Backtest:
    """A finished backtest. Get one from `backtest`. Printing it gives the verdicts."""

    def __init__(self, folder: Location, summary: BacktestSummary) -> None:
        self._folder, self._summary = folder, summary

    def __repr__(self) -> str:
        """Name the folder and count the symbols."""
        return f"<Backtest in {self.path}, symbols: {len(self._summary.symbols)}>"

    def __str__(self) -> str:
        """Give the verdicts."""
        each = ("\n  ".join([tested.symbol, *tested.scorecard.verdict]) for tested in self._summary.symbols)
        return "\n".join([headline(self._summary.symbols), *each])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    @property
    def path(self) -> str:
        """The folder, which holds ``report.html``."""
        return str(self._folder)

    @property
    def failures(self) -> dict[str, str]:
        """The symbols that failed, each with its reason."""
        return {failure.symbol: failure.reason for failure in self._summary.failures}

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast of the model and of the baselines, with its outcome."""
        return pd.read_parquet(io.BytesIO((self._folder / "forecasts.parquet").read() or b""))

    @property
    def losses(self) -> pd.DataFrame:
        """Each model's mean ``loss``, the WISMC's ``ratio`` to it, Diebold and Mariano's ``p``, and ``in_set``."""
        return pd.DataFrame(
            {"symbol": tested.symbol, **row.recorded()}
            for tested in self._summary.symbols
            for row in tested.scorecard.losses
        )

    @property
    def coverage(self) -> pd.DataFrame:
        """Each model's VaR exceptions (``breaks``) on outcomes that do not overlap, with tests of them and the ES.

        The columns that begin with ``upper_`` are those of the upper tail, in which a short position loses.
        """
        return pd.DataFrame(
            {"symbol": tested.symbol, **row.recorded()}
            for tested in self._summary.symbols
            for row in tested.scorecard.coverage
        )

    @property
    def exceptions(self) -> pd.DataFrame:
        """Each loss beyond one of the WISMC's VaRs, with its ``date``, the ``log_return`` and the ``var``."""
        return self._summary.exceptions().astype({"date": "M8[ns]", "forecast_time": "M8[ns]"})

    @property
    def traffic_lights(self) -> pd.DataFrame:
        """Basel's ``zone`` for each position's 99% VaR, in the last and in the worst ``stretch`` of 250 outcomes.

        It is empty if the horizon is under a day, or if 0.99 is not among the confidences.
        """
        rows = [
            {"symbol": tested.symbol, **light.recorded()}
            for tested in self._summary.symbols
            for light in tested.scorecard.log.lights
        ]
        return pd.DataFrame(rows, columns=["symbol", *(field.name for field in fields(TrafficLight)), "zone"])

    @property
    def pooled(self) -> pd.DataFrame:
        """Each VaR's exceptions over all symbols, with its worst month. ``p`` allows for their falling together."""
        return pd.DataFrame(row.recorded() for row in pooled_rows(self._summary.symbols))

    def summary(self) -> dict[str, Any]:
        """Return the contents of ``summary.json``.

        Returns
        -------
        dict
        """
        return self._summary.recorded()

    def plot(self, symbol: str | None = None, *, series: str = "returns", ax: "Axes | None" = None) -> "Figure":
        """Draw the forecasts' bands over the outcomes.

        Parameters
        ----------
        symbol : str, optional
            It may be left out if there is only one.
        series : {"returns", "volume", "var"}
            "var" is the VaR on both sides with its exceptions, for a horizon of a day or more.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        from wismc_dist.report.figures.plotting import figure_of

        matches = [tested for tested in self._summary.symbols if symbol in (None, tested.symbol)]
        if len(matches) != 1:
            raise InputError(f"Name one of the backtest's symbols, such as {self._summary.symbols[0].symbol}.")
        if series not in (drawn := forecasts.series_of(matches[0])):
            raise InputError(f"There are no forecasts of {series}. Choose from {', '.join(drawn)}.")
        return figure_of(forecasts.bands(matches[0], series), ax)
