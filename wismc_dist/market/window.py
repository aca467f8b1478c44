"""A rolling window of complete trading days."""

from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.hours import trading_days
from wismc_dist.market.shaping import Shaping, shape
from wismc_dist.market.store import Source

_RECENT_DAYS = 20


def windowed(source: Source, shaping: Shaping, days: int) -> tuple[Source, str]:
    """Cut a symbol to its last complete days. Return it, with the hash of just those, and the last one's date.

    The newest day is complete if it runs as late as three in four recent days did. A half day fails that test,
    and so comes in one night late, when it is no longer the newest.
    """
    bars = shape(source.load(), shaping)
    day, since = trading_days(bars)
    ends = np.flatnonzero(np.diff(day, append=day[-1] + 1))
    if (
        bars.length < DAY
        and len(ends) > 1
        and since[ends[-1]] < np.quantile(since[ends[-_RECENT_DAYS - 1 : -1]], 0.25, method="lower")
    ):
        ends = ends[:-1]
    bars = bars.take(slice(ends[-days - 1] + 1 if len(ends) > days else 0, ends[-1] + 1))
    return cut_to(source, bars), bars.stamp(-1)[:10]


def cut_to(source: Source, bars: Bars) -> Source:
    """Return the part of a source that gives some shaped bars, with the hash of just those."""
    span = int(bars.time[0]), int(bars.time[-1]) + bars.length - 1
    return replace(source, digest=bars.digest, bars=len(bars), span=span)
