"""Telling a split of the shares from a crash, in prices that were not adjusted for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.sessions.breaks import default_gap
from wismc_dist.market.splits import is_near, split_name
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.adjusting import SPLIT

_USUAL_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_DAYS_BEFORE, _HOUR = 10, 60 * MINUTE
_LAST_BARS = 3
_TURMOIL = 2.5  # times the usual size of an opening's returns, or the usual money that it trades


class LikelySplit(NamedTuple):
    """A night over which the price was divided by a usual ratio, and after which the market went on as before."""

    row: int  # the first bar at the new price
    ratio: float  # new shares for one old: 4 for a 4-for-1 split, and 0.1 for a 1-for-10 one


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
        price_before = np.median(bars.price[max(row - _LAST_BARS, 0) : row])  # which a misprinted close is not
        is_lasting = ratio and (bars.length >= DAY or is_near(bars.price[row] / price_before, ratio))
        if ratio and is_lasting and _goes_on_as_before(bars, moves, _like_openings(bars, opens[opens <= row]), ratio):
            found.append(LikelySplit(row, ratio))
    return found


def split_warnings(bars: Bars, rows: Ints) -> Iterator[str]:
    """Say which of some split-sized moves are likely splits, and what those do to the volume."""
    likely = {row: ratio for row, ratio in likely_splits(bars) if row in rows}
    for row, ratio in likely.items():
        factor = f"{max(ratio, 1 / ratio):g} times too {'low' if ratio > 1 else 'high'}"
        yield (
            f"The split-sized jump of {bars.moves_named(np.array([row]))} is a likely {split_name(ratio)} split, and "
            f"counts as no loss. The volumes before it are in old shares, and so {factor}. That carries over to "
            "simulated volume, and for some weeks to forecast volume. Give --splits, or use adjusted bars."
        )
    if len(others := rows[~np.isin(rows, list(likely))]):
        yield (
            f"Split-sized jumps: {bars.moves_named(others)}. They count as real moves, unless the first half hour "
            "after them shows a split. If they are splits, give --splits. Check too that the bars are this symbol's."
        )


def _like_openings(bars: Bars, opens: Ints) -> Ints:
    """Keep the last of some openings, and those of the days before that came at about its time of day."""
    apart = (bars.clock[opens] - bars.clock[opens[-1]] + DAY // 2) % DAY - DAY // 2
    return opens[np.abs(apart) <= _HOUR][-_DAYS_BEFORE - 1 :]


def _usual_ratio(log_ratio: float) -> float | None:
    nearest = float(_USUAL_RATIOS[np.abs(np.log(_USUAL_RATIOS) - abs(log_ratio)).argmin()])
    ratio = nearest if log_ratio > 0 else 1 / nearest
    return ratio if is_near(np.exp(-log_ratio), ratio) else None


def _goes_on_as_before(bars: Bars, moves: Floats, opens: Ints, ratio: float) -> bool:
    """Compare the last of some openings with the others. A crash has far larger returns, or trades far more money."""
    span = default_gap(bars.length) if bars.length < DAY else 0
    stops = np.searchsorted(bars.time, bars.time[opens] + span, "right")
    openings = [slice(first, stop) for first, stop in zip(opens, stops, strict=True)]
    sizes = np.array([np.abs(moves[own][1:]).sum() for own in openings])
    is_too_soon = len(opens) < 2 or bars.time[-1] < bars.time[opens[-1]] + span
    if is_too_soon or sizes[-1] > _TURMOIL * np.median(sizes[:-1]):
        return False
    is_small = max(ratio, 1 / ratio) < 2  # and so within the reach of a real move
    if bars.volume is None or not bars.volume[: stops[-1]].any():
        return not is_small
    money = np.array([bars.volume[own] @ bars.price[own] for own in openings])
    least = 1 / np.sqrt(ratio) if is_small and ratio > 1 else 0  # the number of shares must bear such a split out
    return bool(least * np.median(money[:-1]) <= money[-1] <= _TURMOIL * np.median(money[:-1]))
