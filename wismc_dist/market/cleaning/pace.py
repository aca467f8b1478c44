"""The pace of rows: the length of their bars, or that they are trades."""

from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.plausibility import ENOUGH
from wismc_dist.model.arrays import Flags, Ints

_MOST_CHANGES = 3  # more are a thin market's regular quotes, and no change of the bars
_A_SESSION = 240 * MINUTE  # that a length must cover, or else a tenth of the time
_FINER = 0.7  # of the usual length, which no jitter explains
_FEWEST_FINER = 3  # steps in a row. A session's first and last bars may be short.
_MOST_FILES = 20_000


class Pace(NamedTuple):
    """The length of the rows' bars, or that they are trades; the rows of bars still forming; and notes on these."""

    length: int
    trades: bool
    forming: Flags
    notes: list[Note]


class _Change(NamedTuple):
    """The row at which the bars first change their length, and their lengths in turn."""

    row: int
    lengths: Ints


def bar_length(time: Ints) -> int:
    """Take the usual step between rows, allowing for jitter; where rows are sparse, the step that divides them all."""
    steps = np.diff(time)
    steps = steps[steps > 0]
    if not len(steps):
        return MINUTE
    steps = steps[:: max(len(steps) // 100_000, 1) | 1]
    usual = int(np.quantile(steps, 0.25, method="lower"))
    if usual >= DAY * 23 // 24:
        return round(usual / DAY) * DAY
    common = int(np.gcd.reduce(steps))
    values, counts = np.unique(steps, return_counts=True)
    unit = MINUTE if usual > 0.9 * MINUTE else SECOND
    rounded = max(round(usual / unit), 1) * unit
    if common % unit and np.mean(np.abs(steps - rounded) <= rounded / 10) >= 0.6:
        return rounded
    mode = int(values[counts.argmax()])
    if counts.max() >= 0.3 * len(steps):
        return int(values[(mode % values == 0) & (counts >= 0.1 * len(steps))].min())
    return int(np.gcd.reduce(values[counts >= min(0.01 * len(steps), counts.max())]))


def pace_of(bars: Bars, part: Ints, are_bars: bool, reading: Reading) -> Pace:
    """Find the pace of rows in time order, given each one's file and whether the columns are those of bars."""
    forming, notes = _forming(bars.time, part), []
    time = bars.time[~forming] if forming.any() else bars.time
    length, steps = bar_length(time), np.diff(time)
    uneven = bool(length % MINUTE) and np.mean(steps == length) < 0.9
    unpaced = uneven and len(steps) >= ENOUGH and (length % SECOND or np.median(steps) > 30 * length)
    if reading.rows == "trades" or (not reading.rows and (unpaced or (uneven and not are_bars))):
        if are_bars and not reading.rows and np.median(steps) > MINUTE / 2:
            text = (
                "The bars come at no steady pace, as volume bars and tick bars do, so they were gathered like trades."
            )
            notes.append(
                Note(f"{text} Give --rows trades to confirm that, with a --bar longer than most of them.", True)
            )
        return Pace(length, True, np.zeros(len(bars), bool), notes)
    if forming.any():
        notes.append(
            Note(f"Left out {forming.sum():,} bars that were still forming, first {bars.stamp(int(forming.argmax()))}.")
        )
    return Pace(length, False, forming, notes)


def _forming(time: Ints, part: Ints) -> Flags:
    """Mark a file's last row if it is off the minute, and the rows before it are all on it."""
    forming = np.zeros(len(time), bool)
    for last in np.flatnonzero(np.diff(part, append=-1))[:_MOST_FILES]:
        forming[last] = last >= 5 and time[last] % MINUTE and not (time[max(last - 50, 0) : last] % MINUTE).any()
    return forming


def one_length(bars: Bars, length: int, reading: Reading) -> int:
    """Refuse bars whose length changes, unless --bar makes them all one length."""
    if not (change := _lasting_change(bars.time) or _finer_run(bars.time, length)):
        return length
    if reading.bar and not (parse_duration(reading.bar) % change.lengths).any():
        return int(np.gcd.reduce(change.lengths))
    old, new, common = (duration_text(int(one)) for one in (*change.lengths[:2], np.lcm.reduce(change.lengths)))
    raise InputError(
        f"its bars change from {old} to {new} at {bars.stamp(change.row)}. Give --bar {common}, or leave one kind out."
    )


def _lasting_change(time: Ints) -> _Change | None:
    """Find where one steady length gives way to another for good."""
    if not len(steps := np.diff(time)):
        return None
    edges = np.flatnonzero(steps[1:] != steps[:-1]) + 1
    firsts, counts = np.append(0, edges), np.diff(edges, prepend=0, append=len(steps))
    own = steps[firsts]
    steady = (counts >= ENOUGH) & (own > 0) & (own < DAY)
    lengths, kind = np.unique(own[steady], return_inverse=True)
    covered = np.bincount(kind, (own * counts)[steady], len(lengths))
    firsts = firsts[steady][(covered >= min(_A_SESSION, covered.sum() / 10))[kind]]
    if not 0 < len(changes := np.flatnonzero(np.diff(own := steps[firsts]))) <= _MOST_CHANGES:
        return None
    return _Change(int(firsts[changes[0] + 1]), own[np.append(changes[0], changes + 1)])


def _finer_run(time: Ints, length: int) -> _Change | None:
    """Find bars that are shorter than the rest, however few. Missing bars can explain longer steps, but not these."""
    rows = np.flatnonzero(np.diff(time, prepend=time[0] - 1))
    steps = np.diff(time[rows])
    short = steps <= length * _FINER
    edges = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs := edges[edges[:, 1] - edges[:, 0] >= _FEWEST_FINER]):
        return None
    first, last = runs[0]
    finer = bar_length(np.cumsum(np.concatenate([[0], *(steps[start:end] for start, end in runs)])))
    if first < _FEWEST_FINER and last < len(steps):
        return _Change(int(rows[last]), np.array([finer, length]))
    return _Change(int(rows[first]), np.array([length, finer]))
