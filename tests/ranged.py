"""Synthetic bars with an open, a high and a low, and the ranges of `Bars` as a table to compare with them."""

import numpy as np

RANGE = ["open", "high", "low"]


def ranged(bars, seed=0):
    """Open each bar at the close before, and let it reach a few ticks beyond both."""
    opening = bars["close"].shift(fill_value=bars["close"].iloc[0])
    above, below = np.random.default_rng(seed).integers(0, 4, (len(bars), 2)).T / 100
    high, low = np.maximum(opening, bars["close"]) + above, np.minimum(opening, bars["close"]) - below
    return bars.assign(open=opening, high=high.round(2), low=low.round(2))


def assert_ranges(bars, expected, rtol=0.0):
    np.testing.assert_allclose(np.transpose([bars.open, bars.high, bars.low]), expected[RANGE], rtol=rtol)


def blanked(table, rows, columns=RANGE):
    table = table.reset_index(drop=True)
    table.loc[table.index[rows], columns] = np.nan
    return table
