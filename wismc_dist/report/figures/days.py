"""Charts of whole trading days, market beside model."""

import numpy as np

from wismc_dist.evaluation.daily_facts import DailyComparison
from wismc_dist.report.figures.chart import GREY, INK, ORANGE, Band, Chart, Line, market, model, zero
from wismc_dist.runs.market_comparison import Together


def profile(days: DailyComparison, series: str) -> Chart:
    """The mean size of a return, or the mean volume, at each time of day, against the day's mean."""
    hours, curves = np.array(days["hour"]), days["series"][series]["profile"]
    pauses = np.flatnonzero((steps := np.diff(hours)) > 3 * np.median(steps)) + 1
    x, real, simulated = (np.insert(values, pauses, np.nan) for values in (hours, curves["market"], curves["model"]))
    every = max(int(np.ceil(np.ptp(hours) / 7)), 1)
    ticks = {
        hour: f"{hour % 24:02}:00"
        for hour in range(int(np.ceil(hours[0] / every)) * every, int(hours[-1] + 0.1) + 1, every)
    }
    label = f"{'|r|' if series == 'returns' else 'volume'} / the day's mean"
    marks: list[Line | Band] = [market(x, real), model(x, simulated, width=1.1)]
    return Chart(f"{series.capitalize()} by time of day", "", label, marks, height=2.8, ylim=(0, None), xticks=ticks)


def memory(days: DailyComparison, series: str) -> Chart:
    """The ACF over five days, with the band that holds most simulated paths."""
    name, acf, lags = "|r|" if series == "returns" else "log volume", days["series"][series]["acf"], days["lag"]
    marks: list[Line | Band] = [market(lags, acf["market"]), model(lags, acf["model"], width=1.1), zero(lags)]
    marks.append(Band(lags, acf["low"], acf["high"], "90% of paths"))
    return Chart(f"Memory of {series} over five days", "lag, in days", f"ACF of {name}", marks, height=2.8)


def through_time(days: DailyComparison, series: str) -> Chart:
    """Each day's volatility or volume, in the market and in one simulated path."""
    title, label, unit = ("volatility", "%", 100) if series == "returns" else ("volume", "for a whole day", 1)
    daily = days["series"][series]["daily"]
    real, simulated = unit * np.array(daily["market"]), unit * np.array(daily["model"])
    marks: list[Line | Band] = [market(days["date"], real), model(days["date"], simulated, width=1.1, label="one path")]
    return Chart(f"Daily {title}", "", f"{title}, {label}", marks, height=2.6, ylim=(0, None), dated=True)


def samples(days: DailyComparison, side: str) -> Chart:
    """A calm, a middling and a busy day: the price from the open, above the volume. Both sides share their scales."""
    title, colour = ("real", INK) if side == "market" else ("simulated", ORANGE)
    every = [day for own in days["samples"].values() for day in own]
    reach = 105 * max(np.abs(day["price"]).max() for day in every) or 1.0
    most = max(max(day["volume"], default=0) for day in every) or 1.0
    marks: list[Line | Band] = [zero([0, 2.94])]
    for at, day in enumerate(days["samples"][side]):
        price, volume = 100 * np.array(day["price"]), reach * (np.array(day["volume"]) / most - 1.6)
        marks.append(Line(np.linspace(at, at + 0.94, len(price)), price, colour=colour, width=1))
        marks.append(
            Band(
                np.linspace(at, at + 0.94, len(volume)),
                np.full(len(volume), -1.6 * reach),
                volume,
                label="",
                colour=GREY,
                opacity=1,
            )
        )
    return Chart(
        f"Three {title} days, with their volume",
        "",
        "price from the open, %",
        marks,
        height=2.8,
        ylim=(-1.6 * reach, reach),
        xticks={0.47: "calm", 1.47: "middling", 2.47: "busy"},
    )


def correlations(together: Together) -> Chart:
    """The mean correlation of two stocks' returns, over more and more bars."""
    horizons, (real, simulated) = together["horizons"], np.array(together["correlations"]).T
    x = np.arange(len(horizons))
    marks: list[Line | Band] = [market(x, real, marker="o"), model(x, simulated, marker="s"), zero(x)]
    ticks = {at: str(horizon) for at, horizon in enumerate(horizons)} | {len(horizons) - 1: "day"}
    return Chart("Correlation by horizon", "bars", "mean over all pairs", marks, height=2.8, xticks=ticks)
