"""Charts of a series' calibration, and of a batch's."""

from collections.abc import Sequence

import numpy as np

from wismc_dist.report.choice import passed_over
from wismc_dist.report.figures.chart import (
    BLUE,
    GREY,
    INK,
    LETTERS,
    ORANGE,
    Band,
    Chart,
    Line,
    Text,
    key_to,
    market,
    model,
    noise,
)
from wismc_dist.runs.judged_fit import JudgedFit
from wismc_dist.runs.series_fit import SeriesFit

_MOST_PRINTED = 16  # rows or columns, past which a key replaces the numbers
_MOST_NAMED = 16  # stocks, past which only the worst are named


def heat_map(fit: SeriesFit) -> Chart:
    """The MAPE of every cell that was tried, with the chosen one, the lowest, the ties, and those a race dropped."""
    grid, settings = fit.grid, fit.settings
    rows = sorted({(cell.states, levels) for cell in grid for levels in settings["levels"]})
    decays = sorted({*settings["decay"], *(cell.decay for cell in grid)})
    places = np.array([(decays.index(cell.decay), rows.index((cell.states, cell.levels))) for cell in grid])
    logs, statuses = np.log([max(cell.mape, 0.01) for cell in grid]), np.array([cell.status for cell in grid])
    shades = np.full((len(rows), len(decays)), np.nan)
    shades[places[:, 1], places[:, 0]] = own = (logs - logs.min()) / (np.ptp(logs) or 1.0)

    printed = max(shades.shape) <= _MOST_PRINTED
    x, y = places[statuses == "dropped"].T + 0.33 * printed
    choice = passed_over(fit)
    lowest = places[[bool(choice and cell is choice.lowest) for cell in grid]]
    outlines = [
        Line(*_boxes(places[statuses == "tie"]), "tie", width=0.9, dash="dotted" if printed else "solid"),
        Line(*_boxes(places[statuses == "best"]), choice.label if choice else "best", ORANGE, 2.5),
        Line(*_boxes(lowest), "lowest", BLUE, 2.0, dash="dashed"),
        Line(x, y, "dropped", dash=None, marker="o", size=3 if printed else 2, hollow=True),
    ]
    marks: list[Line | Band] = [line for line in outlines if np.size(line.x)]
    if not printed:
        marks += key_to({shade: f"{np.exp(logs.min() + shade * np.ptp(logs)):.3g}" for shade in (0, 0.5, 1)})
    texts = [
        Text(column, row, f"{cell.mape:.{int(cell.mape < 20)}f}", "white" if shade > 0.45 else INK)
        for (column, row), cell, shade in zip(places, grid, own, strict=True)
    ]
    return Chart(
        title=f"MAPE of {fit.result.series}, %",
        xlabel="decay λ",
        ylabel="states, levels",
        marks=marks,
        shades=shades,
        texts=texts if printed else [],
        height=float(np.clip(1.3 + 0.24 * len(rows), 3.2, 5.0)),
        xticks=thinned([f"{decay:g}".removeprefix("0") for decay in decays], 11),
        yticks=thinned([f"{states}, {levels}" for states, levels in rows], 25),
    )


def thinned(labels: list[str], most: int) -> dict[int, str]:
    """Label every so many rows or columns."""
    return dict(list(enumerate(labels))[:: -(-len(labels) // most)])


def _boxes(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1], [1, -1], [np.nan, np.nan]]) * 0.48
    x, y = (places[:, None] + corners).reshape(-1, 2).T
    return x, y


def autocorrelation(fit: SeriesFit) -> Chart:
    """The real ACF against the model's, with the band that holds 95% of single replications."""
    acf, series = fit.acf, fit.result.series
    size = f"|{LETTERS[series]}|" if fit.settings["power"] == 1 else f"{LETTERS[series]}²"
    adjusted, lags = "adjusted " if fit.seasonal else "", np.arange(1, len(acf.real) + 1)
    marks: list[Line | Band] = [market(lags, acf.real), model(lags, acf.model)]
    marks += [Band(lags, acf.low, acf.high, "95% of replications"), noise(len(lags), acf.band)]
    marks += (
        [Line(lags, acf.held_out, label="held-out days", colour=BLUE, width=1.4, dash="dotted")] if acf.held_out else []
    )
    return Chart(f"Memory of {adjusted}{series}", "lag, in bars", f"ACF of {size}, {fit.result.target}", marks)


def comparison(fits: Sequence[JudgedFit], series: str) -> Chart:
    """Each stock's MAPE against its noise floor. The further above the line, the worse the fit."""
    rows = [fit for fit in fits if fit.result.series == series]
    rows.sort(key=lambda fit: fit.checks.noise_floor - fit.result.mape)
    floors = np.array([fit.checks.noise_floor for fit in rows])
    mapes = np.array([fit.result.mape for fit in rows])
    reach, top = 1.15 * floors.max() or 1.0, 1.15 * max(mapes.max(), floors.max()) or 1.0
    marks: list[Line | Band] = [
        Line(floors, mapes, "a stock", BLUE, dash=None, marker="o", size=4 if len(rows) < 200 else 2),
        Line([0, reach], [0, reach], "the floor", GREY, dash="dashed"),
    ]
    texts: list[Text] = []
    for row in rows[:_MOST_NAMED]:  # the worst first, and none over another
        x, y = row.checks.noise_floor, row.result.mape + top / 22
        if all(abs(x - other.x) > reach / 7 or abs(y - other.y) > top / 18 for other in texts):
            texts.append(Text(x, y, row.result.symbol[:12]))
    title = f"The stocks' fits of {series}"
    return Chart(title, "noise floor, %", "MAPE, %", marks, texts=texts, xlim=(0, reach), ylim=(0, top))
