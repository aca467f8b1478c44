"""Fitting the profiles and the daily regressions, each to what the ones before it leave."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import DECAYS, LEVEL, NOISE, SIZE, SPANS, Seasons
from wismc_dist.model.joint.reversion import Reversion
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import Days, activity_terms
from wismc_dist.model.seasons.profiles import means_by, profile_of

FEWEST_DAYS = 40
LEAST_SURPRISE = float(np.log(0.25))  # a day counts as at least a quarter of its forecast: one near 0 has no useful log
_DAYS_AROUND = 11  # whose median stands in for that forecast while it is being fitted
_ROUNDS = 4
_MOST_PERSISTENT = 0.97  # a regression's weights sum to no more, so that a simulation keeps its level
_RIDGE = 0.25  # in days: keeps volume's weights on past sizes small where a few days leave them open
_LEAST = 0.02  # of its mean: the floor of a profile that is divided by


class _Daily(NamedTuple):
    """A figure for each day, less its mean. A day that is not counted tells the regressions nothing."""

    values: Floats
    counted: Flags
    mean: float

    @classmethod
    def of(cls, values: Floats, counted: Flags) -> "_Daily":
        mean = float(values[counted].mean()) if counted.any() else 0.0
        return cls(values - mean, counted, mean)

    @classmethod
    def of_log(cls, values: Floats, counted: Flags) -> "_Daily":
        return cls.of(np.log(np.where(values > 0, values, 1.0)), counted & (values > 0))

    def past(self) -> Floats:
        """Return ``[day, span]``: the means of the counted days before each, with 0 for those before the first."""
        sums = np.concatenate([np.zeros(SPANS[-1] + 1), self.values[self.counted].cumsum()])
        known = SPANS[-1] + np.cumsum(self.counted) - self.counted
        return np.column_stack([(sums[known] - sums[known - span]) / span for span in SPANS])

    def persistence(self) -> Floats:
        """Regress the figure on its own past."""
        return stable_weights(self.past()[self.counted], self.values[self.counted])


def no_seasons(slots: int, log_volume: float) -> Seasons:
    """Return the seasons that change nothing, with which the plain model simulates days."""
    profiles = np.array([[1.0], [log_volume], [1.0]]).repeat(slots, axis=1)
    return Seasons(
        profiles=profiles,
        persistence=np.zeros((3, len(SPANS))),
        level_on_size=np.zeros(len(SPANS)),
        activity=np.zeros(2 + len(DECAYS)),
        noise_on_level=0.0,
        level_on_surprise=0.0,
        usual_day=1.0,
        fewest_bars=1,
    )


def fit_seasons(days: Days, slots: int, bound: bool = True) -> Seasons:
    """Fit the seasons of real bars, for a day of ``slots`` times. Format 2 did not ``bound`` any bar or day."""
    inside = days.schedule.has_return
    day, slot = np.unique(days.schedule.day[inside], return_inverse=True)[1], days.schedule.slot[inside]
    returns, volume, bars = days.log_return[inside], days.volume[inside], np.bincount(day)
    seasons = no_seasons(slots, 0.0)._replace(fewest_bars=max(int(np.median(bars)) // 10, 2))
    seasons = seasons._replace(least_surprise=LEAST_SURPRISE if bound else -np.inf)

    # A jump distorts the very factors by which it is found, so they are fitted again with it bounded.
    bounded = returns
    for _ in range(_ROUNDS):
        seasons, size = _with_sizes(seasons, day, slot, bounded)
        divisor = seasons.profiles[SIZE, slot] * np.exp(size.past() @ seasons.persistence[SIZE])[day]
        limit = jump_limit(returns / divisor) if bound else np.inf
        adjusted = np.clip(returns / divisor, -limit, limit)
        if (np.abs(adjusted) < limit).all():
            break
        bounded = adjusted * divisor
    seasons = seasons._replace(jump_limit=limit)

    if not (traded := volume > 0).any() or not np.ptp(volume[traded]):
        return seasons
    terms = activity_terms(adjusted[None], np.ones((1, len(DECAYS))))[:, 0, traded]
    return _with_volume(seasons, size, day[traded], slot[traded], np.log(volume[traded]), terms)


def _with_sizes(seasons: Seasons, day: Ints, slot: Ints, returns: Floats) -> tuple[Seasons, _Daily]:
    """Fit the profile of ``|r|``, and the daily regression of its size."""
    from scipy.ndimage import median_filter

    profile = scale_profile(day, slot, np.abs(returns), seasons.profiles.shape[1])
    weights = np.bincount(day, profile[slot])
    sizes = np.bincount(day, np.abs(returns)) / weights
    least = median_filter(sizes, _DAYS_AROUND, mode="mirror") * np.exp(seasons.least_surprise)
    size = _Daily.of_log(np.maximum(sizes, least), (np.bincount(day) >= seasons.fewest_bars) & (sizes > 0))
    seasons.profiles[SIZE] = profile * np.exp(size.mean)
    seasons.persistence[SIZE] = size.persistence()
    return seasons._replace(usual_day=float(np.median(weights) * np.exp(size.mean))), size


def _with_volume(seasons: Seasons, size: _Daily, day: Ints, slot: Ints, log_volume: Floats, terms: Floats) -> Seasons:
    """Fit the level of volume, and then its noise, to the bars that traded."""
    days, slots = len(size.values), seasons.profiles.shape[1]
    counted = np.bincount(day, minlength=days) >= seasons.fewest_bars
    profile = profile_of(slot, log_volume - means_by(day, log_volume)[day], slots)
    level = _Daily.of(means_by(day, log_volume - profile[slot], days), counted)
    seasons.profiles[LEVEL] = profile + level.mean
    above = log_volume - seasons.profiles[LEVEL, slot]

    centres = terms.mean(axis=1)
    factors = np.vstack([np.hstack([level.past(), size.past()]).T[:, day], terms - centres[:, None]])
    weights = _volume_weights(factors, above, len(day) / days)
    seasons.persistence[LEVEL], on_size, on_activity = np.split(weights, [len(SPANS), 2 * len(SPANS)])
    busy = weights @ factors
    residual = above - busy

    # The noise is how far a bar's residual is from those just before it.
    noise = np.abs(Reversion(kappa=0.9).deviation(np.diff(residual, prepend=0.0)))
    profile = scale_profile(day, slot, noise, slots)
    noise /= profile[slot]
    on_level = float(np.clip(_slope(busy, noise / noise.mean()), -1, 1))
    changes = np.abs(np.diff(residual / (profile[slot] * np.exp(on_level * busy)), prepend=0.0))
    daily_noise = _Daily.of_log(means_by(day, changes, days), counted)
    seasons.profiles[NOISE], seasons.persistence[NOISE] = profile * np.exp(daily_noise.mean), daily_noise.persistence()

    both = counted & size.counted
    surprise = np.minimum(np.expm1(size.values - size.past() @ seasons.persistence[SIZE]), 1.0)
    return seasons._replace(
        level_on_size=on_size.copy(),
        activity=np.concatenate([[-on_activity @ centres], on_activity]),
        noise_on_level=on_level,
        level_on_surprise=_slope(surprise[both], means_by(day, residual, days)[both]),
    )


def scale_profile(day: Ints, slot: Ints, sizes: Floats, slots: int) -> Floats:
    """Return the profile of sizes that are each divided by their day's mean, so that no crisis dominates."""
    means = means_by(day, sizes)[day]
    return np.maximum(profile_of(slot[means > 0], sizes[means > 0] / means[means > 0], slots), _LEAST)


