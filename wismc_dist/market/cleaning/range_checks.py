"""Holding each row's open, high and low against each other and against its price. A row always keeps its price."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from wismc_dist.market import plausibility
from wismc_dist.market.bars import Bars
from wismc_dist.market.cleaning.repeats import Places
from wismc_dist.market.notes import Note
from wismc_dist.market.ranges import only_ranges_of, ranges_of, without_empty_ranges
from wismc_dist.market.reading.rows import Rows
from wismc_dist.model.arrays import Flags, Floats

_SINGLE_PRECISION, _MOST_ROUNDING = 1e-6, 1e-3  # as shares of the price
_MOST_DECIMALS, _SAMPLE = 8, 2000
_MANY = 0.1  # of the rows whose four prices are not all equal
_FEW_ROWS = 100  # a file with fewer is judged together with all the others


class _Fault(Enum):
    """Why a file's columns are not its bars' ranges."""

    CONTRADICTORY = (
        "in many rows they contradict each other or the price, as though they were misnamed, adjusted otherwise, or "
        "of quotes. Check their names, and --price-column"
    )
    RUNNING = "they hardly ever narrow, like the high and the low of a whole day. Export each bar's own"
    COPIED = "they only repeat the price. Export each bar's own, if the feed has them"


def checked_ranges(bars: Bars, parts: Sequence[Rows], places: Places, trades: bool) -> Bars:
    """Keep the ranges that are sound, among rows in time order. A trade that has no range of its own is a point."""
    lacking = np.array([part.high is None for part in parts])  # by file
    if not lacking.all():
        priced = np.isfinite(bars.price) & (bars.price > 0)
        bars = _without_placeholders(bars, priced)
        bars, contradictory = _rounded_outwards(bars)
        faults = _faults(bars, contradictory, places, lacking)
        for files in faults.values():
            lacking[files] = True
        trusted = priced & ~lacking[places.part]
        notes = [
            *(_dropped(fault, [parts[file] for file in files], trades) for fault, files in faults.items()),
            *(_read_from(part) for part, lacks in zip(parts, lacking, strict=True) if not lacks),
            *_counted(trusted & ~bars.has_range, "high or low is empty, zero or no number", places),
            *_counted(trusted & contradictory, "open, high, low and price contradict each other", places),
        ]
        bars = only_ranges_of(replace(bars, notes=(*bars.notes, *dict.fromkeys(notes))), trusted & ~contradictory)
    if not trades:
        return without_empty_ranges(bars)
    if lacking.all():
        return replace(bars, open=bars.price, high=bars.price, low=bars.price)
    opening, high, low = np.where(lacking[places.part], bars.price, ranges_of(bars))
    return replace(bars, open=opening, high=high, low=low)


def _without_placeholders(bars: Bars, priced: Flags) -> Bars:
    """Take all but a positive number for unknown. A high and a low make a range even with no open."""
    opening, high, low = ranges_of(bars)
    has_open, has_high, has_low = (np.isfinite(values) & (values > 0) for values in (opening, high, low))
    bars = bars if has_open.all() else replace(bars, open=np.where(has_open, opening, np.nan))
    return only_ranges_of(bars, priced & has_high & has_low)


def _rounded_outwards(bars: Bars) -> tuple[Bars, Flags]:
    """Widen the ranges that miss their open or their price only by rounding, and mark those that miss by more."""
    opening, high, low = ranges_of(bars)
    top, bottom = np.fmax(opening, bars.price), np.fmin(opening, bars.price)
    if not (outside := (top > high) | (bottom < low)).any():
        return bars, outside
    unit = max(_last_decimal(values) for values in (opening, high, low, bars.price))
    rounding = np.minimum(unit / 2, _MOST_ROUNDING * bars.price) + _SINGLE_PRECISION * bars.price
    contradictory = outside & (np.maximum(top - high, low - bottom) > rounding)
    widened = outside & ~contradictory
    high, low = np.where(widened, np.maximum(high, top), high), np.where(widened, np.minimum(low, bottom), low)
    return replace(bars, high=high, low=low), contradictory


def _last_decimal(values: Floats) -> float:
    """Return the unit of the last decimal that a column was written with, or 0 if it was not rounded."""
    known = values[np.isfinite(values)]
    sample = known[:: len(known) // _SAMPLE + 1]
    for decimals in range(_MOST_DECIMALS + 1) if len(sample) else ():
        if np.allclose(sample, sample.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0.0


def _faults(bars: Bars, contradictory: Flags, places: Places, lacking: Flags) -> dict[_Fault, list[int]]:
    """List the files that have each fault. Each is judged alone if it can be, as it would be on another night."""
    of_all, faults = _fault_of(bars, contradictory), defaultdict(list)
    for file, rows in enumerate(places.rows_by_file()):
        alone = _FEW_ROWS <= len(rows) < len(bars)
        if not lacking[file] and (fault := _fault_of(bars.take(rows), contradictory[rows]) if alone else of_all):
            faults[fault].append(file)
    return faults


def _fault_of(bars: Bars, contradictory: Flags) -> _Fault | None:
    if not (known := bars.has_range).all():
        bars, contradictory = bars.take(known), contradictory[known]
    _, high, low = ranges_of(bars)
    wide = np.count_nonzero((high != low) | contradictory)
    if np.count_nonzero(contradictory) >= max(plausibility.ENOUGH, _MANY * wide):
        return _Fault.CONTRADICTORY
    if not wide and np.count_nonzero(np.diff(bars.price)) >= _FEW_ROWS:
        return _Fault.COPIED
    return _Fault.RUNNING if plausibility.are_running_extremes(high, low, bars.price) else None


def _dropped(fault: _Fault, parts: Sequence[Rows], trades: bool) -> Note:
    more = f" and {len(parts) - 1:,} more" if parts[1:] else ""
    columns = f"{parts[0].range_columns} of {parts[0].origin}{more}"
    if trades and fault is not _Fault.CONTRADICTORY:
        return Note(f"The columns {columns} are not the rows' own ranges, so each bar's range is that of its trades.")
    return Note(f"Left out the columns {columns}: {fault.value}. The prices were kept.", fault is not _Fault.COPIED)


def _read_from(part: Rows) -> Note:
    return Note(f"Ranges are read from the columns {part.range_columns}.")


def _counted(rows: Flags, why: str, places: Places) -> Iterator[Note]:
    if count := np.count_nonzero(rows):
        yield Note(f"Kept no range for {count:,} rows whose {why}, from {places.name(int(rows.argmax()))} on.")
