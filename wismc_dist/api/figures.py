"""The report's figures, each as a function of a run. They read its store, and never simulate."""

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from wismc_dist.calibration.store import SymbolStore
from wismc_dist.errors import InputError
from wismc_dist.report.figures import calibration, facts, kernel, passage

if TYPE_CHECKING:
    from wismc_dist.api.run import Run

__all__ = [
    "autocorrelation",
    "distribution",
    "first_passage",
    "heat_map",
    "history",
    "sojourns",
    "transitions",
    "waiting_times",
]


def heat_map(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw the MAPE of every cell, with the best one and its ties.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return calibration.heat_map(_fit(run, symbol, series))


def autocorrelation(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw the real ACF against the model's, with its band.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return calibration.autocorrelation(_fit(run, symbol, series))


def transitions(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw where a sojourn in each state ends.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return kernel.transitions(_fit(run, symbol, series))


def sojourns(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw how long the central state lasts at three levels of the index.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return kernel.sojourns(_fit(run, symbol, series))


def distribution(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw the density of market and model against the Gaussian.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return facts.distribution(_store(run, symbol, series).analysis()["facts"], series)


def waiting_times(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw the mean waiting time by state, of market and model.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return facts.waiting_times(_store(run, symbol, series).analysis()["facts"], series)


def history(run: "Run", symbol: str | None = None, series: str = "returns") -> Figure:
    """Draw the price, or the volume, through the data.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    return facts.history(_store(run, symbol, series).series().attrs["overview"], series)


def first_passage(run: "Run", symbol: str | None = None, event: str = "returns") -> Figure:
    """Draw the chance of a 0.5% price rise or a 100-fold volume rise, of market and model.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    event : {"returns", "volume", "either", "given"}
        One series alone; either and both; or the price given the volume change at the start.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curves = run._results.symbol(symbol).analysis()["passage"]
    if event not in (events := passage.panels_of(curves)):
        raise InputError(f"There is no first-passage figure {event!r}. Choose from {', '.join(events)}.")
    return passage.first_passage(curves, event)


def _fit(run: "Run", symbol: str | None, series: str) -> dict[str, Any]:
    return run._results.symbol(symbol).fit(series)


def _store(run: "Run", symbol: str | None, series: str) -> SymbolStore:
    """Find a symbol's store, refusing a series that it lacks."""
    _fit(run, symbol, series)
    return run._results.symbol(symbol)
