"""Warnings about data that would distort a fit. Nothing is changed: that is for the user to decide."""

from collections.abc import Iterator

import numpy as np

from wismc_dist.market.bars import DAY, Bars, Note
from wismc_dist.market.hours import active_hours
from wismc_dist.market.series import Series, series_of
from wismc_dist.model.arrays import Ints
from wismc_dist.model.seasons.adjusting import SPLIT

_BAD_PRINT, _TYPICAL_MOVES = 0.05, 30
_SPARSE_SHARE, _WHOLE_DAY = 0.02, 30


def screen(bars: Bars, series: Series, hours_given: bool, zone_given: bool) -> list[Note]:
    """Look for bad prints, splits, sparse hours, long gaps, locked days and running totals."""
    found = (
        *_jumps(bars),
        *_sparse_hours(bars, series, hours_given),
        *_oddities(bars, series, hours_given and not zone_given),
    )
    return [Note(text, warning=True) for text in found]


def _listed(bars: Bars, rows: Ints) -> str:
    some = ", ".join(f"{bars.price[row] / bars.price[row - 1] - 1:+.0%} at {bars.stamp(row)}" for row in rows[:3])
    return some + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")


def _jumps(bars: Bars) -> Iterator[str]:
    level = np.log(bars.price)
    moves = np.abs(np.diff(level, prepend=level[0]))
    typical = np.median(moves[moves > 0]) if moves.any() else 0.0
    large = np.flatnonzero(moves > min(max(_BAD_PRINT, _TYPICAL_MOVES * typical), SPLIT))
    ahead = np.minimum(large[:, None] + np.arange(1, 4), len(level) - 1)
    undone = np.abs(level[ahead] - level[large - 1, None]) < 0.2 * moves[large, None]
    prints, returns = large[undone.any(axis=1)], ahead[np.arange(len(large)), undone.argmax(axis=1)][undone.any(axis=1)]
    if len(prints := np.setdiff1d(prints, returns)):
        kept = "They were kept: empty a bad price to leave it out."
        yield f"Possible bad prints, undone within three bars: {_listed(bars, prints)}. {kept}"
    if len(splits := np.setdiff1d(large[moves[large] >= SPLIT], np.append(large[undone.any(axis=1)], returns))):
        yield f"Split-sized jumps: {_listed(bars, splits)}. They were kept: if they are splits, use adjusted prices."


def _sparse_hours(bars: Bars, series: Series, hours_given: bool) -> Iterator[str]:
    count = len(series.day)
    if series.filled <= _SPARSE_SHARE * count:
        return
    busy = active_hours(bars, 0.9).rounded()
    inside = busy.sessions(bars.clock) >= 0
    within = series_of(bars.take(inside), hours=busy) if inside.mean() > 0.5 and not hours_given else series
    outside = series.filled - within.filled
    if within.filled > len(within.day) / 2:
        yield f"{series.filled / count:.0%} of the bars are filled ones. Try a longer --bar."
    elif outside > _SPARSE_SHARE * count and outside / (count - len(within.day)) > 2 * within.filled / len(within.day):
        yield (
            f"Sparse hours outside {busy} add {outside:,} filled bars ({outside / count:.0%} of all), which distorts "
            f"the fit. Try --hours {busy}."
        )


def _oddities(bars: Bars, series: Series, hours_unzoned: bool) -> Iterator[str]:
    if len(far := np.flatnonzero(np.diff(bars.time) > max(180 * DAY, 3 * bars.length))):
        yield f"There are no bars from {bars.stamp(far[0])} to {bars.stamp(far[0] + 1)}. Look for a mistyped date."
    day = np.unique(series.day, return_inverse=True)[1]
    moves, sizes = np.bincount(day, series.values["returns"] != 0), np.bincount(day)
    if len(locked := np.flatnonzero((moves == 0) & (sizes >= _WHOLE_DAY))) and np.median(moves) >= _WHOLE_DAY / 2:
        first = np.unique(series.day)[locked[0]].astype("M8[D]")
        yield (
            f"The price does not move at all on {len(locked):,} days, from {first} on, as when it is locked at a "
            "limit or trading is halted. Such days distort the fit: leave them out of the file."
        )
    changes = series.values.get("volume", np.zeros(0))
    if np.count_nonzero(changes > 0) > 20 * np.count_nonzero(changes < 0) + 50:
        yield "Volume almost only rises, like a running total. Give each bar's own volume, or --volume-column none."
    if hours_unzoned and bars.offset is not None and not bars.offset.any():
        yield "--hours was applied on the UTC clock. If it means the market's clock, name that with --timezone."
