"""The returns to come: paths of the chain, scaled by how such forecasts missed on the fitted days.

The chain's index has one memory, of some minutes. A regression on longer and shorter ones corrects the paths' scale.
A second one corrects how far their moves add up, since they cancel more at midday than at the open.
Their tails are then stretched as far as those of the real outcomes reached. Each path counts with both signs: the
few bars that a rare level holds have a drift of their own, which is only chance.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import Coming, Scratch, Starts
from wismc_dist.model.compiled.season_tables import FORECAST, SIZE
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.windows import ForecastWindows, TrainingSet

_LESSON_PATHS = 32
_BLOCK = 2**17  # paths in memory at once
_TAILS = np.array([0.3, 0.1, 0.02, 0.004])  # both sides together
_SPREAD_RIDGE = 10  # times the usual penalty: one return is a far noisier outcome than a sum of squares
_NEW_DAYS = 1.05  # outcomes reach this much further on new days than on the fitted ones
_PRIOR_BREAKS = 10  # a stretch is half trusted once this many outcomes lie beyond it


class Risk(NamedTuple):
    """Each forecast's volatility, and as ``[forecast, chance]`` its quantiles and the mean returns below them."""

    volatility: Floats
    quantiles: Floats
    shortfalls: Floats


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Forecasts the returns over one horizon."""

    follower: StateFilter
    bias: float  # the chain's mean daily surprise
    centres: Floats  # of the signals
    weights: Floats  # of the correction to the variance
    spread: Floats  # of the correction to the mean size of the summed return
    knots: Floats  # sizes of a path's summed return, over their mean
    stretches: Floats  # by which it is multiplied there

    @classmethod
    def of(cls, follower: StateFilter, bias: float, lessons: TrainingSet, random: np.random.Generator) -> "RiskModel":
        """Learn the corrections."""
        (outlooks, real), model = lessons, cls(follower, bias, *np.zeros((5, 0)))
        seeds = random.integers(2**63, size=len(outlooks))
        sums, squares = np.concatenate([*model.simulate(outlooks, seeds, _LESSON_PATHS)]).swapaxes(0, 1).astype(float)
        variance, sizes, seen = _positive(squares.mean(axis=1)), np.abs(sums), np.abs(outlooks.sums(real.log_return))
        model = replace(model, centres=model.signals(outlooks, variance).mean(axis=0))
        terms, typical = model.terms(outlooks, variance), _typical(sizes.mean(axis=1), variance)
        weights = lessons.scale_weights(terms, outlooks.sums(real.log_return**2) / variance)
        seen /= typical * np.exp(terms @ weights / 2)
        spread = lessons.scale_weights(terms, seen, _SPREAD_RIDGE)

        # Like a real outcome, each path is measured against a mean in which it had no part.
        others = _typical((sizes.sum(axis=1)[:, None] - sizes) / (_LESSON_PATHS - 1), variance[:, None])
        knots, reached = (np.quantile(values, 1 - _TAILS) for values in (sizes / others, seen / np.exp(terms @ spread)))
        trust = _TAILS * lessons.independent / (_TAILS * lessons.independent + _PRIOR_BREAKS)
        stretches = np.divide(reached, knots, out=np.ones(len(knots)), where=reached * knots > 0).clip(0.5, 2)
        for at in range(len(knots)):  # a rare tail leans on the one before it
            stretches[at] += (1 - trust[at]) * ((stretches[at - 1] if at else 1.0) - stretches[at])
        return replace(model, weights=weights, spread=spread, knots=knots, stretches=_NEW_DAYS * stretches)

    def forecast(self, outlooks: ForecastWindows, seeds: Ints, paths: int, chances: Floats) -> Risk:
        """Simulate each outlook from its own seed."""
        parts = []
        for sums, squares in (block.swapaxes(0, 1) for block in self.simulate(outlooks, seeds, paths)):
            variance, sizes = _positive(squares.mean(axis=1, dtype=float)), np.sort(np.abs(sums), axis=1).astype(float)
            sizes *= np.interp(sizes / _typical(sizes.mean(axis=1), variance)[:, None], self.knots, self.stretches)
            sizes = np.maximum.accumulate(sizes, axis=1)
            parts.append((variance, *tails(np.hstack([-sizes[:, ::-1], sizes]), chances)))
        variance, quantiles, shortfalls = map(np.concatenate, zip(*parts, strict=True))
        terms = self.terms(outlooks, variance)
        scale, spread = (np.exp((terms * weights).sum(axis=1)) for weights in (self.weights / 2, self.spread))
        return Risk(np.sqrt(variance) * scale, *(tail * (scale * spread)[:, None] for tail in (quantiles, shortfalls)))

    def simulate(self, outlooks: ForecastWindows, seeds: Ints, paths: int) -> Iterator[Floats]:
        """Yield ``[forecast, sum or sum of squares, path]``, a block of forecasts at a time."""
        from wismc_dist.model.compiled.forecast import fan_out

        follower, scratch, step = self.follower, Scratch.empty(paths), max(_BLOCK // paths, 1)
        rule = follower.daily_weights, follower.seasons.fewest_bars, float(np.exp(-self.bias))
        coming = Coming(outlooks.schedule.day, self._profile(outlooks), *rule)
        for some in (slice(first, first + step) for first in range(0, len(outlooks), step)):
            at = outlooks.standings.take(some)
            starts = Starts(at.spots, at.today, at.past, at.day, outlooks.ahead[some], seeds[some])
            out = np.zeros((len(at.day), 2, paths), np.float32)
            fan_out(follower.chain, coming, starts, outlooks.horizon, scratch, out)
            yield out

    def _profile(self, outlooks: ForecastWindows) -> Floats:
        return self.follower.seasons.profiles[SIZE, outlooks.schedule.slot]

    def signals(self, outlooks: ForecastWindows, variance: Floats) -> Floats:
        """Return, in logs, each measure of the present scale over the paths' own, the profile ahead, and its peak."""
        at, profile = outlooks.standings, outlooks.sums(self._profile(outlooks) ** 2)
        scale = np.exp(at.today[:, FORECAST, None])
        measures = np.hstack([at.sizes[:, :-1] + 0.05 * scale, np.sqrt(at.sizes[:, -1:] + 0.02 * scale**2), scale])
        own = np.sqrt(variance / (profile * self.follower.units[1]))
        peak = profile * outlooks.horizon / outlooks.sums(self._profile(outlooks)) ** 2
        return np.log(np.column_stack([measures / own[:, None], profile, peak]))

    def terms(self, outlooks: ForecastWindows, variance: Floats) -> Floats:
        """Return the terms of the regression that corrects the variance."""
        return outlooks.terms(self.signals(outlooks, variance) - self.centres, self._profile(outlooks) ** 2)


def tails(ordered: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Return the quantiles of sorted rows, and the mean of each row below them.

    The k-th of n values stands for the chance k / (n + 1), so that a new draw falls below it just that often.
    """
    paths = ordered.shape[1]
    place = np.clip(chances * (paths + 1) - 1, 0, paths - 1)
    low = np.minimum(place.astype(np.int64), paths - 2)
    quantiles = ordered[:, low] + (place - low) * (ordered[:, low + 1] - ordered[:, low])
    whole = (chances * paths).astype(np.int64)
    sums = ordered.cumsum(axis=1)[:, whole] - (whole + 1 - chances * paths) * ordered[:, whole]
    return quantiles, np.minimum(sums / (chances * paths), quantiles)


def _typical(size: Floats, variance: Floats) -> Floats:
    """Keep a mean size from falling to zero where the paths' moves all cancelled."""
    return np.maximum(size, 0.05 * np.sqrt(variance))


def _positive(variance: Floats) -> Floats:
    """Keep a forecast whose paths all stood still from dividing by zero."""
    return np.maximum(variance, 1e-30)
