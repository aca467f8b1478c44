"""The field's standard forecasts from close to close: filtered historical simulation, GJR-GARCH and a daily HAR.

Each is fitted to every move of the past days, the night's too, since that is what it is judged on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.evaluation.baselines import stable_regression
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SPANS
from wismc_dist.model.forecasts.return_law import ReturnLaw, Risk

HISTORY = 500  # days that a baseline is given, where there are so many
POOL, _DECAY = 250, 0.94  # of filtered historical simulation
_USUAL_WEIGHT, _PRIOR_DAYS = 0.3, 15  # of each of the HAR's means, and how many days that is worth
_BACKCAST = 75  # days
_PATHS = 10_000
_USUAL_FREEDOM = 5.0  # of daily returns
_FLOOR = 0.01  # of a usual day's variance, under which its log or its inverse would run away
_NO_MOVE = 1e-12  # the usual variance of a price that never moved


class Recursion(NamedTuple):
    """Tomorrow's variance is ``omega + (alpha + gamma * (r < 0)) * r**2 + beta * variance``."""

    omega: float
    alpha: float
    gamma: float
    beta: float

    def news(self, returns: Floats) -> Floats:
        """Return the terms that do not depend on the last variance."""
        return self.omega + (self.alpha + self.gamma * (returns < 0)) * returns**2

    def variances(self, returns: Floats, first: float) -> Floats:
        """Return the variance of each return, and then that of the next."""
        from scipy.signal import lfilter

        return np.append(first, lfilter([1], [1, -self.beta], self.news(returns), zi=[self.beta * first])[0])

    def law(self, variance: float, shocks: Floats) -> ReturnLaw:
        """Sum paths that begin with some variance, and are driven by ``shocks[day, path]``."""
        sums, variances = np.zeros(shocks.shape[1]), np.full(shocks.shape[1], variance)
        expected, expected_sum = variance, 0.0
        for own in shocks:
            returns = np.sqrt(variances) * own
            sums += returns
            variances = self.news(returns) + self.beta * variances
            expected_sum += expected
            expected = self.omega + (self.alpha + self.gamma / 2 + self.beta) * expected
        return ReturnLaw(shape=np.sort(sums)[None], scale=np.ones(1), volatility=np.sqrt([expected_sum]))


@dataclass(frozen=True, eq=False, kw_only=True)
class CloseBaselines:
    """Forecasts from some closes. They are fitted to the days up to the first, and see none after an origin."""

    returns: Floats  # from each close to the next
    realised: Floats  # the sum of the squared moves in each of those
    known: Ints  # how many of them each forecast knows
    closes: int  # to look ahead

    def filtered_historical(self, random: np.random.Generator) -> Iterator[ReturnLaw]:
        """The last 250 returns, each over its running volatility, times the volatility of today.

        For several closes they are drawn day by day, less their mean, and each draw moves the running variance.
        """
        running = Recursion(omega=0.0, alpha=1 - _DECAY, gamma=0.0, beta=_DECAY)
        variances = np.maximum(running.variances(self.returns, self._backcast), _FLOOR * self._usual_variance)
        standardised = self.returns / np.sqrt(variances[:-1])
        draws = random.random((self.closes, _PATHS))
        for known in self.known:
            pool = standardised[:known][-POOL:]
            shocks = pool[None] if self.closes == 1 else (pool - pool.mean())[(draws * len(pool)).astype(np.int64)]
            yield running.law(variances[known], shocks)

    def gjr_garch(self, random: np.random.Generator) -> Iterator[ReturnLaw]:
        """Glosten, Jagannathan and Runkle's GARCH(1,1), in which a fall counts for more, with Student's shocks."""
        from scipy.special import stdtrit

        recursion, freedom = self._gjr_fit
        variances = np.maximum(recursion.variances(self.returns, self._backcast), _FLOOR * self._usual_variance)
        evenly = stdtrit(freedom, (np.arange(_PATHS) + 0.5) / _PATHS) * np.sqrt(1 - 2 / freedom)
        shocks = np.array([random.permutation(evenly) for _ in range(self.closes)])
        return (recursion.law(variances[known], shocks) for known in self.known)

    def har(self) -> ReturnLaw:
        """A regression of log realised variance on its means over 1, 5 and 22 days, with the tails that it left.

        Its weights are shrunk toward the usual ones: a few calm months would teach it to ignore a crisis.
        """
        realised = np.maximum(self.realised, _FLOOR * self._usual_variance)
        sums = np.append(0.0, realised.cumsum())

        def terms(known: Ints) -> Floats:
            spans = np.minimum(SPANS, known[:, None])
            means = (sums[known, None] - sums[known[:, None] - spans]) / spans
            return np.column_stack([np.ones(len(known)), np.log(means)])

        def following(values: Floats) -> Floats:
            return np.convolve(values[1 : self.known[0]], np.ones(self.closes), "valid")

        outcomes = following(realised)
        past = terms(1 + np.arange(len(outcomes)))
        prior = np.sqrt(_PRIOR_DAYS * self.closes) * np.eye(1 + len(SPANS))[1:]  # as further observations
        targets = np.append(np.log(outcomes), _USUAL_WEIGHT * prior.sum(axis=1))
        weights = stable_regression(np.vstack([past, prior]), targets, free=1)
        weights[0] += np.log(np.mean(outcomes / np.exp(past @ weights)))  # from the mean log to the mean
        standardised = np.sort(following(self.returns) / np.exp(past @ weights / 2))
        volatility = np.exp((terms(self.known) * weights).sum(axis=1) / 2)
        return ReturnLaw(shape=standardised[None], scale=volatility, volatility=volatility)

    @property
    def _fitted(self) -> Floats:
        return self.returns[: self.known[0]]

    @cached_property
    def _usual_variance(self) -> float:
        own = self.realised[: self.known[0]]
        return float(np.median(own[own > 0])) if own.any() else _NO_MOVE

    @cached_property
    def _backcast(self) -> float:
        """The variance of the first day, as arch finds it: the running variance, run backwards over the first days."""
        first = self._fitted[:_BACKCAST]
        return float(np.average(first**2, weights=_DECAY ** np.arange(len(first))))

    @cached_property
    def _gjr_fit(self) -> tuple[Recursion, float]:
        """The recursion that arch fits, and the degrees of freedom. If it finds none, the variance is constant."""
        from arch import arch_model

        variance = float(np.mean(self._fitted**2))
        if variance:
            model = arch_model(self._fitted / np.sqrt(variance), mean="zero", o=1, dist="t", rescale=False)
            if not (fit := model.fit(disp="off", show_warning=False)).convergence_flag:
                omega, alpha, gamma, beta, freedom = fit.params
                return Recursion(omega=omega * variance, alpha=alpha, gamma=gamma, beta=beta), freedom
        return Recursion(omega=variance, alpha=0.0, gamma=0.0, beta=0.0), _USUAL_FREEDOM


def interpolated_risk(law: ReturnLaw, confidences: Sequence[float], chances: Sequence[float]) -> Risk:
    """Measure a law with plain linear interpolation, which gives a year of returns a lower loss than k / (n + 1)."""

    def quantiles(at: Sequence[float]) -> Floats:
        return np.quantile(law.shape, at, axis=1).T * law.scale[:, None]

    var = 0.0 - quantiles([1 - level for level in confidences])
    return Risk.of([law], confidences)._replace(var=var, quantiles=quantiles(chances))
