"""Figures of first passage, model against market."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wismc_dist.report.figures.style import BAND, BLUE, INK, MARKET, MODEL, ORANGE, chart, legend

# The curves of each figure, by their names in the analysis.
PANELS = {
    "returns": ("Price rises 0.5%", ["returns"]),
    "volume": ("Volume rises 100-fold", ["volume"]),
    "either": ("Either rise, and both", ["either", "both"]),
    "given": (
        "Price rises 0.5%, by volume at the start",
        [f"after {way} volume" for way in ("falling", "steady", "rising")],
    ),
}


def panels_of(curves: dict[str, Any]) -> list[str]:
    """Name the figures for which an analysis has curves."""
    return [panel for panel, (_, names) in PANELS.items() if any(name in curves for name in names)]


def first_passage(curves: dict[str, Any], panel: str) -> Figure:
    """The chance that a move has happened within a number of bars."""
    title, names = PANELS[panel]
    figure, axes = chart(title, "bars", "chance by then")
    shown = 30 if panel == "given" else None  # the start is soon forgotten
    for name, colour, marker in zip(names, (ORANGE, BLUE, INK), "os^", strict=False):
        if name not in curves:
            continue
        observed, model, low, high = (curves[name][key][:shown] for key in ("observed", "model", "low", "high"))
        bars = np.arange(1, len(model) + 1)
        market, modelled, band = MARKET, MODEL, {**BAND, "label": "95% band"}
        if len(names) > 1:
            marks = {"color": colour, "marker": marker, "markersize": 4, "markevery": max(len(bars) // 6, 1)}
            market, band = MARKET | marks | {"label": name}, BAND | {"color": colour, "alpha": 0.1}
            modelled = MODEL | marks | {"markerfacecolor": "white", "linewidth": 1.3, "label": None}
        axes.plot(bars, observed, **market)
        axes.plot(bars, model, **modelled)
        axes.fill_between(bars, low, high, **band)
    axes.set_ylim(0, None if any(line.get_ydata()[-1] for line in axes.lines) else 1)  # type: ignore[index]
    axes.set_xlim(left=0)
    legend(
        axes,
        "upper left",
        title="solid: market; dashed: model" if names[1:] else None,
        title_fontsize=8.5,
        alignment="left",
    )
    return figure
