"""Charts of forecasts."""

import numpy as np

from wismc_dist.evaluation.exception_log import VarSeries
from wismc_dist.forecasting.fan import Fan
from wismc_dist.report.figures.chart import BLUE, ORANGE, Band, Chart, Line, market, zero
from wismc_dist.runs.backtest_summary import SymbolBacktest


def fan(forecasts: Fan) -> Chart:
    """The latest prices, and the bands in which the next ones should lie."""
    past, quantiles, bars = 100 * forecasts.past, 100 * forecasts.quantiles, forecasts.bars
    marks: list[Line | Band] = [market(np.arange(1 - len(past), 1), past), zero([1 - len(past), bars[-1]])]
    for at, chance in enumerate(forecasts.chances[forecasts.chances < 0.5]):
        label = f"{1 - 2 * chance:.0%}"
        marks.append(Band(bars, quantiles[:, at], quantiles[:, -1 - at], label, opacity=0.15 + 0.1 * at))
    return Chart(forecasts.title, "bars from the last", "log return from the last, %", marks)


def series_of(tested: SymbolBacktest) -> list[str]:
    """Name the series whose bands a symbol's backtest has."""
    card = tested.scorecard
    drawn = {"var": card.log.series is not None, "returns": True, "volume": "volume_low" in card.bands}
    return [series for series, is_there in drawn.items() if is_there]


def _value_at_risk(own: VarSeries, horizon: str, label: str) -> Chart:
    day, outcome = own.dates.astype(np.int64), 100 * own.log_return
    beyond = (-own.log_return > own.long) | (own.log_return > own.short)
    marks: list[Line | Band] = [
        Line(day, -100 * own.long, "VaR, long and short", ORANGE, width=0.8),
        Line(day, 100 * own.short, colour=ORANGE, width=0.8),
        Line(day[~beyond], outcome[~beyond], "return", dash=None, marker="o", size=0.9),
        Line(day[beyond], outcome[beyond], "exception", BLUE, dash=None, marker="x"),
    ]
    title = f"Returns over {horizon}, and the {100 * own.confidence:g}% VaR"
    return Chart(title, "", label, marks, dated=True)


def bands(tested: SymbolBacktest, series: str) -> Chart:
    """The band of some forecasts, spread evenly over the backtest, and the outcome of each."""
    label = "profit, % of gross" if tested.stocks else "log return, %"
    if series == "var" and tested.scorecard.log.series:
        return _value_at_risk(tested.scorecard.log.series, tested.span, label)
    own, horizon = {key: np.array(values) for key, values in tested.scorecard.bands.items()}, tested.span
    if series == "returns":
        title = f"Returns over {horizon}, and their 95% band"
        outcome, low, high = (100 * own[key] for key in ("log_return", "low", "high"))
    else:
        title, label = f"Volume over {horizon}, and its 90% band", "volume"
        outcome, low, high = (own[key] for key in ("realised_volume", "volume_low", "volume_high"))
    time, outside = own["clock"], (outcome < low) | (outcome > high)
    marks: list[Line | Band] = [
        Line(
            time.repeat(3),
            np.column_stack([low, high, np.nan * low]).ravel(),
            label="band",
            colour=ORANGE,
            width=1,
            opacity=0.35,
        ),
        Line(time[~outside], outcome[~outside], "inside", dash=None, marker="o", size=0.9),
        Line(time[outside], outcome[outside], "outside", BLUE, dash=None, marker="x"),
    ]
    return Chart(title, "", label, marks, dated=True)
