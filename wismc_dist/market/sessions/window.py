"""A rolling window of complete trading days, and the session that comes after it."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.sessions.breaks import steps_of
from wismc_dist.market.sessions.hours import trading_days
from wismc_dist.market.sessions.moments import ended_by, moment_at
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.store import Source
from wismc_dist.model.arrays import Flags, Ints

_RECENT_DAYS, _LONGEST_HOLIDAY = 20, 21


class Window(NamedTuple):
    """A symbol's last complete days. Times are in ISO 8601."""

    source: Source  # with the hash of just those days
    last: str  # the date of the last one
    days: int
    returns: int
    newest: str  # when the newest bar ends, whether or not its day is complete
    next_session: str  # the date of the trading day after the last complete one
    next_close: str  # when that day ends
    unfinished: str | None  # the stamp of the newest bar, if its day waits


def windowed(source: Source, shaping: Shaping, days: int, as_of: datetime | None = None) -> Window:
    """Cut a symbol to its last complete days, among the bars that had ended by any time ``as_of``.

    The newest day is complete if it runs as late as three in four recent days did, give or take the symbol's usual
    silence. A half day fails that test unless a calendar knows of it, and so comes in one night late.
    """
    whole = shape(source.load(), shaping)
    if as_of and not len(whole := ended_by(whole, as_of, shaping.zone)):
        raise InputError(f"No bar had ended by {as_of.isoformat()}. Give a later --as-of.")
    day, since = trading_days(whole)
    ends = np.flatnonzero(np.diff(day, append=day[-1] + 1))
    recent = ends[-_RECENT_DAYS - 1 : -1] if len(ends) > 1 else ends
    close = int(np.quantile(since[recent], 0.25, method="lower"))
    unfinished = None
    if whole.length < DAY and not _is_complete(whole, day, close - int(since[-1]), shaping):
        ends, unfinished = ends[:-1], whole.stamp(-1)
    bars = whole.take(slice(ends[-days - 1] + 1 if len(ends) > days else 0, ends[-1] + 1))
    day_began = int(bars.clock[-1] - since[ends[-1]])
    next_close = _next_close(whole, day[ends], day_began, close, shaping)
    return Window(
        source=cut_to(source, bars),
        last=bars.stamp(-1)[:10],
        days=min(len(ends), days),
        returns=int(steps_of(bars, *shaping.breaks)[1].sum()),
        newest=moment_at(int(whole.starts[-1]) + whole.length, whole, shaping.zone).isoformat(),
        next_session=moment_at(next_close - MINUTE, whole, shaping.zone).date().isoformat(),
        next_close=moment_at(next_close, whole, shaping.zone).isoformat(),
        unfinished=unfinished,
    )


def _is_complete(bars: Bars, day: Ints, missing: int, shaping: Shaping) -> bool:
    """Whether the newest day is over, although its last bar is so much earlier than the usual close."""
    if missing <= 0 or missing <= _usual_silence(bars, day, shaping):
        return True
    rest = bars.clock[-1] + np.arange(bars.length + 5 * MINUTE, missing, MINUTE)
    return bool(shaping.exchange and len(rest) and not shaping.exchange.is_open(rest, MINUTE).any())


def _usual_silence(bars: Bars, day: Ints, shaping: Shaping) -> int:
    """Return the longest time that a usual day goes without a bar, as a thinly traded stock's does."""
    recent = np.isin(day, np.unique(day)[-_RECENT_DAYS - 1 : -1])
    missing_bars = np.maximum(steps_of(bars.take(recent), *shaping.breaks)[1] - 1, 0)
    dates, number = np.unique(day[recent][1:], return_inverse=True)
    longest = np.zeros(len(dates), np.int64)
    np.maximum.at(longest, number, missing_bars)
    return int(np.median(longest)) * bars.length if len(dates) else 0


def _next_close(bars: Bars, days: Ints, day_began: int, close: int, shaping: Shaping) -> int:
    """Find the time on the clock at which the first session after some complete days ends.

    The last of them began at ``day_began``, and a day's last bar is usually stamped ``close`` after its beginning.
    """
    usual_end = DAY if bars.length >= DAY else close + bars.length * (not bars.at_end)
    trades = _trading_weekdays(days)
    first = max(bars.length // DAY, 1)
    for ahead in range(first, first + _LONGEST_HOLIDAY):
        begins = day_began + ahead * DAY
        year = moment_at(begins + usual_end - MINUTE, bars, None).year
        if (calendar := shaping.exchange) and calendar.years[0] <= year <= calendar.years[1]:
            minutes = begins + np.arange(0, usual_end, MINUTE)
            if len(trading := minutes[calendar.is_open(minutes, MINUTE)]):
                return begins + usual_end if bars.length >= DAY else int(trading[-1]) + MINUTE
        elif trades[(days[-1] + ahead) % 7]:
            return begins + usual_end
    return day_began + first * DAY + usual_end


def _trading_weekdays(days: Ints) -> Flags:
    """Mark the weekdays, by a day's number modulo 7, that have bars half as often as the busiest one does."""
    counts = np.bincount(days[-_RECENT_DAYS:] % 7, minlength=7)
    if days[-1] - days[0] < 6:  # too few days to show a week
        return (counts > 0) | np.is_busday(np.arange(7).astype("M8[D]"))
    return counts >= counts.max() / 2


def cut_to(source: Source, bars: Bars) -> Source:
    """Return the part of a source that gives some shaped bars, with the hashes of just those."""
    first, last, rest = int(bars.time[0]), int(bars.time[-1]), bars.length - 1
    span = (first - rest, last) if bars.at_end else (first, last + rest)
    return replace(source, digest=bars.digest, ranges=bars.ranges_digest, bars=len(bars), span=span)
