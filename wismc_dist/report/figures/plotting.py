"""A chart as a matplotlib figure, for Python users."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from wismc_dist.report.figures.chart import DASHES, GREY, INK, WIDTH, Band, Chart, Line, colours_of

_LEGEND_COLUMNS = 3
_LEGEND: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "borderaxespad": 0,
    "columnspacing": 1,
    "labelspacing": 0.2,
    "fontsize": 8.5,
    "frameon": False,
}


class _Shown(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_svg_(self) -> str:
        self.savefig(text := io.StringIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return text.getvalue()[text.getvalue().index("<svg") :]


def figure_of(chart: Chart, axes: Axes | None = None) -> Figure:
    """Draw a chart on some axes, or on a new figure."""
    axes = axes or _Shown(figsize=(WIDTH, chart.height + 0.3), layout="constrained").add_subplot()
    if chart.shades is not None:
        axes.imshow(colours_of(chart.shades) / 255, aspect="auto", origin="lower", interpolation="none")
    for mark in chart.marks:
        _draw(axes, mark)
    for text in chart.texts:
        axes.text(text.x, text.y, text.text, ha="center", va="center", fontsize=8, color=text.colour, parse_math=False)
    across, up = chart.limits()
    axes.set(xlabel=chart.xlabel, ylabel=chart.ylabel, xlim=across, ylim=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY, length=3)
    for axis, ticks in (axes.xaxis, chart.xticks), (axes.yaxis, chart.yticks):
        if ticks:
            axis.set_ticks(list(ticks), list(ticks.values()))
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if chart.dated:
        axes.xaxis.set_major_locator(dates := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    if up[1] >= 1e4:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    if rows := -(-sum(bool(mark.label) for mark in chart.marks) // _LEGEND_COLUMNS):
        axes.legend(ncols=_LEGEND_COLUMNS, **_LEGEND)
    axes.set_title(
        chart.title, loc="left", fontsize=10.5, fontweight="bold", color=INK, pad=6 + 12 * rows, parse_math=False
    )
    return axes.figure.figure


def _draw(axes: Axes, mark: Line | Band) -> None:
    look: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "label": mark.label or None}
    if isinstance(mark, Band):
        axes.fill_between(mark.x, mark.low, mark.high, linewidth=0, **look)
        return
    look |= {"linewidth": mark.width, "linestyle": (0, DASHES[mark.dash] or None) if mark.dash else "none"}
    look |= {"marker": mark.marker, "markersize": mark.size, "markevery": mark.every}
    axes.plot(mark.x, mark.y, markerfacecolor="white" if mark.hollow else mark.colour, **look)
