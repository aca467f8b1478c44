"""The facts of whole trading days, real or simulated, as plain JSON that is small enough to chart."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypedDict

import numpy as np

from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.profiles import means_by

ACF_DAYS = 5
_MOST_POINTS = 400  # of a curve
_SAMPLE_DAYS, _SAMPLE_POINTS = 3, 130


class MarketAndModel(TypedDict):
    """A curve of the real days, and the same curve of simulated ones."""

    market: list[float]
    model: list[float]


class BandedCurves(MarketAndModel):
    """Two curves, and the band that holds 90% of simulated paths."""

    low: list[float]
    high: list[float]


class DailyCurves(TypedDict):
    """One series' curves."""

    profile: MarketAndModel  # over ``hour``: the mean |return| or volume, relative to its day's mean
    acf: BandedCurves  # over ``lag``: of |return| or of log volume
    daily: MarketAndModel  # over ``date``: a whole day's volatility or volume; the model's is of one path


class SampleDay(TypedDict):
    """A sketch of one day."""

    price: list[float]  # the log return from the open
    volume: list[float]  # empty if volume is not modelled


class DailyComparison(TypedDict):
    """Real days beside simulated ones."""

    hour: list[float]  # on the market's clock
    lag: list[float]  # in trading days
    date: list[float]  # in days since 1970
    series: dict[str, DailyCurves]
    samples: dict[str, list[SampleDay]]  # by side: a calm, a middling and a busy day
    statistics: dict[str, list[float]]  # by name: the market's, the median path's, and the ends of the 90% band


class DailyFacts:
    """Measures paths that share the schedule of some real days, and sets them beside those days."""

    def __init__(self, data: TradingDays, real: Days, series: Sequence[str]) -> None:
        self.data, self.real, self.series = data, real, series
        self.inside = real.schedule.has_return
        self.dates, self.day = np.unique(real.schedule.day[self.inside], return_inverse=True)
        self.slot, self.bars = real.schedule.slot[self.inside], np.bincount(self.day)
        self.usual = int(np.median(self.bars))

    def measure(self, days: Days) -> dict[str, dict[str, Floats]]:
        """Return each series' time-of-day ``profile``, its ``acf``, and its ``daily`` volatility or volume."""
        returns, volume = days.log_return[self.inside], days.volume[self.inside]
        daily = {
            "returns": np.sqrt(self._daily_means(returns**2) * self.usual),
            "volume": self._daily_means(volume) * self.usual,
        }
        facts = {}
        for series in self.series:
            sizes = np.abs(returns) if series == "returns" else volume
            relative = sizes / np.maximum(self._daily_means(sizes), 1e-300).repeat(self.bars)
            acf = autocorrelation(sizes if series == "returns" else _log_volume(volume), ACF_DAYS * self.usual)
            facts[series] = {"profile": means_by(self.slot, relative)[self._slots], "acf": acf, "daily": daily[series]}
        return facts

    def compare(self, measured: Sequence[dict[str, dict[str, Floats]]], shown: Days) -> DailyComparison:
        """Set the real days beside what `measure` found in simulated paths, and beside one of them, ``shown``."""
        market, of_shown = self.measure(self.real), self.measure(shown)
        of_paths = [self._statistics(path) for path in measured]
        statistics = {
            name: _rounded([value, *_median_and_band(name, np.array([path[name] for path in of_paths]))])
            for name, value in self._statistics(market).items()
        }
        return {
            "hour": _rounded(self.data.clock_times(self._slots)[_firsts(len(self._slots))] / 3600),
            "lag": _rounded(_thinned(np.arange(1.0, ACF_DAYS * self.usual + 1)) / self.usual),
            "date": _rounded(self.dates),
            "series": {
                series: _curves(market[series], [path[series] for path in measured], of_shown[series])
                for series in self.series
            },
            "samples": {"market": self._samples(self.real), "model": self._samples(shown)},
            "statistics": statistics,
        }

    def _daily_means(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.bars.cumsum() - self.bars) / self.bars

    @cached_property
    def _slots(self) -> Ints:
        """The times of day that most days have."""
        counts = np.bincount(self.slot)
        return np.flatnonzero(counts > counts.max() / 2)

    def _statistics(self, facts: dict[str, dict[str, Floats]]) -> dict[str, float]:
        kept = np.all([self.bars > self.usual / 4, *(own["daily"] > 0 for own in facts.values())], axis=0)
        if kept.sum() <= 10:
            return {}
        logs = {series: np.log(own["daily"][kept]) for series, own in facts.items()}
        acf, volatility = autocorrelation(logs["returns"], 5), facts["returns"]["daily"][kept]
        statistics = {"volatility": np.sqrt(np.mean(volatility**2)), "lag_one": acf[0], "lag_five": acf[4]}
        if "volume" in logs:
            statistics["correlation"] = np.corrcoef([*logs.values()])[0, 1] if all(map(np.ptp, logs.values())) else 0.0
        return statistics

    def _samples(self, days: Days) -> list[SampleDay]:
        """Sketch a calm, a middling and a busy whole day: the price from the open, and the volume."""
        returns, volume = days.log_return[self.inside], days.volume[self.inside]
        whole = np.flatnonzero(self.bars >= 0.95 * self.usual)
        ranked = whole[np.argsort(self._daily_means(np.abs(returns))[whole])]
        chosen = (self.day == day for day in ranked[(len(ranked) * np.linspace(0.1, 0.9, _SAMPLE_DAYS)).astype(int)])
        samples: list[SampleDay] = []
        for bars in chosen:
            steps = np.add.reduceat(returns[bars], _firsts(bars.sum(), _SAMPLE_POINTS))
            volumes = _thinned(volume[bars], _SAMPLE_POINTS) if "volume" in self.series else np.zeros(0)
            samples.append({"price": _rounded(np.append(0.0, steps.cumsum())), "volume": _rounded(volumes)})
        return samples


