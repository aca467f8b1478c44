"""The ranges of bars: their open, high and low. Some bars of a symbol may have them while others do not."""

from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import RANGE_COLUMNS, Bars
from wismc_dist.model.arrays import Flags, Floats


def ranges_of(bars: Bars) -> tuple[Floats, Floats, Floats]:
    """Return the open, the high and the low, which are all NaN if the bars have none."""
    if bars.open is None or bars.high is None or bars.low is None:
        unknown = np.full(len(bars), np.nan)
        return unknown, unknown, unknown
    return bars.open, bars.high, bars.low


def with_range_columns(bars: Bars) -> Bars:
    """Give bars the three columns, even if no range is known."""
    opening, high, low = ranges_of(bars)
    return replace(bars, open=opening, high=high, low=low)


def without_ranges(bars: Bars) -> Bars:
    """Drop the three columns."""
    return replace(bars, open=None, high=None, low=None)


def without_empty_ranges(bars: Bars) -> Bars:
    """Drop the three columns if no range is known."""
    return bars if bars.has_range.any() else without_ranges(bars)


def only_ranges_of(bars: Bars, kept: Flags) -> Bars:
    """Forget the ranges of all but some bars."""
    if kept.all():
        return bars
    opening, high, low = (np.where(kept, values, np.nan) for values in ranges_of(bars))
    return replace(bars, open=opening, high=high, low=low)


def with_ranges_from(bars: Bars, others: Bars) -> Bars:
    """Give each bar that has no range that of another with the same time and price."""
    if bars.has_range.all() or not len(others := others.take(others.has_range)):
        return bars
    twins = others.take(np.maximum(np.searchsorted(others.time, bars.time, "right") - 1, 0))
    taken = ~bars.has_range & (twins.time == bars.time) & (twins.price == bars.price)
    if not taken.any():
        return bars
    opening, high, low = np.where(taken, ranges_of(twins), ranges_of(bars))
    return replace(bars, open=opening, high=high, low=low)


def has_valid_ranges(bars: Bars) -> bool:
    """Whether some bars keep what `Bars` promises of their ranges."""
    if 0 < len(bars.columns.keys() & RANGE_COLUMNS) < len(RANGE_COLUMNS):
        return False
    opening, high, low = ranges_of(bars)
    unknown = np.isnan(opening) & np.isnan(high) & np.isnan(low)
    encloses = (low <= np.fmin(opening, bars.price)) & (np.fmax(opening, bars.price) <= high)
    return bool((unknown | (encloses & (low > 0) & np.isfinite(high))).all())
