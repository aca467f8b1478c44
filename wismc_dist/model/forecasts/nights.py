"""The moves over nights and lunch breaks, which a forecast to the close adds to the returns of the sessions.

With ``L`` the market's level at the origin, and ``z`` each past move over the level before it::

    move = L * sqrt(recent mean of |z| * mean of the last 250 |z|) * t / E|t|

``t`` has Student's law with 3 degrees of freedom. A year holds too few nights to show their own 1% tail.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.forecasts.return_law import ReturnLaw

_REMEMBERED, _DECAY = 250, 0.98  # breaks of one kind
_MOST_COUNTED = 6  # times the mean size without it: no one night decides the next ones' size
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
            row += _summed_moves(sizes.repeat(counts), len(row), np.random.default_rng(seed.view(np.uint64)))
        variance = (breaks.counts[own] * breaks.sizes[own] ** 2).sum(axis=1) * _MEAN_SQUARE / _MEAN_SIZE**2
        yield ReturnLaw(
            shape=np.sort(scenarios, axis=1),
            scale=np.ones(len(scenarios)),
            volatility=np.sqrt(law.volatility**2 + variance),
        )


def _summed_moves(sizes: Floats, scenarios: int, random: np.random.Generator) -> Floats:
    """Draw the sum of moves of some mean sizes. The second half mirrors the first, as the sessions' scenarios do."""
    half = np.zeros(scenarios // 2)
    for size in sizes:
        half += size * random.permutation(_unit_moves(len(half)))
    return np.concatenate([half, -half[::-1]])


@lru_cache(maxsize=4)
def _unit_moves(count: int) -> Floats:
    """Return evenly spaced quantiles of a move whose mean size is 1."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(_FREEDOM, (np.arange(count) + 0.5) / count) / _MEAN_SIZE)
