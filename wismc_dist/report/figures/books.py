"""Charts of a book's risk."""

import numpy as np

from wismc_dist.portfolio.book_forecast import BookForecast
from wismc_dist.report.figures.chart import BLUE, GREY, INK, ORANGE, Band, Chart, Line, Text, key_to

_BINS, _TAIL = 60, 0.002  # the share of the scenarios that each end of the histogram leaves out
_MOST_BARS, _MOST_WRITTEN, _LONGEST_LABEL = 14, 10, 8
_UNITS = (1e9, "billions"), (1e6, "millions"), (1e3, "thousands")


def profit(forecast: BookForecast, level: str) -> Chart:
    """The distribution of profit and loss, with the VaR and the ES at one level."""
    var, es = forecast.row[f"var_{level}"], forecast.row[f"es_{level}"]
    low, high = np.quantile(forecast.profit, [_TAIL, 1 - _TAIL])
    counts, edges = np.histogram(forecast.profit, _BINS, (min(low, -es), high))
    unit, words = _unit_of(np.abs(edges).max())
    shares = 100 * counts / len(forecast.profit)
    top = [0, 0.6 * shares.max()]
    marks: list[Line | Band] = [
        Band(edges.repeat(2)[1:-1] / unit, np.zeros(2 * _BINS), shares.repeat(2), colour=BLUE, opacity=0.45),
        Line([-var / unit] * 2, top, f"{level}% VaR", ORANGE, width=1.6),
        Line([-es / unit] * 2, top, f"{level}% ES", INK, width=1.6, dash="dashed"),
    ]
    return Chart("Profit and loss", f"profit{words}", "% of the scenarios", marks, ylim=(0, None))


def contributions(forecast: BookForecast, level: str) -> Chart:
    """The largest contributions to the ES at one level, and the sum of the rest."""
    parts = forecast.contributions.set_index("symbol")[f"es_{level}"]
    shown = parts[parts.abs().nlargest(_MOST_BARS).index].sort_values()
    bars = [("the rest", parts.drop(shown.index).sum())] if len(shown) < len(parts) else []
    bars += shown.items()
    unit, words = _unit_of(max(abs(value) for _, value in bars))
    marks: list[Line | Band] = [
        Band([0, value / unit], [at - 0.36] * 2, [at + 0.36] * 2, colour=ORANGE if value > 0 else BLUE, opacity=0.8)
        for at, (_, value) in enumerate(bars)
    ]
    marks.append(Line([0, 0], [-0.6, len(bars) - 0.4], colour=GREY, width=0.5))
    ticks = {at: _short(name) for at, (name, _) in enumerate(bars)}
    return Chart(f"Contributions to the {level}% ES", f"loss{words}; a hedge is negative", "", marks, yticks=ticks)


def correlations(forecast: BookForecast) -> Chart:
    """The correlations of the largest positions. Columns are numbered as the rows are."""
    values, symbols = forecast.correlation.to_numpy(copy=True)[::-1], list(forecast.correlation)
    np.fill_diagonal(values[::-1], np.nan)
    least = min(np.floor(10 * np.nanmin(values, initial=0)) / 10, 0.0)
    shades = (values - least) / (1 - least)
    texts = [
        Text(column, row, f"{values[row, column]:z.2f}", "#fff" if shades[row, column] > 0.45 else INK)
        for row, column in (np.argwhere(np.isfinite(values)).tolist() if len(symbols) <= _MOST_WRITTEN else ())
    ]
    return Chart(
        title="Correlations over the horizon",
        xlabel="",
        ylabel="",
        marks=[*key_to({shade: f"{least + shade * (1 - least):z.2f}" for shade in (0, 0.25, 0.5, 0.75, 1)})],
        shades=shades,
        texts=texts,
        xticks={at: str(at + 1) for at in range(len(symbols))},
        yticks={len(symbols) - 1 - at: f"{_short(symbol)} {at + 1}" for at, symbol in enumerate(symbols)},
    )


def _unit_of(largest: float) -> tuple[float, str]:
    return next(((unit, f" in {words}") for unit, words in _UNITS if largest >= 3 * unit), (1.0, ""))


def _short(symbol: str) -> str:
    return symbol if len(symbol) <= _LONGEST_LABEL else f"{symbol[:3]}…{symbol[-3:]}"
