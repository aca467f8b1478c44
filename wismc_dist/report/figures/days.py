"""Figures of whole trading days, market beside model."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wismc_dist.report.figures.style import BAND, GREY, INK, MARKET, MODEL, ORANGE, chart, legend, through_dates

_THIN_MODEL: dict[str, Any] = MODEL | {"linewidth": 1.1, "linestyle": (0, (3, 1))}
_ONE_PATH: dict[str, Any] = _THIN_MODEL | {"label": "one path"}


def profile(days: dict[str, Any], series: str) -> Figure:
    """The mean size of a return, or the mean volume, at each time of day, against the day's mean."""
    name = "|r|" if series == "returns" else "volume"
    figure, axes = chart(f"{series.capitalize()} by time of day", "", f"{name} / the day's mean", height=2.8)
    hours, curves = np.array(days["hour"]), days["series"][series]["profile"]
    steps = np.diff(hours)
    pauses = np.flatnonzero(steps > 3 * np.median(steps)) + 1
    for side, style in ("market", MARKET), ("model", _THIN_MODEL):
        axes.plot(np.insert(hours, pauses, np.nan), np.insert(curves[side], pauses, np.nan), **style)
    every = max(int(np.ceil(np.ptp(hours) / 7)), 1)
    ticks = range(int(np.ceil(hours[0] / every)) * every, int(hours[-1] + 0.1) + 1, every)
    axes.set_xticks(ticks, [f"{hour % 24:02}:00" for hour in ticks])
    axes.set_ylim(bottom=0)
    axes.margins(x=0.02)
    legend(axes, "upper center", ncols=2)
    return figure


def memory(days: dict[str, Any], series: str) -> Figure:
    """The ACF over five days, with the band that holds the simulated paths."""
    name, acf = "|r|" if series == "returns" else "log volume", days["series"][series]["acf"]
    figure, axes = chart(f"Memory of {series} over five days", "lag, in days", f"ACF of {name}", height=2.8)
    axes.plot(days["lag"], acf["market"], **MARKET)
    axes.plot(days["lag"], acf["model"], **_THIN_MODEL)
    axes.fill_between(days["lag"], acf["low"], acf["high"], label=f"range of {days['paths']:.0f} paths", **BAND)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.margins(x=0.01, y=0.12)
    legend(axes, ncols=3, columnspacing=1)
    return figure


def through_time(days: dict[str, Any], series: str) -> Figure:
    """Each day's volatility or volume, in the market and in one simulated path."""
    title, label, unit = ("volatility", "%", 100) if series == "returns" else ("volume", "for a whole day", 1)
    figure, axes = chart(f"Daily {title}", "", f"{title}, {label}", height=2.6)
    curves = {side: unit * np.array(values) for side, values in days["series"][series]["daily"].items()}
    axes.plot(days["date"], curves["market"], **MARKET)
    axes.plot(days["date"], curves["model"], **_ONE_PATH)
    through_dates(axes, highest := max(curve.max() for curve in curves.values()))
    axes.set_ylim(0, 1.15 * highest)
    legend(axes, ncols=2)
    return figure


def samples(days: dict[str, Any], side: str) -> Figure:
    """A calm, a middling and a busy day: the price from the open, above the volume. Both sides share their scales."""
    title, colour = ("real", INK) if side == "market" else ("simulated", ORANGE)
    figure, axes = chart(f"Three {title} days, with their volume", "", "price from the open, %", height=2.8)
    every = [day for own in days["samples"].values() for day in own]
    reach = 105 * max(np.abs(day["price"]).max() for day in every) or 1.0
    most = max(max(day["volume"], default=0) for day in every) or 1.0
    for at, day in enumerate(days["samples"][side]):
        axes.plot(
            np.linspace(at, at + 0.94, len(day["price"])), 100 * np.array(day["price"]), color=colour, linewidth=1
        )
        volume = reach * (np.array(day["volume"]) / most - 1.6)
        axes.fill_between(
            np.linspace(at, at + 0.94, len(volume)), -1.6 * reach, volume, color=GREY, step="mid", linewidth=0
        )
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set_xticks([0.47, 1.47, 2.47], ["calm", "middling", "busy"])
    axes.set_ylim(-1.6 * reach, reach)
    axes.margins(x=0.01)
    return figure
