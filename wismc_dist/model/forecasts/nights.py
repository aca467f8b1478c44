"""The moves over nights and lunch breaks, which a forecast to the close adds to the returns of the sessions.

With ``L`` the market's level at the origin, ``z`` each past move over the level before it, and ``S`` a scenario of the
sessions' return::

    size     = L * sqrt(recent mean of |z| * mean of the last 250 |z|)
    scenario = size * u + S

``u`` has Student's law with 3 degrees of freedom, scaled to a mean size of 1: a year holds too few nights to show their
own 1% tail. Each break has its own ``u``.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.forecasts.return_law import ReturnLaw

_REMEMBERED, _DECAY = 250, 0.98  # breaks of one kind
_MOST_COUNTED = 8  # times the median size: no one night decides the next ones'
_FREEDOM = 3
_MEAN_SIZE, _MEAN_SQUARE = 2 * np.sqrt(3) / np.pi, 3.0  # of that law


class BreakMoves(NamedTuple):
    """The moves over the usual breaks so far, oldest first."""

    time: Ints  # of the bar after the break
    day: Ints
    is_night: Flags  # or else a pause within the day, such as lunch
    log_return: Floats
    level: Floats  # of the market before it: see `OriginState.level`

    def take(self, some: Flags) -> "BreakMoves":
        """Keep some of the breaks."""
        return BreakMoves._make(values[some] for values in self)

    def then(self, later: "BreakMoves") -> "BreakMoves":
        """Add later breaks."""
        return BreakMoves._make(map(np.concatenate, zip(self, later, strict=True)))

    def mean_sizes(self, through_day: Ints, prior: float) -> Floats:
        """Return the mean size of a move at the level 1, as known after each of some days.

        The ``prior`` counts as one move before all others.
        """
        sizes = np.append(prior, np.abs(self.log_return) / self.level)
        counts, own = np.unique(1 + np.searchsorted(self.day, through_day, "right"), return_inverse=True)
        return np.array([_mean_size(sizes[:count][-_REMEMBERED:]) for count in counts])[own]


def _mean_size(sizes: Floats) -> float:
    moved = sizes[sizes > 0]
    bounded = np.minimum(sizes, _MOST_COUNTED * np.median(moved)) if len(moved) else sizes
    recent = np.average(bounded, weights=_DECAY ** np.arange(len(sizes))[::-1])
    return float(np.sqrt(recent * bounded.mean()))


class ComingBreaks(NamedTuple):
    """The breaks within the horizon of each origin."""

    counts: Ints  # [origin, night or pause]
    sizes: Floats  # [origin, night or pause]: the mean size of the move over one
    seeds: Ints  # [origin]


def with_breaks(sessions: Iterable[ReturnLaw], breaks: ComingBreaks) -> Iterator[ReturnLaw]:
    """Add the moves over the breaks to the laws of the sessions' returns, a block of origins at a time."""
    first = 0
    for law in sessions:
        own = slice(first, first := first + len(law.scale))
        scenarios = law.shape * law.scale[:, None]
        for row, counts, sizes, seed in zip(scenarios, *(values[own] for values in breaks), strict=True):
            random = np.random.default_rng(seed.view(np.uint64))
            row += (sizes.repeat(counts)[:, None] * _drawn_moves(counts.sum(), len(row), random)).sum(axis=0)
        variance = (breaks.counts[own] * breaks.sizes[own] ** 2).sum(axis=1) * _MEAN_SQUARE / _MEAN_SIZE**2
        yield ReturnLaw(
            shape=np.sort(scenarios, axis=1),
            scale=np.ones(len(scenarios)),
            volatility=np.sqrt(law.volatility**2 + variance),
        )


def _drawn_moves(breaks: int, scenarios: int, random: np.random.Generator) -> Floats:
    """Draw ``u[break, scenario]``. The second half of the scenarios mirrors the first, as the sessions' do."""
    half = random.permuted(np.tile(_unit_moves(scenarios // 2), (breaks, 1)), axis=1)
    return np.hstack([half, -half[:, ::-1]])


@lru_cache(maxsize=4)
def _unit_moves(count: int) -> Floats:
    """Return evenly spaced quantiles of a move whose mean size is 1."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(_FREEDOM, (np.arange(count) + 0.5) / count) / _MEAN_SIZE)
