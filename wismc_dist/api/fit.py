"""One symbol's model in memory, as Python users see it."""

import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from wismc_dist.api.inputs import OneSymbol, Path, one_symbol
from wismc_dist.api.keywords import names_keywords, spelled_out, warn
from wismc_dist.api.wismc import Wismc
from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.diagnostics import filtered, mean_log_score
from wismc_dist.forecasting.fan import fan_of
from wismc_dist.forecasting.new_bars import follow
from wismc_dist.forecasting.saved_fit import packed_fit, save_fit, unpacked_fit
from wismc_dist.forecasting.table import forecast_table, reaches_of
from wismc_dist.forecasting.tracker import Data, Tracker
from wismc_dist.forecasting.volume_curve import volume_curve
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import NOT_LAYOUT, in_layout
from wismc_dist.jobs.validation import validated
from wismc_dist.market.bars import Bars
from wismc_dist.market.options import Reading
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.report.figures import forecasts
from wismc_dist.report.fit_summary import summary_of_fit
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.paths import paths_in_memory
from wismc_dist.simulation.starts import Start
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Text(str):
    """Text that shows as it is printed."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One symbol's model, with the bars that it knows. Get one from `fit`, `Run.fit` or `load`. It never changes.

    Where a method takes ``bars``, they are of the kind that was fitted, and are read with the same options. They may
    follow the known bars, or repeat them. Undated returns always follow.
    """

    _tracker: Tracker
    _reading: Reading

    def __repr__(self) -> str:
        """Name the symbol and its last bar."""
        return f"<Fit of {self.symbol}, {'seasonal' if self.seasonal else 'plain'}, to {self._tracker.last.stamp(0)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel between processes in the form of the saved file."""
        return _unpacked, (packed_fit(self._tracker, self._reading),)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"

    @property
    def symbol(self) -> str:
        """The symbol's name."""
        return self._tracker.model.symbol

    @property
    def seasonal(self) -> bool:
        """Whether the model has a time of day and a memory across days."""
        return self._tracker.model.seasonal

    def summary(self) -> str:
        """Describe the data and the parameters.

        Returns
        -------
        str
        """
        return _Text(summary_of_fit(self._tracker))

    def model(self, series: str = "returns") -> Wismc:
        """Return a series' chain. In a seasonal fit it is the chain of the adjusted series.

        Parameters
        ----------
        series : {"returns", "volume"}

        Returns
        -------
        Wismc
        """
        if series not in (chains := self._tracker.model.chains):
            raise InputError(f"{self.symbol} has no model of {series}, only of {', '.join(chains)}.")
        return Wismc(chains[series], (self.symbol, series))

    @spelled_out(Reading, without=NOT_LAYOUT)
    def update(self, bars: OneSymbol, **options: Any) -> "Fit":
        """Move on through later bars without refitting, at the cost of those bars alone.

        No parameter changes. Only the state from which forecasts and paths start moves on.

        Parameters
        ----------
        bars : DataFrame, path or returns
        **options
            For bars that are written otherwise than the fitted ones, such as ``source_timezone="UTC"``.

        Returns
        -------
        Fit
            A new fit that knows them. This one stays as it is.
        """
        return replace(self, _tracker=self._with(bars, options)[0])

    @names_keywords
    def forecast(
        self,
        bars: OneSymbol | None = None,
        *,
        horizon: int | str | Iterable[int | str] = 30,
        every: int | Literal["close"] | None = None,
        confidence: float | Iterable[float] = (0.95, 0.99),
        paths: int = 4000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast volatility, value at risk (VaR), expected shortfall (ES) and volume.

        Parameters
        ----------
        bars : DataFrame, path or returns, optional
            Start from the last of these. By default, from the last known bar.
        horizon : int or str, or a list of them
            "close" runs to the next close and "10closes" to the tenth, with every move on the way. Trading bars, or
            a duration such as "30min" or "1d", leave out the moves over the night and other breaks.
        every : int or "close", optional
            Start from every Nth bar after the fitted ones instead, or from each close.
        confidence : float, or a list of them
        paths : int
            The simulated paths behind each forecast.
        seed : int
            With the symbol's name and the time of a forecast, it picks that forecast's random numbers.

        Returns
        -------
        DataFrame
            ``symbol``, ``time`` of the last bar known, ``horizon`` in bars, ``volatility``, then ``var_95`` and
            ``es_95`` and the like as positive losses in log return, and the summed ``volume`` with its 90% band
            from ``volume_low`` to ``volume_high``. ``nights_included`` is 0 for "1d". A horizon to a close
            adds its ``closes``, the ``price`` at its start, and the time of the bar with which it ``ends``.
        """
        asked = {"horizon": horizon, "every": every, "confidence": confidence, "paths": paths, "seed": seed}
        if isinstance(bars, int) or (isinstance(bars, str) and re.fullmatch(r"\d+ ?(s|min|h|d)|\d* ?closes?", bars)):
            raise InputError(f"The first argument is for new bars. Write forecast(horizon={bars!r}).")
        request, (tracker, given) = validated(ForecastRequest, asked), self._with(bars)
        reaches = reaches_of(tracker.forecaster, tracker.origins(given, request.every), request.horizon)
        table = forecast_table(tracker.forecaster, reaches, request)
        warn(plain_warnings.for_forecasts(tracker.model.summary))
        warn(f"{self.symbol}: {text}" for text in coming_days.for_forecasts(tracker.forecaster, reaches))
        return table

    @names_keywords
    def volume_curve(self, *, horizon: int | str | None = None) -> pd.DataFrame:
        """Return the expected volume of each bar of the next trading day, or of a horizon.

        Parameters
        ----------
        horizon : int or str, optional
            As in `forecast`, whose ``volume`` is the curve's sum. During a day, "close" is the rest of it.

        Returns
        -------
        DataFrame
            ``symbol``, ``time``, ``volume``, and that volume's ``share`` of the bars shown.
        """
        ahead = None if horizon is None else Horizon.parse(horizon)
        curve = volume_curve(self._tracker, ahead)
        warn(f"{self.symbol}: {text}" for text in coming_days.for_volume_curve(self._tracker, ahead))
        return curve

    @names_keywords
    def filter(self, bars: OneSymbol | None = None) -> pd.DataFrame:
        """Show how the model reads each bar.

        Parameters
        ----------
        bars : DataFrame, path or returns, optional
            By default, all the known ones.

        Returns
        -------
        DataFrame
            ``time``, ``log_return``, ``after_break``, the ``scale`` by which the seasons divide the return (after a
            break, the day's scale alone), and the chain's ``state`` and ``level`` from 0. With a model of volume,
            ``volume_state`` and ``volume_level`` too.
        """
        return filtered(*self._with(bars))

    @names_keywords
    def score(self, bars: OneSymbol | None = None, *, series: str = "returns") -> float:
        """Return the mean log score: the log of the chance that the chain gave to each bar's state, a bar earlier.

        Higher is better. It compares fits that have the same states, and no others.

        Parameters
        ----------
        bars : DataFrame, path or returns, optional
            By default, all the known ones.
        series : {"returns", "volume"}

        Returns
        -------
        float
        """
        return mean_log_score(*self._with(bars), series)

    @names_keywords
    def simulate(
        self,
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
        """Simulate paths, as `Run.simulate` does. With ``start="end"`` they continue from the last known bar.

        Parameters
        ----------
        bars, days : int
            The length of each path, as one of these.
        paths : int
        start : {"long-run", "end"}
        tick : float, optional
        seed : int
        together : bool
            Drive the days by the stock's real ones, as in a market of one stock.
        ohlc : bool
            Add ``open``, ``high``, ``low`` and ``close``.
        drift : bool
            Keep the fitted period's drift.

        Returns
        -------
        DataFrame
        """
        asked = {"bars": bars, "days": days, "tick": tick, "paths": paths, "start": start, "seed": seed}
        request = validated(PathRequest, asked | {"together": together, "ohlc": ohlc, "drift": drift})
        table, warnings = paths_in_memory([self._tracker.extended_model], request)
        warn(warnings)
        return table[["path", "bar", "log_return"]] if isinstance(self._tracker.last, Returns) else table

    @names_keywords
    def plot(self, *, horizon: int | str = 30, paths: int = 4000, seed: int = 0, ax: "Axes | None" = None) -> "Figure":
        """Draw the latest bars, and the fan of the forecasts from the last one.

        Parameters
        ----------
        horizon : int or str
        paths : int
        seed : int
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, and not on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from wismc_dist.report.figures.plotting import figure_of

        request = validated(ForecastRequest, {"horizon": [horizon], "paths": paths, "seed": seed})
        return figure_of(forecasts.fan(fan_of(self._tracker, request)), ax)

    def save(self, path: Path, *, storage: Mapping[str, Any] | None = None) -> None:
        """Write the fit to one file, which `load` reads.

        Parameters
        ----------
        path : path or URL
            Such as "gs.wismc". An earlier fit there is replaced, and any other file is refused.
        storage : dict, optional
            Options for the URL's fsspec file system.
        """
        save_fit(Location.of(path, storage), self._tracker, self._reading)

    def _with(self, bars: OneSymbol | None, options: Mapping[str, Any] | None = None) -> tuple[Tracker, Data | None]:
        if bars is None or (isinstance(bars, Sized) and not isinstance(bars, str) and not len(bars)):
            return self._tracker, None
        reading, notes = in_layout(self._reading, options or {}), self._tracker.model.summary.notes
        try:
            new = one_symbol(bars, reading.without_splits, self.symbol, notes)
        except InputError as error:
            if options is None and isinstance(self._tracker.last, Bars):
                raise InputError(f"{error} Options for new bars go to update().") from None
            raise
        tracker, given, warnings = follow(self._tracker, new, reading.splits)
        warn(warnings, stacklevel=5)
        return tracker, given


def _unpacked(content: bytes) -> Fit:
    return Fit(*unpacked_fit(content, "The pickled fit"))
