"""The running correlation of stocks, from sums of their standardised returns, and from their nights.

With ``x`` and ``y`` two stocks' sums over the same bars, and ``w`` a weight that falls with their age::

    correlation = Σ w x y / sqrt(Σ w x² · Σ w y²)

A sum counts only if both stocks have a price at both its ends, so a missing bar is never a return of 0. Stocks answer
the same news a few bars apart, which is why sums are used, and not single bars.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_MEMORIES = np.array([0.25, 2.0, 20.0])  # in trading days
_SHARES = np.array([0.25, 0.4, 0.35])  # of the weight
_FORGOTTEN = 28  # memories, after which a weight is under 1e-12
_SHORT_PARTS = 6  # the shorter sums are this part of the longer ones
_ROWS_AT_ONCE = 2048
_NIGHT_DECAY, _NIGHTS_KEPT = 0.99, 500
_TRUST_IN_NIGHTS = 0.75  # the rest of their correlation is that of the sessions, which is far better measured

Levels = Callable[[range], Floats]  # gives ``[day, bar, symbol]`` for some days: each stock's summed shocks, or NaN


class Moments(NamedTuple):
    """The weighted sums over the first ``rows`` bars of a panel."""

    sums: Floats | float = 0.0  # [memory, xy or x² or y², symbol, symbol]
    rows: int = 0

    def correlation(self) -> Floats:
        """Return ``[symbol, symbol]``, with NaN for stocks that never moved at the same time."""
        return _ratio(np.tensordot(_SHARES / _MEMORIES, self.sums, axes=1))


@dataclass(frozen=True)
class Estimator:
    """Moves the moments on through a panel."""

    span: int  # the bars of the longer sums
    bars_a_day: int

    @property
    def days_at_once(self) -> int:
        """How many days of the panel it reads at a time."""
        return days_at_once(self.bars_a_day)

    def advanced(self, moments: Moments, stop: int, left: Levels, right: Levels | None = None) -> Moments:
        """Add the rows before ``stop``, for each stock on the left with each on the right, or with each other."""
        memories, step = _MEMORIES * self.bars_a_day, self.days_at_once
        sums = moments.sums * np.exp((moments.rows - stop) / memories)[:, None, None, None]
        all_days = range(moments.rows // self.bars_a_day, -(-stop // self.bars_a_day))
        for days in (all_days[first : first + step] for first in range(0, len(all_days), step)):
            row = np.arange(days.start * self.bars_a_day, days.stop * self.bars_a_day)
            is_new = (moments.rows <= row) & (row < stop)
            x = self._sums(left(days))[is_new]
            y = self._sums(right(days))[is_new] if right else x
            sums = sums + _by_memory(x, y, ages=stop - 1 - row[is_new], memories=memories)
        return Moments(sums, stop)

    def _sums(self, levels: Floats) -> Floats:
        """Return ``[row, span, symbol]``: the sums that end at each row, scaled to one bar. None crosses a night."""
        spans = max(self.span // _SHORT_PARTS, 1), self.span
        sums = np.full((*levels.shape[:2], len(spans), levels.shape[2]), np.nan)
        for at, span in enumerate(spans):
            sums[:, span:, at] = (levels[:, span:] - levels[:, :-span]) / np.sqrt(span)
        return sums.reshape(-1, *sums.shape[2:])


def days_at_once(bars_a_day: int) -> int:
    """Count the whole days that make a handy piece of a panel."""
    return max(_ROWS_AT_ONCE // bars_a_day, 1)


def _by_memory(x: Floats, y: Floats, ages: Ints, memories: Floats) -> Floats:
    sums = np.zeros((len(memories), 3, x.shape[2], y.shape[2]))
    for at, memory in enumerate(memories):
        if (ages < _FORGOTTEN * memory).any():
            weights = np.exp(-ages / memory).repeat(x.shape[1])
            sums[at] = _weighted_sums(x.reshape(-1, x.shape[2]), y.reshape(-1, y.shape[2]), weights)
    return sums


def _weighted_sums(x: Floats, y: Floats, weights: Floats) -> Floats:
    """Return ``Σ w x y``, ``Σ w x²`` and ``Σ w y²`` for each pair of columns, over the rows that both have."""
    has_x, has_y = ~np.isnan(x), ~np.isnan(y)
    x, y = np.where(has_x, x, 0.0), np.where(has_y, y, 0.0)
    weighted = weights[:, None] * x
    return np.array([weighted.T @ y, (weighted * x).T @ has_y, (weights[:, None] * has_x).T @ y**2])


def _ratio(sums: Floats) -> Floats:
    products, scale = sums[0], np.sqrt(sums[1]) * np.sqrt(sums[2])
    return np.divide(products, scale, out=np.full(products.shape, np.nan), where=scale > 0)


def completed(correlation: Floats) -> Floats:
    """Give the pairs that could not be measured the mean of those that could."""
    others = correlation[~np.eye(len(correlation), dtype=bool) & ~np.isnan(correlation)]
    whole = np.nan_to_num(correlation, nan=others.mean() if len(others) else 0.0)
    np.fill_diagonal(whole, 1.0)
    return whole


def of_nights(nights: Floats, sessions: Floats) -> Floats:
    """Return the correlation of the standardised moves ``nights[day, symbol]``, shrunk toward that of the sessions."""
    nights = nights[-_NIGHTS_KEPT:]
    measured = _ratio(_weighted_sums(nights, nights, _NIGHT_DECAY ** np.arange(len(nights))[::-1]))
    return sessions + _TRUST_IN_NIGHTS * np.nan_to_num(measured - sessions)
