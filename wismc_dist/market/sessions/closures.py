"""Closures: stretches in which a feed writes bars although the market cannot move."""

from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.sessions.breaks import gap_in_bars
from wismc_dist.model.arrays import Flags, Ints

_RARE, _FAR_LONGER = 0.99, 5  # a lock lasts so many times as long as the stock's rare still spells
_ENOUGH_MOVES = 100


def with_closures(bars: Bars) -> Bars:
    """Make a break of each bar of a closure or of a locked price, and of the bar that ends it.

    Such bars would otherwise be returns of 0, and teach the model a calm that never was.
    """
    still = np.append(False, np.diff(bars.price) == 0)
    if bars.length >= DAY or np.count_nonzero(~still) < _ENOUGH_MOVES:
        return bars
    longest_gap = gap_in_bars(bars.length)
    closed = np.zeros(len(bars), bool)
    if bars.volume is not None and bars.volume.any():
        closed = _spell_lengths(still & (bars.volume == 0)) > longest_gap
    rare_spell = np.quantile(np.diff(np.flatnonzero(~still[~closed])) - 1, _RARE)
    locked = ~closed & (_spell_lengths(still) > max(_FAR_LONGER * rare_spell, longest_gap))
    locked &= _spell_lengths(locked) > longest_gap
    if closed.any():
        bars = bars.noting(f"Took {_described(bars, closed)} for closures, since they are flat and have no volume.")
    if locked.any():
        bars = bars.noting(
            f"The price does not move in {_described(bars, locked)}, as when it is locked at a limit, trading is "
            "halted or the feed is frozen. They count as a break.",
            warning=True,
        )
    shut = closed | locked
    after_break = shut | np.append(False, shut[:-1])
    return replace(bars, breaks=tuple(sorted({*bars.breaks, *bars.time[after_break].tolist()})))


def _spell_lengths(marked: Flags) -> Ints:
    """Give each marked bar the length of its unbroken spell of marked ones, and any other bar 0."""
    spell = np.cumsum(~marked)
    return np.bincount(spell[marked], minlength=spell[-1] + 1)[spell] * marked


def _described(bars: Bars, marked: Flags) -> str:
    return f"{marked.sum():,} bars (the first at {bars.stamp(int(marked.argmax()))})"
