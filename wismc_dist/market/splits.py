"""Telling a split of the shares from a crash, in prices that were not adjusted for it."""

from typing import NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.sessions.breaks import default_gap
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.adjusting import SPLIT

_USUAL_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_TOLERANCE = 0.075  # of the ratio's log: room for the night's own move
_DAYS_BEFORE, _HOUR = 10, 60 * MINUTE
_TURMOIL = 2.5  # times the usual size of an opening's returns, or the usual money that it trades


class LikelySplit(NamedTuple):
    """A night over which the price was divided by a usual ratio, and after which the market went on as before."""

    row: int  # the first bar at the new price
    ratio: float  # new shares for one old: 4 for a 4-for-1 split, and 0.1 for a 1-for-10 one

    @property
    def name(self) -> str:
        """Such as "4-for-1"."""
        larger = max(self.ratio, 1 / self.ratio)
        more, fewer = (3, 2) if np.isclose(larger, 1.5) else (round(larger), 1)
        return f"{more}-for-{fewer}" if self.ratio > 1 else f"{fewer}-for-{more}"


def likely_splits(bars: Bars) -> list[LikelySplit]:
    """Find the likely splits. Each is judged on its day's first half hour and the ten days before, and no later bar.

    In doubt a move is a crash, since a VaR that is too high is the lesser fault.
    """
    moves = np.diff(np.log(bars.price), prepend=np.log(bars.price[:1]))
    opens = np.flatnonzero(np.diff(bars.time, prepend=bars.time[:1] - DAY) > default_gap(bars.length))
    if bars.length >= DAY:
        opens = np.arange(len(bars))
    found = []
    for row in opens[np.abs(moves[opens]) >= SPLIT].tolist():
        ratio = _usual_ratio(-moves[row])
        if ratio and _goes_on_as_before(bars, moves, _like_openings(bars, opens[opens <= row]), ratio):
            found.append(LikelySplit(row, ratio))
    return found


def _like_openings(bars: Bars, opens: Ints) -> Ints:
    """Keep the last of some openings, and those of the days before that came at about its time of day."""
    apart = (bars.clock[opens] - bars.clock[opens[-1]] + DAY // 2) % DAY - DAY // 2
    return opens[np.abs(apart) <= _HOUR][-_DAYS_BEFORE - 1 :]


def _usual_ratio(log_ratio: float) -> float | None:
    misses = np.abs(np.log(_USUAL_RATIOS) - abs(log_ratio))
    nearest = float(_USUAL_RATIOS[misses.argmin()])
    if misses.min() > _TOLERANCE * np.log(nearest):
        return None
    return nearest if log_ratio > 0 else 1 / nearest


def _goes_on_as_before(bars: Bars, moves: Floats, opens: Ints, ratio: float) -> bool:
    """Compare the last of some openings with the others. A crash has far larger returns, or trades far more money."""
    span = default_gap(bars.length) if bars.length < DAY else 0
    stops = np.searchsorted(bars.time, bars.time[opens] + span, "right")
    openings = [slice(first, stop) for first, stop in zip(opens, stops, strict=True)]
    sizes = np.array([np.abs(moves[own][1:]).sum() for own in openings])
    if len(opens) < 2 or sizes[-1] > _TURMOIL * np.median(sizes[:-1]):
        return False
    is_small = max(ratio, 1 / ratio) < 2  # and so within the reach of a real move
    if bars.volume is None or not bars.volume[: stops[-1]].any():
        return not is_small
    money = np.array([bars.volume[own] @ bars.price[own] for own in openings])
    least = 1 / np.sqrt(ratio) if is_small and ratio > 1 else 0  # the number of shares must bear such a split out
    return bool(least * np.median(money[:-1]) <= money[-1] <= _TURMOIL * np.median(money[:-1]))
