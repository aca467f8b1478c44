"""Which gaps between bars are breaks, that no return crosses, and which are missing bars."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.sessions.hours import Hours
from wismc_dist.model.arrays import Flags, Ints

Pauses = frozenset[tuple[int, int]]  # each as the time of day at which it begins, and its length
RECURRING = 0.6  # the share of the days on which a pause must come, to be a break


def default_gap(length: int) -> int:
    """Return the longest gap that is filled and not taken for a break: 30 minutes, or three bars."""
    return max(30 * MINUTE, 3 * length)


def gap_in_bars(length: int) -> int:
    """Count the whole bars of a length in the `default_gap`."""
    return default_gap(length) // length


def steps_of(
    bars: Bars, gap: int | None = None, hours: Hours | None = None, pauses: Pauses | None = None
) -> tuple[Flags, Ints]:
    """For each gap between two bars, return whether it is a break, and how many values of the series it makes.

    The ``pauses`` that count as breaks are by default those that recur in these bars.
    """
    gaps = np.diff(bars.time)
    if bars.length >= DAY:
        return np.zeros(len(gaps), bool), np.ones(len(gaps), np.int64)
    broken, short, spells = _gaps(bars, gap, hours)
    if pauses := recurring_pauses(bars, gap, hours) if pauses is None else pauses:
        broken[short] = [spell in pauses for spell in spells]
    rows = np.searchsorted(bars.time, bars.breaks) - 1
    broken[rows[(rows >= 0) & (rows < len(gaps))]] = True
    return broken, np.where(broken, 0, np.maximum(np.rint(gaps / bars.length), 1)).astype(np.int64)


def recurring_pauses(bars: Bars, gap: int | None, hours: Hours | None) -> Pauses:
    """Find the pauses, too short to be breaks otherwise, that come at one time on most days."""
    days, (_, short, spells) = np.count_nonzero(np.diff(bars.clock // DAY)) + 1, _gaps(bars, gap, hours)
    counted = (np.diff(bars.time)[short] > bars.length + 5 * MINUTE) | np.isin(bars.time[short + 1], bars.breaks)
    counts = Counter(compress(spells, counted))
    return frozenset(spell for spell, count in counts.items() if count >= max(RECURRING * days, 3))


def _gaps(bars: Bars, gap: int | None, hours: Hours | None) -> tuple[Flags, Ints, Iterator[tuple[int, int]]]:
    """Mark long gaps and gaps across closed hours. Return the rows of the other pauses too, and those pauses."""
    gaps, clock = np.diff(bars.time), bars.clock
    broken = gaps > (gap or default_gap(bars.length))
    if hours:  # a resampled bar may begin before the open that it holds, and an auction may end at it
        sessions = hours.sessions(starts := bars.starts)
        for later in bars.length - 1, bars.length:
            sessions[sessions < 0] = hours.sessions(starts[sessions < 0] + later)
        broken |= np.diff(sessions) != 0
    short = np.flatnonzero(~broken & (2 * gaps > 3 * bars.length))
    return broken, short, zip((clock[short] % DAY).tolist(), gaps[short].tolist(), strict=True)
