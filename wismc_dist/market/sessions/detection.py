"""What the bars themselves show of their sessions: which end of a bar is stamped, short pauses and early closes."""

from dataclasses import replace

import numpy as np

from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.notes import Kind
from wismc_dist.market.sessions.breaks import RECURRING, default_gap
from wismc_dist.market.sessions.hours import Hours, active_hours, trading_days
from wismc_dist.model.arrays import Flags, Ints

_SHORTEST_AFTERNOON = 90 * MINUTE  # that an early close cuts off
_DENSE, _SPARSE = 0.9, 0.35  # shares of the bars that are there


def ends_are_stamped(bars: Bars, hours: Hours | None) -> bool:
    """Detect bars that carry the time of their end. Hours such as 09:31-16:01 already allow for that."""
    if bars.length >= DAY or (hours and any(edge % 5 for span in hours.spans for edge in span)):
        return False
    step, spans = max(bars.length // MINUTE, 1), active_hours(bars, 0.5).spans
    stamps = [(start, end - step) for start, end in spans if not 0 <= end - start < 60]
    if hours and any((end - step) % 1440 in dict(stamps).values() for _, end in hours.spans):
        return False
    return spans != ((0, 1440),) and bool(stamps) and plausibility.is_stamped_at_end(stamps, bars.length)


def with_own_breaks(bars: Bars) -> Bars:
    """Mark as breaks the short pauses that come every day, and the gaps between stray trades after an early close."""
    if bars.length >= DAY or len(bars) < 2:
        return bars
    gaps = np.diff(bars.time)
    holes = np.flatnonzero((2 * gaps > 3 * bars.length) & (gaps <= default_gap(bars.length)))
    if not 0 < len(holes) < len(bars) / 10:  # where bars are often missing, that says nothing of the sessions
        return bars
    day, since = trading_days(bars)
    spell, repeats = np.unique([since[holes], gaps[holes]], axis=1, return_inverse=True, return_counts=True)[1:]
    daily = (repeats[spell] >= max(RECURRING * len(np.unique(day)), 3)) & (gaps[holes] <= bars.length + 5 * MINUTE)
    late, closes = _after_early_closes(bars, day, since, holes)
    if closes:
        days = ", ".join(bars.stamp(row)[:16] for row in closes[:3]) + (
            f" and {len(closes) - 3} more" if closes[3:] else ""
        )
        bars = bars.noting(
            f"Trading seems to have closed early at {days}, so the gaps after that are breaks (--calendar).",
            kind=Kind.GUESS,
        )
    return replace(bars, breaks=tuple(sorted({*bars.breaks, *bars.time[holes[daily | late] + 1].tolist()})))


def _after_early_closes(bars: Bars, day: Ints, since: Ints, holes: Ints) -> tuple[Flags, list[int]]:
    """Find days that are full up to some bar and sparse from there on, at times when other days are full."""
    firsts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    stops, slot = np.append(firsts[1:], len(day)), since // bars.length
    usual = np.flatnonzero(np.bincount(slot) >= max(len(firsts) * 0.6, 2))
    late, closes = np.zeros(len(holes), bool), []
    for at in np.flatnonzero(np.bincount(np.searchsorted(stops, holes, "right"), minlength=len(stops)) >= 3):
        own = slot[firsts[at] : stops[at]]
        there = np.isin(usual, own)
        if there.all() or not there.any():
            continue
        cut = int(np.argmax(np.cumsum(there - 0.65))) + 1
        if (
            len(there[cut:]) * bars.length >= _SHORTEST_AFTERNOON <= cut * bars.length
            and there[:cut].mean() > _DENSE
            and there[cut:].mean() < _SPARSE
        ):
            closes.append(close := firsts[at] + int(np.searchsorted(own, usual[cut - 1])))
            late |= (holes >= close) & (holes < stops[at])
    return late, closes
