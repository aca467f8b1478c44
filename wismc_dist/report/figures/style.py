"""The look that all figures share. Colours are Okabe and Ito's, and no line is told apart by colour alone."""

import io
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

INK, BLUE, ORANGE, GREY = "#1b1f24", "#0072b2", "#d55e00", "#6e7781"
MARKET: dict[str, Any] = {"color": INK, "linewidth": 1.1, "label": "market"}
MODEL: dict[str, Any] = {"color": ORANGE, "linewidth": 1.8, "linestyle": (0, (4, 1.5)), "label": "model"}
BAND: dict[str, Any] = {"color": ORANGE, "alpha": 0.18, "linewidth": 0}
LETTERS = {"returns": "r", "volume": "v"}
_WIDTH = 5.2
_USERS_AXES: ContextVar[Axes | None] = ContextVar("axes", default=None)
_DRAWING = threading.Lock()  # matplotlib's settings and font cache are shared between threads


class Chart(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_svg_(self) -> str:
        return _svg(self)


def chart(
    title: str, xlabel: str, ylabel: str, *, height: float = 3.2, left: float = 0.72, right: float = 0.15
) -> tuple[Figure, Axes]:
    """Make a figure with one set of axes. Its margins are fixed, in inches: automatic layout draws twice."""
    if (axes := _USERS_AXES.get()) is None:
        figure = Chart(figsize=(_WIDTH, height))
        axes = figure.add_axes((left / _WIDTH, 0.52 / height, 1 - (left + right) / _WIDTH, 1 - 0.86 / height))
        axes.xaxis.set_label_coords(0.5, -0.3 / (height - 0.86))
        axes.yaxis.set_label_coords(-(left - 0.2) / (_WIDTH - left - right), 0.5)
    axes.set_title(title, loc="left", fontsize=10.5, fontweight="bold", color=INK, y=1.0, parse_math=False)
    axes.set_xlabel(xlabel, fontsize=9.5)
    axes.set_ylabel(ylabel, fontsize=9.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY, length=3)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return axes.figure.figure, axes


@contextmanager
def drawing_on(axes: Axes | None) -> Iterator[None]:
    """Have `chart` use the caller's axes, if there are any."""
    before = _USERS_AXES.set(axes)
    try:
        yield
    finally:
        _USERS_AXES.reset(before)


def legend(axes: Axes, place: Any = "upper right", **options: Any) -> None:
    """Add a legend at a fixed place: finding the best one is slow."""
    axes.legend(loc=place, frameon=False, fontsize=8.5, **options)


def through_dates(axes: Axes, highest: float) -> None:
    """Label a chart whose x counts days from 1970, and whose y may run to thousands or more."""
    axes.xaxis.set_major_locator(dates := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    if highest >= 1e4:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.margins(x=0.01)


def inline_svg(draw: Callable[..., Figure], *arguments: Any) -> str:
    """Draw a figure as an ``<svg>`` element, with its text as text."""
    with _DRAWING:
        return _svg(draw(*arguments))


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wismc"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = re.sub(r'<g id="[^"]*"', "<g", text.getvalue()[text.getvalue().index("<svg") :])
    svg = re.sub(r"font-family: [^;\"]*", "font-family: system-ui, sans-serif", svg)
    return re.sub(r"\s*\n\s*", " ", svg)
