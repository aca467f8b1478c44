"""A chart as a value. `svg` draws it for the pages, and `plotting` with matplotlib for Python users.

Colours are Okabe and Ito's, and no line is told apart by colour alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wismc_dist.model.arrays import Floats

INK, BLUE, ORANGE, GREY = "#1b1f24", "#0072b2", "#d55e00", "#6e7781"
LETTERS = {"returns": "r", "volume": "v"}
DASHES = {"solid": (), "dashed": (4, 1.5), "dotted": (1, 1.7)}  # in line widths
WIDTH = 5.2  # inches
_RAMP = np.array([[254, 232, 56], [188, 174, 108], [125, 124, 120], [67, 78, 108], [0, 34, 78]])  # after cividis
Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Line:
    """Points that a NaN parts, joined or marked or both."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = INK
    width: float = 1.1
    dash: str | None = "solid"  # one of the `DASHES`, or None for marks alone
    marker: Literal["o", "x", "s", "^"] | None = None
    size: float = 4.0
    hollow: bool = False
    every: int = 1  # points between two marks
    opacity: float = 1.0


@dataclass(frozen=True)
class Band:
    """The area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    colour: str = ORANGE
    opacity: float = 0.18


@dataclass(frozen=True)
class Text:
    """Words that are centred on a point."""

    x: float
    y: float
    text: str
    colour: str = INK


@dataclass(frozen=True)
class Chart:
    """One pair of axes, with what is drawn on them."""

    title: str
    xlabel: str
    ylabel: str
    marks: list[Line | Band] = field(default_factory=list)
    shades: Floats | None = None  # [row, column] from 0, the lightest, to 1: a heat map under the marks
    texts: list[Text] = field(default_factory=list)
    height: float = 3.2
    xlim: Limits = (None, None)
    ylim: Limits = (None, None)
    xticks: Mapping[Any, str] | None = None
    yticks: Mapping[Any, str] | None = None
    dated: bool = False  # whether x counts days from 1970

    def limits(self) -> Floats:
        """Return ``[x or y, low or high]``. A limit that is not set leaves a margin around the marks."""
        if self.shades is not None:
            return np.array([[0, size] for size in self.shades.shape[::-1]]) - 0.5
        xs = [mark.x for mark in self.marks]
        ys = [own for mark in self.marks for own in ([mark.y] if isinstance(mark, Line) else [mark.low, mark.high])]
        found = []
        for columns, given, margin in (xs, self.xlim, 0.02), (ys, self.ylim, 0.06):
            values = np.concatenate(
                [*(np.ravel(own) for own in columns), [own for own in given if own is not None]]
            ).astype(float)
            low, high = (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0.0, 1.0)
            room = margin * (high - low) or abs(high) / 10 or 1.0
            found.append(
                [free if own is None else own for own, free in zip(given, (low - room, high + room), strict=True)]
            )
        return np.array(found)


def market(x: ArrayLike, y: ArrayLike, **changes: Any) -> Line:
    """Draw what the market did."""
    return replace(Line(x, y, "market"), **changes)


def model(x: ArrayLike, y: ArrayLike, **changes: Any) -> Line:
    """Draw what the model does."""
    return replace(Line(x, y, label="model", colour=ORANGE, width=1.8, dash="dashed"), **changes)


def zero(x: ArrayLike) -> Line:
    """Draw the line of zero."""
    return Line(np.ravel(x)[[0, -1]], [0, 0], colour=GREY, width=0.5)


def noise(lags: int, band: float) -> Band:
    """Draw the band in which the ACF of pure noise lies."""
    return Band([1, lags], [-band] * 2, [band] * 2, label="noise", colour=GREY, opacity=0.2)


def colours_of(shades: ArrayLike) -> Floats:
    """Return the red, green and blue of some shades, from 0 to 255. A NaN is white."""
    stops = np.linspace(0, 1, len(_RAMP))
    return np.nan_to_num(np.stack([np.interp(np.asarray(shades), stops, part) for part in _RAMP.T], axis=-1), nan=255)


def key_to(labels: Mapping[float, str]) -> list[Band]:
    """Return marks that only stand in the legend, to say what some shades mean."""
    return [
        Band([], [], [], label=label, colour="#{:02x}{:02x}{:02x}".format(*colours_of(shade).astype(int)), opacity=1.0)
        for shade, label in labels.items()
    ]
