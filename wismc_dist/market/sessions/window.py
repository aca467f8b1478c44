"""A rolling window of complete trading days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.sessions.breaks import steps_of
from wismc_dist.market.sessions.hours import trading_days
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.store import Source
from wismc_dist.model.arrays import Ints

_RECENT_DAYS, _LONGEST_HOLIDAY = 20, 21


class Window(NamedTuple):
    """A symbol's last complete days."""

    source: Source  # with the hash of just those days
    last: str  # the date of the last one
    days: int
    returns: int
    newest: int  # the time at which the newest bar ends, whether or not its day is complete
    due: int  # the time at which the next day should be complete
    unfinished: str | None  # the time of the newest bar, if its day waits


def windowed(source: Source, shaping: Shaping, days: int) -> Window:
    """Cut a symbol to its last complete days.

    The newest day is complete if it runs as late as three in four recent days did. A half day fails that test
    unless a calendar knows of it, and so comes in one night late, when it is no longer the newest.
    """
    whole = shape(source.load(), shaping)
    day, since = trading_days(whole)
    ends = np.flatnonzero(np.diff(day, append=day[-1] + 1))
    close = int(np.quantile(since[ends[-_RECENT_DAYS - 1 : -1] if len(ends) > 1 else ends], 0.25, method="lower"))
    due = _due(whole, day[ends], int(whole.time[-1] - since[-1]) + close, shaping)
    unfinished = None
    if whole.length < DAY and since[-1] < close and not _closed_early(whole, close - int(since[-1]), shaping):
        ends, unfinished = ends[:-1], whole.stamp(-1)
    bars = whole.take(slice(ends[-days - 1] + 1 if len(ends) > days else 0, ends[-1] + 1))
    returns, newest = int(steps_of(bars, *shaping.breaks)[1].sum()), int(whole.time[-1]) + whole.length
    return Window(
        source=cut_to(source, bars),
        last=bars.stamp(-1)[:10],
        days=min(len(ends), days),
        returns=returns,
        newest=newest,
        due=due,
        unfinished=unfinished,
    )


def _closed_early(bars: Bars, missing: int, shaping: Shaping) -> bool:
    """Whether the calendar has no session between the newest bar, give or take five minutes, and the usual close."""
    rest = bars.clock[-1] + np.arange(bars.length + 5 * MINUTE, missing, MINUTE)
    return bool(shaping.exchange and len(rest) and not shaping.exchange.is_open(rest, MINUTE).any())


def _due(bars: Bars, days: Ints, close: int, shaping: Shaping) -> int:
    """Find the usual close of the next day on which a symbol should trade, given that of its newest day."""
    ahead = np.arange(max(bars.length // DAY, 1), _LONGEST_HOLIDAY + bars.length // DAY)
    if shaping.exchange:
        hours = close + bars.clock[-1] - bars.time[-1] - np.arange(24) * 60 * MINUTE
        trades = (
            shaping.exchange.is_open((hours + DAY * ahead[:, None]).ravel(), 60 * MINUTE).reshape(-1, 24).any(axis=1)
        )
    else:
        weekdays = np.bincount(days[-_RECENT_DAYS:] % 7, minlength=7)
        trades = (weekdays >= weekdays.max() / 2)[(days[-1] + ahead) % 7] | (len(days) < 7)
    return close + DAY * int(ahead[trades.argmax()]) + min(bars.length, DAY)


def cut_to(source: Source, bars: Bars) -> Source:
    """Return the part of a source that gives some shaped bars, with the hash of just those."""
    first, last, rest = int(bars.time[0]), int(bars.time[-1]), bars.length - 1
    span = (first - rest, last) if bars.at_end else (first, last + rest)
    return replace(source, digest=bars.digest, bars=len(bars), span=span)
