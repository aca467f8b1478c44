"""Figures of forecasts."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wismc_dist.report.figures.style import BAND, BLUE, GREY, INK, MARKET, chart, legend, through_dates


def fan(forecasts: dict[str, Any]) -> Figure:
    """The latest prices, and the bands in which the next ones should lie."""
    figure, axes = chart(forecasts["title"], "bars from the last", "log return from the last, %")
    past, quantiles = 100 * forecasts["past"], list(forecasts["quantiles"].items())
    axes.plot(np.arange(1 - len(past), 1), past, **MARKET)
    for at, ((chance, low), (_, high)) in enumerate(zip(quantiles[:3], quantiles[::-1], strict=False)):
        style: dict[str, Any] = BAND | {"alpha": 0.15 + 0.1 * at, "label": f"{1 - 2 * chance:.0%}"}
        axes.fill_between(forecasts["bars"], 100 * low, 100 * high, **style)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.margins(x=0.01, y=0.15)
    legend(axes, "upper left", ncols=4, columnspacing=1)
    return figure


def series_of(card: dict[str, Any]) -> list[str]:
    """Name the series whose bands a symbol's backtest has."""
    return ["returns", "volume"] if "volume_low" in card["bands"] else ["returns"]


def bands(card: dict[str, Any], series: str) -> Figure:
    """The band of some forecasts, spread evenly over the backtest, and the outcome of each."""
    own, horizon = {key: np.array(values) for key, values in card["bands"].items()}, f"{card['horizon']:,} bars"
    if series == "returns":
        figure, axes = chart(f"Returns over {horizon}, and their 95% band", "", "log return, %")
        outcome, low, high = (100 * own[key] for key in ("log_return", "low", "high"))
    else:
        figure, axes = chart(f"Volume over {horizon}, and its 90% band", "", "volume")
        outcome, low, high = (own[key] for key in ("realised_volume", "volume_low", "volume_high"))
    outside = (outcome < low) | (outcome > high)
    axes.vlines(own["clock"], low, high, color=BAND["color"], alpha=0.35, linewidth=1, label="band")
    axes.plot(own["clock"][~outside], outcome[~outside], ".", color=INK, markersize=2, label="inside")
    axes.plot(own["clock"][outside], outcome[outside], "x", color=BLUE, markersize=4, label="outside")
    through_dates(axes, high.max())
    axes.margins(y=0.12)
    legend(axes, ncols=3, columnspacing=1, handletextpad=0.2)
    return figure
