"""The times in the index of a Series of returns, however they are written."""

import re
import time as clock
from datetime import timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, SECOND
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock
from wismc_dist.market.reading.dates import NO_TIME
from wismc_dist.market.reading.tables import frame_sheet
from wismc_dist.market.reading.times import Times, read_times

_YEAR_1990 = 20 * 365 * DAY  # a count of seconds that ends earlier is as likely a row's number
_PACKED_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?"
_WRITTEN_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d|\d[- ]?[^\W\d]{3,}\.?[- ]?\d\d|[^\W\d]{3,}\.? \d\d?,? \d\d|\d年"
_WRITTEN_MONTH = r"\d{4}-\d\d"
_SAMPLE = 50  # labels


class IndexTimes(NamedTuple):
    """The time of each return, or None if the index tells none, with notes on how it was read."""

    times: pd.DatetimeIndex | None
    notes: tuple[Note, ...] = ()


class _UnreadableError(InputError):
    """An index looks like times, but gives none to some of the returns."""


def times_in(index: pd.Index, reading: Reading) -> IndexTimes:
    """Read an index, and refuse one whose times do not rise. Row numbers and other labels are no times."""
    try:
        found = _of_levels(index, reading) if isinstance(index, pd.MultiIndex) else _of_level(index, reading)
    except _UnreadableError as error:
        unchecked = "So the order of the returns was not checked. Give the Series a DatetimeIndex."
        return IndexTimes(None, (Note(f"The index cannot be read as times: {error} {unchecked}", warning=True),))
    if found.times is not None:
        _require_rising(found.times)
    return found


def _are_dates(times: pd.DatetimeIndex) -> bool:
    return bool((times == times.normalize()).all())


def _rises(times: pd.DatetimeIndex) -> bool:
    return not times.hasnans and times.is_monotonic_increasing and times.is_unique


def _require_rising(times: pd.DatetimeIndex) -> None:
    if _rises(times):
        return
    if times.hasnans:
        fault = f"return {times.isna().argmax():,} has no time"
    else:
        row = int(np.argmax(np.diff(times.asi8) <= 0))
        fault = f"{times[row]} is followed by {times[row + 1]}"
    raise InputError(f"The times of the returns do not rise: {fault}. Sort the Series, and drop repeated times.")


def _of_levels(index: pd.MultiIndex, reading: Reading) -> IndexTimes:
    """Take the finest level of times, on which a level of times of day is laid."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    clocks = [level for level in levels if is_clock(str(level[0]))]
    read = [(level, _of_level(level, reading)) for level in levels if not is_clock(str(level[0]))]
    dated = [(found.times, found.notes) for _, found in read if found.times is not None]
    if not dated:
        return IndexTimes(None)
    times, notes = max(dated, key=lambda found: (found[0].nunique(), not _are_dates(found[0])))
    if clocks and _are_dates(times):
        times = _read([times.tz_localize(None), clocks[0]], Reading())[0].tz_localize(times.tz)
    others = [level for level, found in read if found.times is None and level.nunique() > 1]
    if others and not _rises(times):
        if names := [level.unique() for level in others if level.dtype.kind not in "iuf"]:
            some = ", ".join(map(str, names[0][:5]))
            raise InputError(f"A fit is of one symbol, and these returns are of {len(names[0]):,}: {some}. Pick one.")
        if times.is_monotonic_increasing:
            raise _UnreadableError(f"several returns share {times[times.duplicated()][0]}, as several symbols would.")
    return IndexTimes(times, notes)


def _of_level(index: pd.Index, reading: Reading) -> IndexTimes:
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy())
    if isinstance(index, pd.PeriodIndex):
        return IndexTimes(index.to_timestamp())
    if index.dtype.kind == "M":
        return IndexTimes(pd.DatetimeIndex(index))
    sample = [str(label).strip() for label in index[:: len(index) // _SAMPLE + 1].dropna()]
    if isinstance(index, pd.RangeIndex) or not sample:
        return IndexTimes(None)
    if reading.time_format or _are_counted_times(sample) or _mostly(_WRITTEN_DATE, sample):
        return IndexTimes(*_read([index], reading))
    if all(re.fullmatch(_WRITTEN_MONTH, label) for label in sample):
        return IndexTimes(*_read([index.astype(str) + "-01"], Reading()))
    return IndexTimes(None)


def _mostly(pattern: str, labels: list[str]) -> bool:
    return 2 * sum(bool(re.search(pattern, label)) for label in labels) > len(labels)


def _are_counted_times(labels: list[str]) -> bool:
    """Whether labels are dates such as 20240131, or count seconds to nanoseconds from 1970 to a recent year."""
    if all(re.match(rf"{_PACKED_DATE}(\.0$|$|[ T]\d)", label) for label in labels):
        return True
    if not all(re.fullmatch(r"-?\d+(\.\d+)?(e\+\d+)?", label) for label in labels):
        return False
    latest = max(map(float, labels))
    return any(_YEAR_1990 < latest * unit < clock.time_ns() + 366 * DAY for unit in (SECOND, 10**6, 10**3, 1))


def _read(levels: list[pd.Index], reading: Reading) -> tuple[pd.DatetimeIndex, tuple[Note, ...]]:
    """Read times, or dates and times of day, as the same columns of bars would be read."""
    columns = dict(zip(("date", "time")[-len(levels) :], levels, strict=True))
    sheet = frame_sheet(pd.DataFrame(columns), origin="", symbol="")
    try:
        times = read_times(sheet, date=0 if levels[1:] else None, time=len(levels) - 1, reading=reading)
    except InputError as error:
        raise _UnreadableError(str(error)) from None
    if (unread := times.clock == NO_TIME).any():
        raise _UnreadableError(f"return {unread.argmax():,} has the label {str(levels[-1][unread.argmax()])!r}.")
    return _in_their_zone(times), tuple(times.notes)


def _in_their_zone(times: Times) -> pd.DatetimeIndex:
    """Times whose offset changes, as it does for the summer, are given in UTC."""
    stamps = pd.DatetimeIndex(times.clock.view("M8[ns]"))
    if times.offset is None:
        return stamps.tz_localize(times.zone, ambiguous="NaT", nonexistent="NaT")
    in_utc = (stamps - pd.to_timedelta(times.offset, unit="s")).tz_localize("UTC")
    return in_utc if np.ptp(times.offset) else in_utc.tz_convert(timezone(timedelta(seconds=int(times.offset[0]))))
