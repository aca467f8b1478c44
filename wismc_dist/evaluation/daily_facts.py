"""The facts of whole trading days, real or simulated, as plain JSON that is small enough to chart."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.profiles import means_by

ACF_DAYS = 5
_MOST_POINTS = 400  # of a curve
_SAMPLE_DAYS, _SAMPLE_POINTS = 3, 130


class DailyFacts:
    """Measures paths that share the schedule of some real days, and sets them beside those days."""

    def __init__(self, data: TradingDays, real: Days, series: Sequence[str]) -> None:
        self.data, self.real, self.series = data, real, series
        self.inside = real.schedule.has_return
        self.dates, self.day = np.unique(real.schedule.day[self.inside], return_inverse=True)
        self.slot, self.bars = real.schedule.slot[self.inside], np.bincount(self.day)
        self.usual = int(np.median(self.bars))

    def measure(self, days: Days) -> dict[str, dict[str, Floats]]:
        """Return each series' time-of-day profile, ACF, figure for each day, and the statistics of that figure."""
        returns, volume = days.log_return[self.inside], days.volume[self.inside]
        daily = {
            "returns": np.sqrt(means_by(self.day, returns**2) * self.usual),
            "volume": means_by(self.day, volume) * self.usual,
        }
        facts = {}
        for series in self.series:
            sizes = np.abs(returns) if series == "returns" else volume
            relative = sizes / np.maximum(means_by(self.day, sizes), 1e-300)[self.day]
            acf = autocorrelation(sizes if series == "returns" else _log_volume(volume), ACF_DAYS * self.usual)
            facts[series] = {"profile": means_by(self.slot, relative)[self._slots], "acf": acf, "daily": daily[series]}
        return facts

    def compare(self, measured: Sequence[dict[str, dict[str, Floats]]], first: Days) -> dict[str, Any]:
        """Set the real days beside what `measure` found in simulated paths, of which ``first`` is the first."""
        market, curves = self.measure(self.real), {}
        for series in self.series:
            profiles, acfs = (np.array([path[series][name] for path in measured]) for name in ("profile", "acf"))
            low, high = next_path_band(_thinned(acfs)).clip(-1, 1)
            curves[series] = {
                "profile": {"market": _thinned(market[series]["profile"]), "model": _thinned(profiles.mean(axis=0))},
                "acf": {
                    "market": _thinned(market[series]["acf"]),
                    "model": _thinned(acfs.mean(axis=0)),
                    "low": low,
                    "high": high,
                },
                "daily": {"market": market[series]["daily"], "model": measured[0][series]["daily"]},
            }
        statistics = [self._statistics(path) for path in measured]
        return _rounded(
            {
                "hour": self.data.clock_times(self._slots)[_firsts(len(self._slots))] / 3600,
                "lag": _thinned(np.arange(1.0, ACF_DAYS * self.usual + 1)) / self.usual,
                "date": self.dates,
                "series": curves,
                "samples": {"market": self._samples(self.real), "model": self._samples(first)},
                "statistics": {
                    name: [value, *_median_and_band(name, np.array([path[name] for path in statistics]))]
                    for name, value in self._statistics(market).items()
                },
            }
        )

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

    def _samples(self, days: Days) -> list[dict[str, Floats]]:
        """Sketch a calm, a middling and a busy whole day: the price from the open, and the volume."""
        returns, volume = days.log_return[self.inside], days.volume[self.inside]
        whole = np.flatnonzero(self.bars >= 0.95 * self.usual)
        ranked = whole[np.argsort(means_by(self.day, np.abs(returns))[whole])]
        chosen = (self.day == day for day in ranked[(len(ranked) * np.linspace(0.1, 0.9, _SAMPLE_DAYS)).astype(int)])
        return [
            {
                "price": np.append(0.0, np.add.reduceat(returns[bars], _firsts(bars.sum(), _SAMPLE_POINTS)).cumsum()),
                "volume": _thinned(volume[bars], _SAMPLE_POINTS) if "volume" in self.series else np.zeros(0),
            }
            for bars in chosen
        ]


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


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [*map(_rounded, value)] if isinstance(value, list | np.ndarray) else float(f"{value:.6g}")
