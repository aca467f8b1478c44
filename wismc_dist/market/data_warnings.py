"""Warnings about data that would distort a fit. Nothing is changed: that is for the user to decide."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.likely_splits import split_warnings
from wismc_dist.market.notes import Note
from wismc_dist.market.series import Series, series_of
from wismc_dist.market.sessions.calendars import Calendar
from wismc_dist.market.sessions.hours import active_hours
from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.model.arrays import Flags, Floats
from wismc_dist.model.seasons.adjusting import SPLIT

_BAD_PRINT, _TYPICAL_MOVES = 0.05, 30
_SPARSE_SHARE, _WHOLE_DAY = 0.02, 30
_MANY_BARS, _HUGE = 100, 1000
_STORED = "A refit keeps bars that its files have lost, until you 'wismc drop' the symbol and give all its files again."
_MINUTES = DAY // MINUTE


def screened_series(bars: Bars, shaping: Shaping) -> Series:
    """Compute the series of bars that `shape` returned, and add a warning for each oddity of the data."""
    series = series_of(bars, *shaping.breaks)
    hours_given = shaping.hours is not None or shaping.calendar is not None
    calendar = shaping.exchange
    found = (
        *_jumps(bars),
        *_wild_ranges(bars),
        *_sparse_hours(bars, series, hours_given),
        *_oddities(bars, series, hours_given and shaping.zone is None),
        *_stretched(bars),
        *_huge_volumes(bars),
        *_odd_days(series),
        *(_missing_sessions(bars, calendar) if calendar and bars.length < DAY else ()),
    )
    return replace(series, notes=(*series.notes, *(Note(text, warning=True) for text in found)))


def _suspect_size(moves: Floats) -> float:
    """Return the size beyond which a move may be a bad print, given the sizes of all moves."""
    typical = np.median(moves[moves > 0]) if moves.any() else 0.0
    return float(min(max(_BAD_PRINT, _TYPICAL_MOVES * typical), SPLIT))


def _jumps(bars: Bars) -> Iterator[str]:
    level = np.log(bars.price)
    moves = np.abs(np.diff(level, prepend=level[0]))
    large = np.flatnonzero(moves > _suspect_size(moves))
    ahead = np.minimum(large[:, None] + np.arange(1, 4), len(level) - 1)
    undone = np.abs(level[ahead] - level[large - 1, None]) < 0.2 * moves[large, None]
    prints, returns = large[undone.any(axis=1)], ahead[np.arange(len(large)), undone.argmax(axis=1)][undone.any(axis=1)]
    if len(prints := np.setdiff1d(prints, returns)):
        kept = "A fit limits their effect: empty a bad price to leave it out."
        yield f"Possible bad prints, undone within three bars: {bars.moves_named(prints)}. {kept}"
    if len(splits := np.setdiff1d(large[moves[large] >= SPLIT], np.append(large[undone.any(axis=1)], returns))):
        yield from split_warnings(bars, splits)


def _wild_ranges(bars: Bars) -> Iterator[str]:
    """Find the highs and the lows that lie far beyond their bar's price and those on either side of it."""
    if bars.high is None or bars.low is None:
        return
    padded = np.pad(bars.price, 1, "edge")
    around = np.array([padded[:-2], bars.price, padded[2:]])
    above, below = np.log(bars.high / around.max(axis=0)), np.log(around.min(axis=0) / bars.low)
    moves = np.abs(np.diff(np.log(bars.price)))
    rows = np.flatnonzero(np.maximum(above, below) > _suspect_size(moves))
    if len(rows):
        wild = np.where(above > below, bars.high, bars.low)
        some = ", ".join(f"{wild[row] / bars.price[row] - 1:+.0%} at {bars.stamp(row)}" for row in rows[:3])
        more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        yield (
            f"Possible bad prints among the highs and lows, far from their bar's price: {some}{more}. "
            "A forecast limits their effect: empty a bad high or low to leave it out."
        )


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
        gap = f"There are no bars from {bars.stamp(far[0])} to {bars.stamp(far[0] + 1)}"
        yield f"{gap}. Look for a mistyped date. {_STORED}"
    changes = series.values.get("volume", np.zeros(0))
    if np.count_nonzero(changes > 0) > 20 * np.count_nonzero(changes < 0) + 50:
        yield "Volume almost only rises, like a running total. Give each bar's own volume, or --volume-column none."
    if hours_unzoned and bars.offset is not None and not bars.offset.any():
        yield "--hours was applied on the UTC clock. If it means the market's clock, name that with --timezone."