def _curves(market: dict[str, Floats], paths: Sequence[dict[str, Floats]], shown: dict[str, Floats]) -> DailyCurves:
    """Set what `DailyFacts.measure` found of one series in the market beside what it found in each path."""
    profiles = np.array([path["profile"] for path in paths])
    acfs = np.array([path["acf"] for path in paths])
    low, high = next_path_band(_thinned(acfs)).clip(-1, 1)
    return {
        "profile": {
            "market": _rounded(_thinned(market["profile"])),
            "model": _rounded(_thinned(profiles.mean(axis=0))),
        },
        "acf": {
            "market": _rounded(_thinned(market["acf"])),
            "model": _rounded(_thinned(acfs.mean(axis=0))),
            "low": _rounded(low),
            "high": _rounded(high),
        },
        "daily": {"market": _rounded(market["daily"]), "model": _rounded(shown["daily"])},
    }


def most_typical(measured: Sequence[dict[str, dict[str, Floats]]], among: int) -> int:
    """Return which of the first so many paths has the volatility that is nearest to the median of all."""
    volatility = np.array([np.sqrt(np.mean(path["returns"]["daily"] ** 2)) for path in measured])
    ratios = np.maximum(volatility[:among] / np.median(volatility), 1e-300)  # the two middle ones tie by difference
    return int(np.abs(np.log(ratios)).argmin())


def next_path_band(values: Floats) -> Floats:
    """Return the low and high ends of Student's 90% prediction interval, from values ``[path, ...]``."""
    from scipy.special import stdtrit

    paths = len(values)
    width = stdtrit(paths - 1, 0.95) * np.sqrt(1 + 1 / paths) * values.std(axis=0, ddof=1)
    return values.mean(axis=0) + np.array([-width, width])


def _median_and_band(name: str, values: Floats) -> list[float]:
    band = np.exp(next_path_band(np.log(values))) if name == "volatility" else next_path_band(values).clip(-1, 1)
    return [float(np.median(values)), *band]


def _log_volume(volume: Floats) -> Floats:
    """Take the log, with each bar that has no trade at the last traded volume."""
    traded = volume > 0
    return np.log(volume[traded])[np.maximum(traded.cumsum() - 1, 0)] if traded.any() else volume


def _firsts(count: int, most: int = _MOST_POINTS) -> Ints:
    return np.arange(0, count, -(-count // most))


def _thinned(values: Floats, most: int = _MOST_POINTS) -> Floats:
    """Average neighbours along the last axis, so that there are at most ``most``."""
    firsts = _firsts(values.shape[-1], most)
    return np.add.reduceat(values, firsts, axis=-1) / np.diff(firsts, append=values.shape[-1])


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