def stable_weights(past: Floats, values: Floats) -> Floats:
    """Least squares, with weights that are not negative and whose sum is safely under 1."""
    from scipy.optimize import nnls

    weights = nnls(past, values)[0] if len(values) else np.zeros(len(SPANS))
    return weights * _MOST_PERSISTENT / max(weights.sum(), _MOST_PERSISTENT)


def _volume_weights(factors: Floats, above: Floats, bars_a_day: float) -> Floats:
    """Regress log volume on its own past days, whose weights must be stable, and on the other factors."""
    own = len(SPANS)
    columns = np.vstack([factors[own:], factors[:own], above])
    ridge = np.full(len(columns), 1e-9 * len(above))
    ridge[:own] = _RIDGE * bars_a_day
    # In this triangle, the rows of the own weights are free of the other factors.
    triangle = np.linalg.cholesky(columns @ columns.T + np.diag(ridge)).T
    others = len(columns) - own - 1
    weights = stable_weights(triangle[others:, others:-1], triangle[others:, -1])
    rest = np.linalg.solve(triangle[:others, :others], triangle[:others, -1] - triangle[:others, others:-1] @ weights)
    return np.concatenate([weights, rest])


def _slope(cause: Floats, effect: Floats) -> float:
    if len(cause) < 2 or not np.ptp(cause):
        return 0.0
    return float((cause - cause.mean()) @ effect / (len(cause) * cause.var()))