def _stretched(bars: Bars) -> Iterator[str]:
    steps = np.diff(bars.time[1:][(np.diff(bars.price) != 0) & (np.diff(bars.time) == bars.length)])
    steps = steps[steps < DAY // 24]
    if len(steps) >= _MANY_BARS and (pace := int(np.gcd.reduce(steps))) >= 2 * bars.length:
        every = duration_text(pace)
        yield f"The price moves only every {every}, as though longer bars had been repeated. Try --bar {every}."


def _huge_volumes(bars: Bars) -> Iterator[str]:
    if bars.volume is None or len(traded := bars.volume[bars.volume > 0]) < _MANY_BARS:
        return
    if len(rows := np.flatnonzero(bars.volume > _HUGE * np.quantile(traded, 0.99))):
        yield (
            f"{len(rows):,} volumes are over {_HUGE:,} times what a busy bar has, first {bars.volume[rows[0]]:,.0f} at "
            f"{bars.stamp(rows[0])}. They were kept: empty a bad volume to leave it out."
        )


def _odd_days(series: Series) -> Iterator[str]:
    dates, day = np.unique(series.day, return_inverse=True)
    returns, sizes = series.values["returns"], np.bincount(day)
    moves, whole = np.bincount(day, returns != 0), sizes >= _WHOLE_DAY
    path = np.bincount(day, returns * (np.arange(len(day)) - np.searchsorted(day, day) + np.pi))  # a checksum of a day
    traded = np.bincount(day, series.values.get("volume", returns) != 0, len(dates))

    def some(found: Flags) -> str:
        return f"{found.sum():,} days, from {dates[found.argmax()].astype('M8[D]')} on"

    if (locked := whole & (moves == 0)).any() and np.median(moves) >= _WHOLE_DAY / 2:
        yield (
            f"The price does not move at all on {some(locked)}, as when it is locked at a limit or trading is halted. "
            f"Such days distort the fit: leave them out of the file. {_STORED}"
        )
    if (idle := (moves >= _WHOLE_DAY) & (traded == 0)).any() and np.median(traded) >= _WHOLE_DAY:
        yield f"The price moves, but the volume is zero or constant, on {some(idle)}. Check the feed for those days."
    if (copies := (moves >= _WHOLE_DAY) & (np.diff(path, prepend=np.nan) == 0)).any():
        yield f"The returns repeat the day before's exactly on {some(copies)}. Check the feed for those days."


def _missing_sessions(bars: Bars, calendar: Calendar) -> Iterator[str]:
    """Find the gaps that hold over a third of a usual day, as the calendar and the data's own hours have it."""
    minutes = bars.starts // MINUTE
    counts = np.bincount(minutes % _MINUTES, minlength=_MINUTES)
    usual = np.flatnonzero(counts > counts.max() / 2)
    usual = usual[:: len(usual) // 50 + 1]
    due = (np.arange(minutes.min() // _MINUTES, minutes.max() // _MINUTES + 1)[:, None] * _MINUTES + usual).ravel()
    due, first, last = due[calendar.is_open(due * MINUTE, bars.length)], *calendar.years
    minutes = np.maximum.accumulate(minutes)
    lacking = np.searchsorted(due, minutes[1:]) - np.searchsorted(due, minutes[:-1], "right")
    gaps = np.flatnonzero(lacking > len(usual) / 3).tolist()
    if rows := [row for row in gaps if first <= int(bars.stamp(row)[:4]) <= last]:
        more = f", nor in {len(rows) - 1:,} later stretches" if rows[1:] else ""
        yield (
            f"There are no bars from {bars.stamp(rows[0])} to {bars.stamp(rows[0] + 1)}{more}, though {calendar.name} "
            "was open. Unless trading was halted, add the missing bars."
        )
