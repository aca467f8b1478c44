"""The pace of rows: the length of their bars, or that they are trades."""

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, SECOND
from wismc_dist.model.arrays import Ints


def bar_length(time: Ints) -> int:
    """Take the usual step between rows, allowing for jitter; where rows are sparse, the step that divides them all."""
    steps = np.diff(time)
    steps = steps[steps > 0]
    if not len(steps):
        return MINUTE
    steps = steps[:: max(len(steps) // 100_000, 1) | 1]
    usual = int(np.quantile(steps, 0.25, method="lower"))
    if usual >= DAY * 23 // 24:
        return round(usual / DAY) * DAY
    common = int(np.gcd.reduce(steps))
    values, counts = np.unique(steps, return_counts=True)
    unit = MINUTE if usual > 0.9 * MINUTE else SECOND
    rounded = max(round(usual / unit), 1) * unit
    if common % unit and np.mean(np.abs(steps - rounded) <= rounded / 10) >= 0.6:
        return rounded
    mode = int(values[counts.argmax()])
    if counts.max() >= 0.3 * len(steps):
        return int(values[(mode % values == 0) & (counts >= 0.1 * len(steps))].min())
    return int(np.gcd.reduce(values[counts >= min(0.01 * len(steps), counts.max())]))


def look_like_trades(time: Ints, length: int) -> bool:
    """Trades are stamped finer than the minute, and at no steady pace."""
    return length < MINUTE and bool(np.mean(np.diff(time) == length) < 0.9)
