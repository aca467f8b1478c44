"""Rows that share a time: duplicates, revisions and conflicts."""

from collections.abc import Sequence

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.plausibility import ENOUGH, are_one_instrument, gap_between
from wismc_dist.market.ranges import with_ranges_from
from wismc_dist.market.reading.rows import Rows
from wismc_dist.model.arrays import Flags, Floats, Ints

NO_TIME_OF_DAY = "the times are all midnight. Name the time of day with --time-column, and its --date-column."
_UNLIKE = "The two files' prices move unlike each other, so they are two instruments. Name each file after its own."


class Places:
    """The file and the line of each row, for messages."""

    def __init__(self, parts: Sequence[Rows], order: Ints | slice) -> None:
        self.origins = [part.origin for part in parts]
        self.part = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part.line) for part in parts])[order]
        self.line = np.concatenate([part.line for part in parts])[order]

    def name(self, row: int) -> str:
        """Point at a row."""
        return f"line {self.line[row]}" + (f" of {self.origins[self.part[row]]}" if self.origins[1:] else "")

    def rows_by_file(self) -> list[Ints]:
        """List each file's rows."""
        return np.split(np.argsort(self.part, kind="stable"), np.cumsum(np.bincount(self.part))[:-1])


def drop_repeats(bars: Bars, priced: Flags, places: Places, trades: bool, latest_wins: bool) -> tuple[Bars, int]:
    """Keep the rows that have a price and repeat no other. Return them, and the number of exact duplicates.

    Ranges do not tell rows apart. A row that is kept keeps its own, or takes that of a twin if it has none.
    """
    kept = priced
    if latest_wins and not trades and (revised := _revised(bars, priced, places)).any():
        bars = bars.noting(f"Took {revised.sum():,} bars from a later file in place of an earlier one's (--conflicts).")
        kept = priced & ~revised
    repeated = _repeated_trades(bars, places) if trades else _repeated_bars(bars, kept, places)
    if count := int(np.count_nonzero(repeated)):
        bars, kept = bars.noting(f"Dropped {count:,} exact duplicates."), kept & ~repeated
    if kept.all():
        return bars, count
    return bars.take(kept) if trades else with_ranges_from(bars.take(kept), bars), count


def _values(bars: Bars) -> list[Floats]:
    return [values for values in (bars.price, bars.volume) if values is not None]


def _revised(bars: Bars, priced: Flags, places: Places) -> Flags:
    """Mark the rows whose time comes again in a later file."""
    rows, revised = np.flatnonzero(priced), np.zeros(len(bars), bool)
    last = rows[np.searchsorted(bars.time[rows], bars.time[rows], "right") - 1]
    revised[rows] = later = places.part[rows] != places.part[last]
    if not are_one_instrument(bars.price[rows[later]], bars.price[last[later]]):
        raise InputError(f"{places.name(rows[later][0])} and {places.name(last[later][0])} are for one time. {_UNLIKE}")
    return revised


def _repeated_bars(bars: Bars, priced: Flags, places: Places) -> Flags:
    """Mark the rows that repeat an earlier one exactly, and refuse two that share a time and differ."""
    rows, repeated = np.flatnonzero(priced), np.zeros(len(bars), bool)
    twins = np.flatnonzero(np.diff(bars.time[rows]) == 0)
    earlier, later = rows[twins], rows[twins + 1]
    differ = np.flatnonzero(np.any([values[earlier] != values[later] for values in _values(bars)], axis=0))
    if len(differ):
        one, other = int(earlier[differ[0]]), int(later[differ[0]])
        remedy = "Remove one, or give --rows trades if they are. Across a clock change, name the --source-timezone."
        clock_change = np.ptp(bars.time[later]) <= 60 * MINUTE and bars.clock[other] % DAY < 4 * 60 * MINUTE
        alike = are_one_instrument(*(prices := (bars.price[earlier], bars.price[later])))
        if places.part[one] != places.part[other] and not alike:
            remedy = _UNLIKE
        elif places.part[one] != places.part[other]:
            remedy = (
                "If they are one instrument, let the later file win with --conflicts latest. If not, rename the files."
            )
        elif (
            len(differ) >= ENOUGH
            and not clock_change
            and gap_between(*prices) > max(0.002, 5 * gap_between(prices[0][1:], prices[0][:-1]))
        ):
            remedy = (
                "They are far apart, as several instruments are. Name the --symbol-column, or part them into files."
            )
        elif len(twins) > 0.9 * len(rows) and not (bars.clock % DAY).any():
            remedy = f"In fact {NO_TIME_OF_DAY}"
        elif len(differ) >= ENOUGH and not clock_change and _evenly_repeated(bars.time[rows]):
            remedy = "Every time has as many rows, as with a bid and an ask side. Name their --symbol-column."
        elif len(differ) > len(bars) / 10 and np.ptp(bars.time[later]) > 60 * MINUTE:
            remedy = "If the rows are trades, give --rows trades; if they mix symbols, name the --symbol-column."
        raise InputError(
            f"{places.name(one)} and {places.name(other)} are both for {bars.stamp(one)}, but differ"
            f"{f' ({len(differ):,} such pairs)' if len(differ) > 1 else ''}. {remedy}"
        )
    repeated[later] = True
    return repeated


def _evenly_repeated(time: Ints) -> bool:
    counts = np.unique(time, return_counts=True)[1]
    return bool(len(counts) >= ENOUGH and counts[0] > 1 and np.mean(counts == counts[0]) > 0.95)


def _repeated_trades(bars: Bars, places: Places) -> Flags:
    """Mark the trades that a second file repeats. Within one file, equal trades are separate ones."""
    repeated, end = np.zeros(len(bars), bool), None
    for rows in sorted(places.rows_by_file(), key=lambda rows: (bars.time[rows[0]], -len(rows))):
        if end is not None and bars.time[rows[0]] < bars.time[end[-1]]:
            count = min(len(end) - int(np.searchsorted(bars.time[end], bars.time[rows[0]])), len(rows))
            before = end[np.searchsorted(bars.time[end], bars.time[rows[0]]) :][:count]
            if not all(
                np.array_equal(values[before], values[rows[:count]], equal_nan=True)
                for values in (bars.time, *_values(bars))
            ):
                raise InputError(
                    f"the trades from {places.name(before[0])} and {places.name(rows[0])} overlap, but differ. "
                    "Remove one set."
                )
            repeated[rows[:count]] = True
        end = rows if end is None or bars.time[rows[-1]] > bars.time[end[-1]] else end
    return repeated
