"""A finished run, as Python users see it."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from wismc_dist.api.fit import Fit
from wismc_dist.api.joint import Joint
from wismc_dist.api.keywords import in_keywords, names_keywords, spelled_out, warn
from wismc_dist.api.stylised_facts import Facts
from wismc_dist.api.universe import Universe
from wismc_dist.api.wismc import Wismc
from wismc_dist.errors import InputError
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.validation import validated
from wismc_dist.portfolio.scenarios import check_size
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.report.figures.catalogue import FIGURES
from wismc_dist.runs.exports import RunSummary, grid_arrays, summary_of
from wismc_dist.runs.results import Results, load_chain
from wismc_dist.runtime.graph import run_flows, run_here
from wismc_dist.runtime.progress import Progress
from wismc_dist.simulation.first_passage import PassageRequest, passage_flow
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.paths import paths_in_memory
from wismc_dist.simulation.starts import Start

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Run:
    """A finished calibration. Get one from `calibrate` or `open_run`.

    Where a method takes a ``symbol``, it may be left out if the run has only one.
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        """Name the folder and count the symbols."""
        return f"<Run in {self.path}, symbols: {len(self.symbols)}>"

    def __str__(self) -> str:
        """Show the results."""
        table, failed = self._shown()
        return "\n".join([f"Run in {self.path}", table.to_string(index=False, max_rows=40), *failed])

    def _repr_html_(self) -> str:
        table, failed = self._shown()
        return table.to_html(index=False, max_rows=40) + "".join(f"<p>{escape(text)}</p>" for text in failed)

    def _shown(self) -> tuple[pd.DataFrame, list[str]]:
        columns = ["symbol", "series", "states", "decay", "levels", "mape", "mape_se", "noise_floor", "ties", "verdict"]
        failed = [f"{symbol} failed: {in_keywords(reason)}" for symbol, reason in self.failures.items()]
        return self.best[columns].round({"mape": 1, "mape_se": 1, "noise_floor": 1}), failed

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
        return self._results.manifest.reasons

    @property
    def best(self) -> pd.DataFrame:
        """The chosen cell of each symbol and series, with its fresh MAPE in percent, noise floor and verdict."""
        summary = self.summary()
        pairs = zip(summary["results"], summary["verdicts"], strict=True)
        return pd.DataFrame([result | verdict for result, verdict in pairs])

    @property
    def grid(self) -> "xr.Dataset":
        """``mape``, ``mape_se`` and ``replications`` over symbol, series, states, decay and levels."""
        import xarray as xr

        arrays = grid_arrays(self._results).items()
        return xr.Dataset(
            {name: (on, values.astype(object) if values.dtype.kind == "T" else values) for name, (on, values) in arrays}
        )

    def summary(self) -> RunSummary:
        """Return the results, the failures, the notes on the data and the job, as in ``summary.json``.

        Returns
        -------
        dict
        """
        return summary_of(self._results)

    def model(self, symbol: str | None = None, series: str = "returns") -> Wismc:
        """Return a series' fitted chain. In a seasonal run it is the chain of the adjusted series.

        Parameters
        ----------
        symbol : str, optional
        series : {"returns", "volume"}

        Returns
        -------
        Wismc
        """
        store = self._results.symbol(symbol)
        return Wismc(load_chain(store, series), (store.symbol, series))

    @names_keywords
    def fit(self, symbol: str | None = None) -> Fit:
        """Return a symbol's model in memory, to forecast with. It knows any held-out bars, but was not fitted to them.

        Parameters
        ----------
        symbol : str, optional

        Returns
        -------
        Fit
        """
        store = self._results.symbol(symbol)
        return Fit(Tracker.of_run(store), Job(**self._results.manifest.job).reading_for(store.symbol))

    @names_keywords
    def universe(self, symbols: Iterable[str] | None = None) -> Universe:
        """Return the symbols' models in memory and on one clock, to measure the risk of books.

        Parameters
        ----------
        symbols : list of str, optional
            By default, all. They must be of one market.

        Returns
        -------
        Universe
        """
        stores = self._results.some(symbols)
        check_size(len(stores))
        job, stocks = Job(**self._results.manifest.job), Stocks.of(map(Tracker.of_run, stores))
        return Universe(stocks, {own: job.reading_for(own) for own in stocks.members}, self._results.manifest.lacking)

    @names_keywords
    def figure(self, name: str, symbol: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw one of the figures in `wismc_dist.figures`.

        Parameters
        ----------
        name : str
            The function's name, such as "heat_map" or "autocorrelation".
        symbol : str, optional
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, and not on a new figure.
        **options
            Its other arguments, such as ``series="volume"``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from wismc_dist.report.figures.plotting import figure_of

        if name not in FIGURES:
            raise InputError(f"There is no figure {name!r}. Choose from {', '.join(FIGURES)}.")
        return figure_of(FIGURES[name](self._results.symbol(symbol), **options), ax)

    def joint(self, symbol: str | None = None) -> Joint:
        """Return the joint model of a symbol's returns, volume and waiting times.

        Parameters
        ----------
        symbol : str, optional

        Returns
        -------
        Joint
        """
        return Joint(self._results.symbol(symbol))

    def facts(self, symbol: str | None = None) -> dict[str, Facts]:
        """Return the stylised facts of the market, and of a simulated path of the same length.

        Parameters
        ----------
        symbol : str, optional

        Returns
        -------
        dict
            `Facts` under ``"market"`` and ``"model"``.
        """
        return {side: Facts(facts) for side, facts in self._results.symbol(symbol).analysis()["facts"].items()}

    @names_keywords
    def simulate(
        self,
        symbol: str | None = None,
        *,
        bars: int | None = None,
        days: int | None = None,
        paths: int = 1,
        start: Start = "long-run",
        tick: float | None = None,
        seed: int = 0,
        together: bool = False,
        ohlc: bool = False,
        drift: bool = True,
    ) -> pd.DataFrame:
        """Simulate continuous returns, prices and volumes in memory: the paths that ``wismc simulate`` writes.

        Parameters
        ----------
        symbol : str, optional
            With ``together``, all the stocks by default.
        bars, days : int
            The length of each path, as one of these: bars of unbroken trading time, or whole timestamped days.
        paths : int
        start : {"long-run", "end"}
            Start from the model's long-run behaviour, or from the end of the data. Prices start at the last one.
        tick : float, optional
            With ``days``: round prices to multiples of this.
        seed : int
        together : bool
            With ``days``: simulate the stocks as one market, driven by its real days. It serves one stock too.
        ohlc : bool
            With ``days``: add the open, high, low and close, and round to the data's own tick unless one is given.
        drift : bool
            Keep the fitted period's drift. Without it, the mean log return is 0.

        Returns
        -------
        DataFrame
            ``path``, ``bar``, ``log_return``, ``log_volume_change``, ``price`` and ``volume``. Days also have
            ``time`` and ``after_break``. Then come ``symbol`` with ``together``, and ``open``, ``high``, ``low`` and
            ``close`` with ``ohlc``.
        """
        asked = {"bars": bars, "days": days, "tick": tick, "paths": paths, "start": start, "seed": seed}
        request = validated(PathRequest, asked | {"together": together, "ohlc": ohlc, "drift": drift})
        is_for_all = together and symbol is None
        stores = self._results.some(None) if is_for_all else [self._results.symbol(symbol)]
        table, warnings = paths_in_memory(stores, request)
        warn(warnings + (self._results.left_out() if is_for_all else []))
        return table

    @spelled_out(PassageRequest)
    def passage(self, symbol: str | None = None, *, client: "Client | None" = None, **options: Any) -> pd.DataFrame:
        """Return the chance that price or volume has passed a threshold within each number of bars.

        Parameters
        ----------
        symbol : str, optional
        client : distributed.Client, optional
            A cluster for the Monte Carlo. By default it runs in this process, with the same result.
        **options
            ``price``: a move as a fraction, such as 0.005 or -0.005. ``volume``: a factor, such as 100 or 0.01.
            ``both``: wait for both thresholds, not the first. ``horizon``: 120 bars by default.
            ``start``: "long-run" or "end". ``volume_state``: start only from this state, counted from 0.
            ``at``: in a seasonal run, start only from the bar with this time of day, such as "09:30".
            ``exact``: use Theorem 2's recursion, for a few bars. ``paths`` and ``seed``: of the Monte Carlo.

        Returns
        -------
        DataFrame
            By bar: ``model``, its 95% band ``low`` to ``high``, and the curve ``observed`` in the data.
        """
        flow = passage_flow(self._results.symbol(symbol), validated(PassageRequest, options))
        (answer,) = run_flows(client, [flow], Progress()) if client else [run_here(flow)]
        warn(answer.warnings)
        curves = {name: getattr(answer, name) for name in ("model", "low", "high", "observed")}
        return pd.DataFrame(curves, pd.RangeIndex(1, answer.request.horizon + 1, name="bar"), dtype=float)
