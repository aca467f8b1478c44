"""Charts of a series' fitted kernel."""

import numpy as np

from wismc_dist.report.figures.calibration import thinned
from wismc_dist.report.figures.chart import BLUE, DASHES, INK, ORANGE, Band, Chart, Line, key_to
from wismc_dist.runs.series_fit import SeriesFit


def transitions(fit: SeriesFit) -> Chart:
    """Where a sojourn in each state ends, over all levels."""
    chances = np.array(fit.kernel["jumps"])
    np.fill_diagonal(chances, np.nan)
    most, ticks = np.nanmax(chances), thinned([f"{signed:+}" if signed else "0" for signed in fit.kernel["bins"]], 9)
    key = key_to({shade: f"{shade * most:.0%}" for shade in (0, 0.25, 0.5, 0.75, 1)})
    return Chart(
        title=f"Jumps of {fit.result.series}",
        xlabel="to state (0 is central)",
        ylabel="from state",
        marks=[*key],
        shades=chances / most,
        xticks=ticks,
        yticks=ticks,
    )


def sojourns(fit: SeriesFit) -> Chart:
    """How long the central state lasts at a low, a middle and a high level of the index."""
    result, curves = fit.result, fit.kernel["survival"]
    marks: list[Line | Band] = [
        Line(
            np.arange(len(survival)),
            survival,
            label=f"level {int(level) + 1} of {result.levels_used}",
            colour=colour,
            width=1.7,
            dash=dash,
        )
        for (level, survival), colour, dash in zip(curves.items(), (BLUE, INK, ORANGE), DASHES, strict=False)
    ]
    return Chart(
        title=f"Quiet spells of {result.series}, by index level",
        xlabel="bars in the central state",
        ylabel="chance that it goes on",
        marks=marks,
        xlim=(0, max(*map(len, curves.values()), 5) - 1),
        ylim=(0, 1.02),
    )
