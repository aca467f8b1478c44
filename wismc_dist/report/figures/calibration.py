"""Figures of a series' calibration."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator

from wismc_dist.model.arrays import Floats
from wismc_dist.report.figures.style import BAND, BLUE, GREY, INK, LETTERS, MARKET, MODEL, ORANGE, chart, legend

_MOST_PRINTED = 14  # rows or columns, past which a colour bar replaces the numbers


def heat_map(fit: dict[str, Any]) -> Figure:
    """The MAPE of every cell, with the best one, its ties, and the cells that a race dropped."""
    grid = fit["grid"]
    rows = sorted({(cell["states"], cell["levels"]) for cell in grid})
    decays = sorted({cell["decay"] for cell in grid})
    places = [(decays.index(cell["decay"]), rows.index((cell["states"], cell["levels"]))) for cell in grid]
    mapes = np.full((len(rows), len(decays)), np.nan)
    for (column, row), cell in zip(places, grid, strict=True):
        mapes[row, column] = max(cell["mape"], 0.01)

    printed = max(len(rows), len(decays)) <= _MOST_PRINTED
    title = f"MAPE of {fit['result']['series']}, %"
    height = float(np.clip(1.3 + 0.24 * len(rows), 3.2, 5.0))
    figure, axes = chart(title, "decay λ", "states, levels", height=height, left=0.85, right=0.15 if printed else 0.7)
    norm = LogNorm(np.nanmin(mapes), np.nanmax(mapes) * 1.001)
    image = axes.imshow(mapes, cmap="cividis_r", norm=norm, aspect="auto", origin="lower", interpolation="none")
    _label(axes.set_xticks, [f"{decay:g}".removeprefix("0") for decay in decays], 11)
    _label(axes.set_yticks, [f"{states}, {levels}" for states, levels in rows], 25)
    if printed:
        _print_values(axes, mapes, np.asarray(norm(np.nan_to_num(mapes, nan=1.0).ravel())).reshape(mapes.shape))
    else:
        bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)), format="%.3g")
        bar.set_ticks(list(np.geomspace(np.nanmin(mapes), np.nanmax(mapes), 5)))
        bar.ax.yaxis.set_minor_locator(NullLocator())
    _mark(axes, places, [cell["status"] for cell in grid], printed)
    return figure


def _label(set_ticks: Any, labels: list[str], most: int) -> None:
    step = -(-len(labels) // most)
    set_ticks(range(0, len(labels), step), labels[::step], fontsize=8.5)


def _print_values(axes: Axes, mapes: Floats, shades: Floats) -> None:
    for row, column in np.argwhere(np.isfinite(mapes)):
        value, colour = mapes[row, column], "white" if shades[row, column] > 0.45 else INK
        text = f"{value:.1f}" if value < 20 else f"{value:.0f}"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)


def _mark(axes: Axes, places: list[tuple[int, int]], statuses: list[str], printed: bool) -> None:
    outlines: dict[str, Any] = {
        "best": {"edgecolor": ORANGE, "linewidth": 2.5, "zorder": 3},
        "tie": {"edgecolor": INK, "linewidth": 0.9, "linestyle": (0, (2, 1)) if printed else "-"},
    }
    for status, outline in outlines.items():
        label: str | None = status
        for (column, row), own in zip(places, statuses, strict=True):
            if own == status:
                axes.add_artist(Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, label=label, **outline))
                label = None
    if dropped := [place for place, status in zip(places, statuses, strict=True) if status == "dropped"]:
        columns, rows = (np.array(dropped) + (0.33 if printed else 0)).T
        marker: dict[str, Any] = {
            "markersize": 6 if printed else 3.5,
            "markerfacecolor": "white",
            "markeredgewidth": 0.5,
        }
        axes.plot(columns, rows, ".", color=INK, label="dropped", scalex=False, scaley=False, **marker)
    legend(axes, "lower right", bbox_to_anchor=(1.02, 0.98), ncols=3, handlelength=1.1, columnspacing=0.9)


def autocorrelation(fit: dict[str, Any]) -> Figure:
    """The real ACF against the model's, with the band that holds 95% of single replications."""
    acf, series = fit["acf"], fit["result"]["series"]
    size = f"|{LETTERS[series]}|" if fit["settings"]["power"] == 1 else f"{LETTERS[series]}²"
    adjusted = "adjusted " if fit["settings"].get("seasonal") else ""
    figure, axes = chart(f"Memory of {adjusted}{series}", "lag, in bars", f"ACF of {size}, {fit['result']['target']}")
    lags = np.arange(1, len(acf["real"]) + 1)
    axes.plot(lags, acf["real"], **MARKET)
    axes.plot(lags, acf["model"], **MODEL)
    axes.fill_between(lags, acf["low"], acf["high"], label="95% of replications", **BAND)
    if "held_out" in acf:
        axes.plot(lags, acf["held_out"], ":", color=BLUE, linewidth=1.4, label="held-out days")
    axes.axhspan(-acf["band"], acf["band"], color=GREY, alpha=0.2, linewidth=0, label="noise")
    axes.margins(x=0.01, y=0.05)
    legend(axes, ncols=2)
    return figure
