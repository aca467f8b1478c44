"""The running correlation of stocks, from sums of their standardised returns, and from their daily moves.

With ``x`` and ``y`` two stocks' sums over the same bars, and ``w`` a weight that falls with their age::

    correlation = Σ w x y / sqrt(Σ w x² · Σ w y²)

A sum counts only if both stocks have a price at both its ends, so a missing bar is never a return of 0. Stocks answer
the same news a few bars apart, which is why sums are used, and not single bars.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats

# Three kinds of sum count together. The short ones are many, so they can have a short memory.
_PARTS = 6, 2, 1  # of the span: 5, 15 and 30 minutes
_MEMORIES = np.array([0.25, 2.0, 20.0])  # in trading days
_SHARES = np.array([0.1, 0.3, 0.6])  # of the weight
_FORGOTTEN = 28  # memories, after which a weight is under 1e-12
_ROWS_AT_ONCE = 2048
_DAILY_DECAY, _DAYS_KEPT = 0.99, 500
_DAILY_GAP = 0.12  # by which a pair's correlation over a day typically differs from that of its sums
_ENOUGH_DAYS, _CHANCE = 20, 3  # to show a wider gap, and the standard errors of it that may be chance

Levels = Callable[[range], Floats]  # gives ``[day, bar, symbol]`` for some days: each stock's summed shocks, or NaN


class Moments(NamedTuple):
    """The weighted sums over the first ``rows`` bars of a panel."""

    sums: Floats | float = 0.0  # [kind, xy or x² or y², symbol, symbol]
    rows: int = 0

    def correlation(self) -> Floats:
        """Return ``[symbol, symbol]``, with NaN for stocks that never moved at the same time."""
        return _ratio(np.tensordot(_SHARES / _MEMORIES, self.sums, axes=1))


@dataclass(frozen=True)
class Estimator:
    """Moves the moments on through a panel."""

    span: int  # the bars of the longest sums
    bars_a_day: int

    def advanced(self, moments: Moments, stop: int, left: Levels, right: Levels | None = None) -> Moments:
        """Add the rows before ``stop``, for each stock on the left with each on the right, or with each other."""
        memories, step = _MEMORIES * self.bars_a_day, days_at_once(self.bars_a_day)
        sums = moments.sums * np.exp((moments.rows - stop) / memories)[:, None, None, None]
        all_days = range(moments.rows // self.bars_a_day, -(-stop // self.bars_a_day))
        for days in (all_days[first : first + step] for first in range(0, len(all_days), step)):
            row = np.arange(days.start * self.bars_a_day, days.stop * self.bars_a_day)
            ages, levels = stop - 1 - row, [read(days) for read in (left, right) if read]
            of_days = []
            for part, memory in zip(_PARTS, memories, strict=True):
                counts = (row >= moments.rows) & (ages >= 0) & (ages < _FORGOTTEN * memory)
                sides = [_sums(own, max(self.span // part, 1))[counts] for own in levels]
                of_days.append(_weighted_sums(sides[0], sides[-1], np.exp(-ages[counts] / memory)))
            sums = sums + of_days
        return Moments(sums, stop)


def days_at_once(bars_a_day: int) -> int:
    """Count the whole days that make a handy piece of a panel."""
    return max(_ROWS_AT_ONCE // bars_a_day, 1)


def _sums(levels: Floats, bars: int) -> Floats:
    """Return ``[row, symbol]``: the sums that end at each row, scaled to one bar. None crosses a night."""
    sums = np.full(levels.shape, np.nan)
    sums[:, bars:] = (levels[:, bars:] - levels[:, :-bars]) / np.sqrt(bars)
    return sums.reshape(-1, levels.shape[2])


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


def toward_daily(running: Floats, daily: Floats, share_of_day: float) -> Floats:
    """Move a correlation toward that of the moves from close to close, ``daily[day, symbol]``, as far as they show it.

    Those are few, but they hold the nights, and what takes hours to spread. Each estimate counts by its precision.
    A stock that bounces between large ticks leaves a far wider gap than the usual one, which enough days can show.
    """
    daily = daily[-_DAYS_KEPT:]
    weights, is_known = _DAILY_DECAY ** np.arange(len(daily))[::-1], ~np.isnan(daily)
    days = (weights[:, None] * is_known).T @ is_known
    difference = np.nan_to_num(_ratio(_weighted_sums(daily, daily, weights)) - running)
    noise = np.maximum(1 - running**2, 1e-3) ** 2 / np.maximum(days, 1)  # the variance of the daily estimate
    shown = np.where(days >= _ENOUGH_DAYS, difference**2 - _CHANCE**2 * noise, 0)
    gap = share_of_day**2 * np.maximum(_DAILY_GAP**2, shown)
    return running + gap / (gap + noise) * difference
