"""Charts of first passage, model against market."""

from collections.abc import Mapping

import numpy as np

from wismc_dist.report.figures.chart import BLUE, INK, ORANGE, Band, Chart, Line, market, model
from wismc_dist.runs.analysis import PassageCurves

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


def panels_of(curves: Mapping[str, PassageCurves]) -> list[str]:
    """Name the figures for which an analysis has curves."""
    return [panel for panel, (_, names) in PANELS.items() if any(name in curves for name in names)]


def first_passage(curves: Mapping[str, PassageCurves], panel: str) -> Chart:
    """The chance that a move has happened within a number of bars."""
    (title, names), marks, highest = PANELS[panel], list[Line | Band](), 0.0
    shown = 30 if panel == "given" else None  # in bars: later on, the volume at the start hardly matters
    for name, colour, marker in zip(names, (ORANGE, BLUE, INK), "os^", strict=False):
        if name not in curves:
            continue
        own = curves[name]
        observed, modelled = own["observed"][:shown], own["model"][:shown]
        low, high = own["low"][:shown], own["high"][:shown]
        bars, highest = np.arange(1, len(modelled) + 1), max(highest, observed[-1], modelled[-1])
        if names[1:]:
            look = {"colour": colour, "marker": marker, "every": max(len(bars) // 6, 1)}
            marks += [
                market(bars, observed, label=name, **look),
                Band(bars, low, high, label="", colour=colour, opacity=0.1),
            ]
            marks.append(model(bars, modelled, label="", width=1.3, hollow=True, **look))
        else:
            marks += [market(bars, observed), model(bars, modelled), Band(bars, low, high, "95% band")]
    marks += [market([], []), model([], [], colour=INK, width=1.3)] if names[1:] else []
    return Chart(title, "bars", "chance by then", marks, xlim=(0, None), ylim=(0, None if highest else 1))
