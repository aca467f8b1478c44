"""The report's figures, each a function of a run that returns a matplotlib figure. They never simulate.

Given ``ax``, a function draws on those axes and returns their figure.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wismc_dist.api.run import Run
from wismc_dist.report.figures.catalogue import FIGURES

__all__ = sorted(FIGURES)


def heat_map(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the MAPE of every cell, with the best one and its ties.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("heat_map", symbol, series=series, ax=ax)


def autocorrelation(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the real ACF against the model's, with its band.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("autocorrelation", symbol, series=series, ax=ax)


def transitions(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw where a sojourn in each state ends.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("transitions", symbol, series=series, ax=ax)


def sojourns(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw how long the central state lasts at three levels of the index.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("sojourns", symbol, series=series, ax=ax)


def distribution(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the density of market and model against the Gaussian.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("distribution", symbol, series=series, ax=ax)


def waiting_times(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the mean waiting time by state, of market and model.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("waiting_times", symbol, series=series, ax=ax)


def history(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the price, or the volume, through the data.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("history", symbol, series=series, ax=ax)


def first_passage(run: Run, symbol: str | None = None, event: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the chance of a 0.5% price rise or a 100-fold volume rise, of market and model.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    event : {"returns", "volume", "either", "given"}
        One series alone; either and both; or the price given the volume change at the start.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("first_passage", symbol, event=event, ax=ax)


def profile(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw the time-of-day profile of market and model, in a seasonal run.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("profile", symbol, series=series, ax=ax)


def daily_autocorrelation(
    run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None
) -> Figure:
    """Draw the ACF over five days of market and model, with its band, in a seasonal run.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("daily_autocorrelation", symbol, series=series, ax=ax)


def daily_levels(run: Run, symbol: str | None = None, series: str = "returns", *, ax: Axes | None = None) -> Figure:
    """Draw daily volatility or volume through time, of the market and of one path, in a seasonal run.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    series : {"returns", "volume"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("daily_levels", symbol, series=series, ax=ax)


def sample_days(run: Run, symbol: str | None = None, side: str = "model", *, ax: Axes | None = None) -> Figure:
    """Draw a calm, a middling and a busy day of the market or of the model, in a seasonal run.

    Parameters
    ----------
    run : Run
    symbol : str, optional
    side : {"model", "market"}
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return run.figure("sample_days", symbol, side=side, ax=ax)
