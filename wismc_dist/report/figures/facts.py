"""Figures of the stylised facts: the market's, and the model's beside them where there is one."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wismc_dist.report.figures.style import (
    BLUE,
    GREY,
    INK,
    LETTERS,
    MARKET,
    MODEL,
    ORANGE,
    chart,
    legend,
    through_dates,
)
from wismc_dist.report.tables import Sides, number

_STYLES = {"market": MARKET, "model": MODEL}
_NAMES = {"returns": "log return r", "volume": "log volume change v"}


def history(overview: dict[str, Any], series: str) -> Figure:
    """The price, or the volume of a bar, through the data."""
    name = "price" if series == "returns" else "volume"
    figure, axes = chart(name.capitalize(), "", "price" if name == "price" else "mean volume of a bar", height=2.4)
    axes.plot(overview["day"], overview[name], color=INK, linewidth=0.9)
    through_dates(axes, max(overview[name]))
    return figure


def distribution(sides: Sides, series: str) -> Figure:
    """The density on a log scale, against the Gaussian with the market's mean and deviation."""
    figure, axes = chart(f"Distribution of {series}", _NAMES[series], "density, log scale")
    market = sides["market"]["series"][series]
    lowest = np.log10(1 / (market["bars"] * market["deviation"]))
    for side, facts in sides.items():
        edges, density = (np.array(facts["series"][series]["histogram"][key]) for key in ("edges", "density"))
        centres = (edges[1:] + edges[:-1]) / 2
        look: dict[str, Any] = (
            {"drawstyle": "steps-mid"} if side == "market" else {"linestyle": "none", "marker": "x", "markersize": 4}
        )
        axes.plot(centres, np.log10(np.maximum(density, 10 ** (lowest - 1))), **_STYLES[side] | look)
    scores = np.linspace(-6, 6, 61)
    gaussian = (-(scores**2) / 2 - np.log(market["deviation"] * np.sqrt(2 * np.pi))) / np.log(10)
    axes.plot(market["mean"] + market["deviation"] * scores, gaussian, ":", color=BLUE, label="Gaussian")
    powers = range(int(np.ceil(lowest)), int(gaussian.max()) + 2)
    axes.set_yticks(powers, [number(10.0**power, "g") for power in powers])  # a log axis draws slowly
    axes.set_ylim(lowest, max(axes.get_ylim()[1], powers[-1]))
    legend(axes)
    return figure


def memory(sides: Sides, series: str) -> Figure:
    """The ACF of the series' sizes."""
    figure, axes = chart(f"Memory of {series}", "lag, in bars", f"ACF of |{LETTERS[series]}|")
    for side, facts in sides.items():
        acf = facts["series"][series]["acf"]
        axes.plot(np.arange(1, len(acf) + 1), acf, **_STYLES[side])
    band = 1.96 / np.sqrt(sides["market"]["series"][series]["bars"])
    axes.axhspan(-band, band, color=GREY, alpha=0.2, linewidth=0, label="noise")
    legend(axes)
    return figure


def waiting_times(sides: Sides, series: str) -> Figure:
    """The mean sojourn in each state."""
    figure, axes = chart(
        f"Waiting time by state of {series}", f"the state's mean {_NAMES[series]}", "mean wait, in bars", height=2.6
    )
    for side, facts in sides.items():
        waits = np.array(facts["series"][series]["mean_wait"], float)
        marker: dict[str, Any] = {"marker": "o", "color": INK} if side == "market" else {"marker": "x", "color": ORANGE}
        axes.plot(waits, **_STYLES[side] | marker)
    values = sides["market"]["series"][series]["state_values"]
    axes.set_xticks(range(len(values)), [number(value, ".2g") for value in values])
    axes.set_ylim(0, 1.12 * axes.get_ylim()[1])
    legend(axes, "lower right", ncols=2)
    return figure
