"""Four copula families, each set by Kendall's tau: their draws, their distribution, and their likelihood."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.joint.elliptical import gaussian_cdf, student_cdf

Family = Literal["gaussian", "student", "gumbel", "clayton"]
_FREEDOMS = 4, 8, 16  # the Student t's degrees of freedom to try
_STRONGEST = 0.85
_KNOTS = np.concatenate([[0.0], [NormalDist().cdf(score) for score in np.linspace(-3.5, 3.5, 36)], [1.0]])


@dataclass(frozen=True)
class Copula:
    """A bivariate copula. Gumbel's and Clayton's allow only positive dependence."""

    family: Family
    tau: float
    freedom: int | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """The range of tau."""
        return -_STRONGEST if self.family in ("gaussian", "student") else 1e-4, _STRONGEST

    @property
    def parameter(self) -> float:
        """The family's usual parameter: a correlation, or θ."""
        if self.family in ("gaussian", "student"):
            return float(np.sin(np.pi * self.tau / 2))
        return (1 if self.family == "gumbel" else 2 * self.tau) / (1 - self.tau)

    def at(self, tau: float) -> "Copula":
        """Return the family's member nearest to a tau."""
        return replace(self, tau=float(np.clip(tau, *self.bounds)))

    def cdf(self, left: Floats, right: Floats) -> Floats:
        """Return ``C(left, right)``, exact on the square's border."""
        left, right = np.broadcast_arrays(left, right)
        values = np.minimum(left, right)
        inside = (values > 0) & (np.maximum(left, right) < 1)
        pair, theta = np.array([left[inside], right[inside]]), self.parameter
        if self.family == "gumbel":
            values[inside] = np.exp(-(((-np.log(pair)) ** theta).sum(axis=0) ** (1 / theta)))
        elif self.family == "clayton":
            values[inside] = np.exp(-np.log1p(np.expm1(-theta * np.log(pair)).sum(axis=0)) / theta)
        else:
            values[inside] = student_cdf(pair, theta, self.freedom) if self.freedom else gaussian_cdf(pair, theta)
        return values

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
        """Draw pairs, along the first axis. Each margin has the `quantiles` that spare the family most work."""
        theta = self.parameter
        if self.family == "gumbel":  # by the law of C(U, V), whose log is a mixture of two gammas
            share, extra = random.random((2, *shape))
            depth = random.standard_exponential(shape) - np.log(np.minimum((1 - extra) * theta, 1))
            return -depth * np.array([share, 1 - share]) ** (1 / theta)
        if self.family == "clayton":  # by inverting the conditional law
            left, right = random.standard_exponential((2, *shape))
            return -np.array(
                [left, left + np.log(np.expm1(right * theta / (1 + theta)) + np.exp(-theta * left)) / theta]
            )
        pair = random.standard_normal((2, *shape))
        pair[1] = theta * pair[0] + np.sqrt(1 - theta**2) * pair[1]
        return _student_cdf(pair, random.chisquare(self.freedom, shape), self.freedom) if self.freedom else pair

    def quantiles(self, chances: Floats) -> Floats:
        """Return the quantiles of either margin of `draw`: normal, uniform, or those of a uniform's log."""
        from scipy.special import ndtri

        with np.errstate(divide="ignore"):
            return ndtri(chances) if self.family == "gaussian" else chances if self.freedom else np.log(chances)


def _student_cdf(normal: Floats, chisquare: Floats, freedom: int) -> Floats:
    """Turn each margin's normals into the t distribution at ``normal / sqrt(chisquare / freedom)``."""
    from wismc_dist.model.compiled import elementwise

    scratch = np.empty((2, chisquare.size))
    for margin in normal.reshape(2, -1):
        elementwise.student_cdf(margin, chisquare.ravel(), freedom, *scratch)
    return normal


def rank_copulas(intervals: Floats) -> list[tuple[Copula, float]]:
    """Fit each family, and return them with their log-likelihood gain over independence, the best first.

    The margins are discrete, so an observation is a rectangle: ``intervals[margin, 0 or 1, observation]`` are
    ``F(x-)`` and ``F(x)``. Corners are moved to a grid of normal scores, so that the cost does not grow with
    the data.
    """
    from scipy.optimize import minimize_scalar

    knots = np.searchsorted(
        (_KNOTS[1:] + _KNOTS[:-1]) / 2, intervals[..., (intervals[:, 1] > intervals[:, 0]).all(axis=0)]
    )
    knots[:, 0] = np.minimum(knots[:, 0], len(_KNOTS) - 2)
    knots[:, 1] = np.maximum(knots[:, 1], knots[:, 0] + 1)
    shape = (len(_KNOTS),) * 4
    codes, counts = np.unique(np.ravel_multi_index(tuple(knots.reshape(4, -1)), shape), return_counts=True)
    west, east, south, north = np.unravel_index(codes, shape)
    area = (_KNOTS[east] - _KNOTS[west]) * (_KNOTS[north] - _KNOTS[south])

    def gain(copula: Copula) -> float:
        cdf = copula.cdf(_KNOTS[:, None], _KNOTS)
        mass = cdf[east, north] - cdf[west, north] - cdf[east, south] + cdf[west, south]
        return float(np.sum(counts * np.log(np.maximum(mass / area, 1e-9))))

    def fitted(family: Copula) -> tuple[Copula, float]:
        found = minimize_scalar(lambda tau: -gain(family.at(tau)), bounds=family.bounds, options={"xatol": 2e-3})
        return family.at(found.x), -float(found.fun)

    fits = [fitted(Copula(family, 0.0)) for family in get_args(Family) if family != "student"]
    fits.append(fitted(max((Copula("student", fits[0][0].tau, freedom) for freedom in _FREEDOMS), key=gain)))
    return sorted(fits, key=lambda fit: -fit[1])
