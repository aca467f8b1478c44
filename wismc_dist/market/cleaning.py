"""From one symbol's rows, out of any number of files, to its clean bars."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars, Note
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.rows import Rows
from wismc_dist.market.shaping import resample, zone_offsets
from wismc_dist.model.arrays import Flags, Floats, Ints

LONGEST_GAP_YEARS = 10
_MOST_NOTES = 20


class _Places:
    """The file and the line of each row, for messages."""

    def __init__(self, parts: Sequence[Rows], order: Ints | slice) -> None:
        self.origins = [part.origin for part in parts]
        self.part = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part.line) for part in parts])[order]
        self.line = np.concatenate([part.line for part in parts])[order]

    def name(self, row: int) -> str:
        return f"line {self.line[row]}" + (f" of {self.origins[self.part[row]]}" if self.origins[1:] else "")


def origin_of(parts: Sequence[Rows]) -> str:
    """Name the files of some rows."""
    return parts[0].origin + (f" and {len(parts) - 1:,} more" if parts[1:] else "")


def clean(parts: Sequence[Rows], reading: Reading) -> tuple[Bars, dict[str, Any]]:
    """Join, sort and clean a symbol's rows. Return its bars, and what `wismc inspect` says of the rows as read."""
    bars, places = _joined([part for part in parts if len(part.time)] or parts)
    priced = np.isfinite(bars.price) & (bars.price > 0)
    if not priced.any():
        raise InputError("no row has a price above zero. Check --price-column.")
    _refuse_stray_years(bars, places)
    first = int(priced.argmax())
    as_read = {
        "rows": len(bars),
        "first": bars.stamp(0),
        "last": bars.stamp(-1),
        "first_price": float(bars.price[first]),
        "first_volume": None if bars.volume is None else float(np.nan_to_num(bars.volume[first], posinf=0, neginf=0)),
        "columns": parts[0].columns,
        "files": len(parts),
    }
    length = _bar_length(bars.time)
    trades = reading.rows == "trades" or (
        not reading.rows and not parts[0].are_bars and _look_like_trades(bars.time, length)
    )
    bars = _known_volume(bars, priced)
    if reading.conflicts == "latest" and not trades and (revised := _revised(bars, priced, places)).any():
        bars = bars.noting(f"Took {revised.sum():,} bars from a later file in place of an earlier one's (--conflicts).")
    else:
        revised = np.zeros(len(bars), bool)
    repeated = _repeated_trades(bars, places) if trades else _repeated_bars(bars, priced & ~revised, places)
    if missing := np.count_nonzero(~priced):
        bars = bars.noting(
            f"Left out {missing:,} rows whose price is empty, zero or negative, "
            f"from {places.name(int(priced.argmin()))} on."
        )
    if repeats := np.count_nonzero(repeated):
        bars = bars.noting(f"Dropped {repeats:,} exact duplicates.")
    if missing or repeats or revised.any():
        bars = bars.take(priced & ~repeated & ~revised)
    if reading.timezone and bars.offset is None:
        bars = bars.noting(f"The times carry no zone, and are taken to be in {reading.timezone} (--source-timezone).")
    bars = _gathered(bars, reading) if trades else replace(bars, length=length)
    return bars, as_read | {
        "kind": "trades" if trades else "bars",
        "missing_prices": int(missing),
        "duplicates": int(repeats),
    }


def _joined(parts: Sequence[Rows]) -> tuple[Bars, _Places]:
    for key, what in (
        ("offset", "a time zone. Name the others' with --source-timezone"),
        ("volume", "volume. Give --volume-column"),
    ):
        having = {getattr(part, key) is not None: part.origin for part in parts}
        if len(having) == 2:
            raise InputError(f"unlike {having[False]}, {having[True]} has {what}.")

    def column(key: str) -> Any:
        return None if getattr(parts[0], key) is None else np.concatenate([getattr(part, key) for part in parts])

    texts = list(dict.fromkeys(text for part in parts for text in part.notes))[:_MOST_NOTES]
    columns = ", ".join(f"{role} {name!r}" for role, name in parts[0].columns.items())
    notes = (Note(f"Columns: {columns}."), *(Note(text, "cut short" in text) for text in texts))
    bars = Bars(parts[0].symbol, *map(column, ("time", "offset", "price", "volume")), 0, notes, origin_of(parts))  # type: ignore[call-arg]
    if any((part.time[1:] < part.time[:-1]).any() for part in parts):
        bars = bars.noting("Some rows were out of order, and were sorted.")
    order = np.argsort(bars.time, kind="stable") if (bars.time[1:] < bars.time[:-1]).any() else slice(None)
    return bars.take(order), _Places(parts, order)


