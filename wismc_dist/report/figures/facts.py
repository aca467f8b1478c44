"""Charts of the stylised facts: the market's, and the model's beside them where there is one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wismc_dist.evaluation.stylised_facts import Overview
from wismc_dist.report.figures.chart import BLUE, LETTERS, Band, Chart, Line, market, model, noise
from wismc_dist.report.tables import SIDE_NAMES, Sides, number

_LINES: dict[str, Callable[..., Line]] = {"market": market, "model": partial(model, label=SIDE_NAMES["model"])}
_NAMES = {"returns": "log return r", "volume": "log volume change v"}


def history(overview: Overview, series: str) -> Chart:
    """The price, or the volume of a bar, through the data."""
    if series == "returns":
        title, label, values = "Price", "price", overview["price"]
    else:
        title, label, values = "Volume", "mean volume of a bar", overview["volume"]
    return Chart(title, "", label, [Line(overview["day"], values, width=0.9)], height=2.4, dated=True)


def distribution(sides: Sides, series: str) -> Chart:
    """The density on a log scale, against the Gaussian with the market's mean and deviation."""
    real, marks = sides["market"]["series"][series], list[Line | Band]()
    lowest = np.log10(1 / (real["bars"] * real["deviation"]))
    for side, facts in sides.items():
        histogram = facts["series"][series]["histogram"]
        edges, density = np.array(histogram["edges"]), np.array(histogram["density"])
        heights = np.log10(np.maximum(density, 10 ** (lowest - 1)))
        steps, crosses = (
            market(edges.repeat(2)[1:-1], heights.repeat(2)),
            _LINES["model"]((edges[1:] + edges[:-1]) / 2, heights, dash=None, marker="x"),
        )
        marks.append(steps if side == "market" else crosses)
    scores = np.linspace(-6, 6, 61)
    gaussian = (-(scores**2) / 2 - np.log(real["deviation"] * np.sqrt(2 * np.pi))) / np.log(10)
    marks.append(
        Line(
            real["mean"] + real["deviation"] * scores, gaussian, label="Gaussian", colour=BLUE, width=1.5, dash="dotted"
        )
    )
    ticks = {power: number(10.0**power, "g") for power in range(int(np.ceil(lowest)), int(gaussian.max()) + 2)}
    return Chart(
        f"Distribution of {series}", _NAMES[series], "density, log scale", marks, ylim=(lowest, None), yticks=ticks
    )


def memory(sides: Sides, series: str) -> Chart:
    """The ACF of the series' sizes."""
    acfs = {side: facts["series"][series]["acf"] for side, facts in sides.items()}
    marks: list[Line | Band] = [_LINES[side](np.arange(1, len(acf) + 1), acf) for side, acf in acfs.items()]
    marks.append(noise(len(acfs["market"]), 1.96 / np.sqrt(sides["market"]["series"][series]["bars"])))
    return Chart(f"Memory of {series}", "lag, in bars", f"ACF of |{LETTERS[series]}|", marks)


def waiting_times(sides: Sides, series: str) -> Chart:
    """The mean sojourn in each state."""
    ticks = {at: number(value, ".2g") for at, value in enumerate(sides["market"]["series"][series]["state_values"])}
    marks: list[Line | Band] = [
        _LINES[side](
            list(ticks),
            np.array(facts["series"][series]["mean_wait"], float),
            marker="o" if side == "market" else "x",
            size=5,
        )
        for side, facts in sides.items()
    ]
    return Chart(
        title=f"Waiting time by state of {series}",
        xlabel=f"the state's mean {_NAMES[series]}",
        ylabel="mean wait, in bars",
        marks=marks,
        height=2.6,
        xlim=(-0.3, len(ticks) - 0.7),
        ylim=(0, None),
        xticks=ticks,
    )
