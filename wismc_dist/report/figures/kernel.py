"""Figures of a series' fitted kernel."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wismc_dist.report.figures.style import BLUE, INK, ORANGE, chart, legend


def transitions(fit: dict[str, Any]) -> Figure:
    """Where a sojourn in each state ends, over all levels."""
    kernel, series = fit["kernel"], fit["result"]["series"]
    figure, axes = chart(f"Jumps of {series}", "to state (0 is central)", "from state", right=0.75)
    chances = np.array(kernel["jumps"])
    np.fill_diagonal(chances, np.nan)
    image = axes.imshow(chances, cmap="cividis_r", vmin=0, origin="lower", aspect="auto", interpolation="none")
    step = -(-len(chances) // 9)
    for set_ticks in axes.set_xticks, axes.set_yticks:
        set_ticks(range(0, len(chances), step), [f"{signed:+}" if signed else "0" for signed in kernel["bins"][::step]])
    bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
    bar.ax.tick_params(labelsize=9)
    bar.ax.locator_params(nbins=4)
    return figure


def sojourns(fit: dict[str, Any]) -> Figure:
    """How long the central state lasts at a low, a middle and a high level of the index."""
    figure, axes = chart(
        f"Quiet spells of {fit['result']['series']}, by index level",
        "bars in the central state",
        "chance that it goes on",
    )
    styles = (BLUE, "-"), (INK, "--"), (ORANGE, ":")
    for (level, survival), (colour, line) in zip(fit["kernel"]["survival"].items(), styles, strict=False):
        label = f"level {int(level) + 1} of {fit['result']['levels_used']}"
        axes.plot(survival, line, color=colour, linewidth=1.7, label=label)
    axes.set_ylim(0, 1.02)
    axes.set_xlim(left=0)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    legend(axes)
    return figure