def _refuse_stray_years(bars: Bars, places: _Places) -> None:
    if len(far := np.flatnonzero(np.diff(bars.time // DAY) > LONGEST_GAP_YEARS * 365)):
        row = int(far[0])
        raise InputError(
            f"more than {LONGEST_GAP_YEARS} years pass between {bars.stamp(row)} ({places.name(row)}) and "
            f"{bars.stamp(row + 1)} ({places.name(row + 1)}). Look for a mistyped year."
        )


def _bar_length(time: Ints) -> int:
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


def _look_like_trades(time: Ints, length: int) -> bool:
    """Trades are stamped finer than the minute, and at no steady pace."""
    return length < MINUTE and bool(np.mean(np.diff(time) == length) < 0.9)


def _known_volume(bars: Bars, priced: Flags) -> Bars:
    if bars.volume is None or (known := np.isfinite(bars.volume) & (bars.volume >= 0)).all():
        return bars
    negative, unknown = bool((bars.volume < 0).any()), np.count_nonzero(~known & priced)
    bars = replace(bars, volume=np.where(known, bars.volume, 0.0))
    return bars.noting(f"Took {unknown:,} empty or negative volumes for no volume.", negative) if unknown else bars


def _values(bars: Bars) -> list[Floats]:
    return [values for values in (bars.price, bars.volume) if values is not None]


def _revised(bars: Bars, priced: Flags, places: _Places) -> Flags:
    """Mark the rows whose time comes again in a later file."""
    rows, revised = np.flatnonzero(priced), np.zeros(len(bars), bool)
    last = rows[np.searchsorted(bars.time[rows], bars.time[rows], "right") - 1]
    revised[rows] = places.part[rows] != places.part[last]
    return revised


def _repeated_bars(bars: Bars, priced: Flags, places: _Places) -> Flags:
    """Mark the rows that repeat an earlier one exactly, and refuse two that share a time and differ."""
    rows, repeated = np.flatnonzero(priced), np.zeros(len(bars), bool)
    twins = np.flatnonzero(np.diff(bars.time[rows]) == 0)
    earlier, later = rows[twins], rows[twins + 1]
    differ = np.flatnonzero(np.any([values[earlier] != values[later] for values in _values(bars)], axis=0))
    if len(differ):
        one, other = int(earlier[differ[0]]), int(later[differ[0]])
        remedy = "Remove one, or give --rows trades if they are. Across a clock change, name the --source-timezone."
        if places.part[one] != places.part[other]:
            remedy = "Remove one, or let the later file win with --conflicts latest."
        elif len(differ) > len(bars) / 10 and np.ptp(bars.time[later]) > 60 * MINUTE:
            remedy = "If the rows are trades, give --rows trades; if they mix symbols, name the --symbol-column."
        raise InputError(
            f"{places.name(one)} and {places.name(other)} are both for {bars.stamp(one)}, but differ"
            f"{f' ({len(differ):,} such pairs)' if len(differ) > 1 else ''}. {remedy}"
        )
    repeated[later] = True
    return repeated


def _repeated_trades(bars: Bars, places: _Places) -> Flags:
    """Mark the trades that a second file repeats. Within one file, equal trades are separate ones."""
    repeated, end = np.zeros(len(bars), bool), None
    by_file = np.split(np.argsort(places.part, kind="stable"), np.cumsum(np.bincount(places.part))[:-1])
    for rows in sorted(by_file, key=lambda rows: (bars.time[rows[0]], -len(rows))):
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


def _gathered(trades: Bars, reading: Reading) -> Bars:
    if reading.timezone and trades.offset is not None:
        trades = replace(trades, offset=zone_offsets(trades.time, reading.timezone))
    bars = resample(trades, parse_duration(reading.bar) if reading.bar else MINUTE)
    return bars.noting(
        f"Took the rows for trades, and made {len(bars):,} bars of {duration_text(bars.length)} (--rows, --bar)."
    )
