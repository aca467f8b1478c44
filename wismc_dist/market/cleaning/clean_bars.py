"""From one symbol's rows, out of any number of files, to its clean bars."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.cleaning.pace import bar_length, one_length, pace_of
from wismc_dist.market.cleaning.range_checks import checked_ranges
from wismc_dist.market.cleaning.repeats import NO_TIME_OF_DAY, Places, drop_repeats
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.notes import Kind, Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.rows import Rows
from wismc_dist.market.sessions.shaping import resample, zone_offsets
from wismc_dist.model.arrays import Flags, Floats, Ints

_RUNNING_TOTAL = "The volume is a running total, so each row's own is its rise from the row before (--volume-column)."
LONGEST_GAP_YEARS = 10
_MOST_NOTES, _TOP_ROWS = 20, 50_000


def origin_of(parts: Sequence[Rows]) -> str:
    """Name the files of some rows."""
    return parts[0].origin + (f" and {len(parts) - 1:,} more" if parts[1:] else "")


def clean(parts: Sequence[Rows], reading: Reading) -> tuple[Bars, dict[str, Any]]:
    """Join, sort and clean a symbol's rows. Return its bars, and what `wismc inspect` says of the rows as read."""
    filled = [part for part in parts if len(part.time)] or parts
    bars, places = _joined(filled)
    priced = np.isfinite(bars.price) & (bars.price > 0)
    if not priced.any():
        raise InputError("no row has a price above zero. Check --price-column.")
    _refuse_returns(bars)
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
    length, trades, forming, notes = pace_of(bars, places.part, parts[0].are_bars, reading)
    bars = replace(bars, notes=(*bars.notes, *notes))
    if not trades:
        _refuse_mixed_lengths(parts)
        length = one_length(bars, length, reading)
    elif bars.volume is not None and plausibility.is_signed_by_side(bars.volume[:_TOP_ROWS]):
        bars = replace(bars, volume=np.abs(bars.volume)).noting("The sign of a trade's size was taken for its side.")
    bars = _known_volume(bars, priced)
    if missing := np.count_nonzero(~priced):
        bars = bars.noting(
            f"Left out {missing:,} rows whose price is empty, zero or negative, "
            f"from {places.name(int(priced.argmin()))} on."
        )
    if (bars.price < 0).sum() >= plausibility.ENOUGH:
        signed = "Many prices are negative, and have no log return. If the sign only marks a fall, remove it."
        bars = bars.noting(signed, warning=True)
    bars = checked_ranges(bars, filled, places, trades)
    bars, repeats = drop_repeats(bars, priced & ~forming, places, trades, reading.conflicts == "latest")
    bars = _per_row_volume(bars)
    if plausibility.flips_between_levels(bars.price[:_TOP_ROWS]):
        mixed = "The price keeps jumping between levels, as though the rows were of several instruments."
        bars = bars.noting(f"{mixed} Name the --symbol-column, or put each in a file of its own.", warning=True)
    if bars.volume is not None and plausibility.is_rolling_total(bars.volume[:_TOP_ROWS]):
        bars = bars.noting(
            "The volume hardly changes from row to row, like a total over the last 24 hours, an open interest or a "
            "volatility. Name each row's own with --volume-column, or give it none.",
            warning=True,
        )
    if reading.zone and bars.offset is None:
        bars = bars.noting(f"The times carry no zone, and are taken to be in {reading.zone} (--source-timezone).")
    bars = _gathered(bars, reading) if trades else replace(bars, length=length)
    return bars, as_read | {
        "kind": "trades" if trades else "bars",
        "missing_prices": int(missing),
        "duplicates": repeats,
    }


def _joined(parts: Sequence[Rows]) -> tuple[Bars, Places]:
    for key, what in (
        ("offset", "a time zone. Name the others' with --source-timezone"),
        ("volume", "volume. Give --volume-column"),
    ):
        having = {getattr(part, key) is not None: part.origin for part in parts}
        if len(having) == 2:
            raise InputError(f"unlike {having[False]}, {having[True]} has {what}.")

    def column(key: str) -> Any:
        return None if getattr(parts[0], key) is None else np.concatenate([getattr(part, key) for part in parts])

    def bound(key: str) -> Floats | None:
        if all(part.high is None for part in parts):
            return None
        return np.concatenate(
            [np.full(len(own.time), np.nan) if own.high is None else getattr(own, key) for own in parts]
        )

    found = sorted(dict.fromkeys(note for part in parts for note in part.notes), key=lambda note: not note.warning)
    columns = ", ".join(f"{role} {name!r}" for role, name in parts[0].columns.items())
    notes = (Note(f"Columns: {columns}.", kind=Kind.COLUMNS), *found[:_MOST_NOTES])
    bars = Bars(
        symbol=parts[0].symbol,
        time=column("time"),
        offset=column("offset"),
        price=column("price"),
        volume=column("volume"),
        open=bound("open"),
        high=bound("high"),
        low=bound("low"),
        length=0,
        notes=notes,
        origin=origin_of(parts),
    )
    if any((part.time[1:] < part.time[:-1]).any() for part in parts):
        bars = bars.noting("Some rows were out of order, and were sorted.")
    order = np.argsort(bars.time, kind="stable") if (bars.time[1:] < bars.time[:-1]).any() else slice(None)
    bars = bars.take(order)
    if all(part.contract is not None for part in parts):
        bars = _with_rolls(bars, column("contract")[order])
    return bars, Places(parts, order)


def _with_rolls(bars: Bars, contract: Ints) -> Bars:
    """Make a break of each change of contract, if the contracts come in turn or change at most once a day."""
    rolls = np.flatnonzero(np.diff(contract)) + 1
    days = min(len(np.unique(bars.clock // DAY)), len(bars) // plausibility.ENOUGH)  # and not one for each daily bar
    if not 0 < len(rolls) <= max(len(np.unique(contract[rolls])), days):
        return bars
    text = f"The contract changes {len(rolls):,} times, first at {bars.stamp(rolls[0])}. Each change is a break."
    return replace(bars, breaks=tuple(bars.time[rolls].tolist())).noting(text)


def _per_row_volume(bars: Bars) -> Bars:
    """Difference a running total. It starts again where it falls by half, and a smaller fall is a late report."""
    if bars.volume is None or not plausibility.is_running_total(bars.volume[:_TOP_ROWS]):
        return bars
    known, volume = np.flatnonzero(bars.volume > 0), np.zeros(len(bars))
    totals, days = bars.volume[known], np.diff(bars.clock[known]) > 30 * MINUTE
    restarts = np.flatnonzero((totals[1:] < totals[:-1] / 2) | (days & (totals[1:] < totals[:-1]))) + 1
    volume[known] = np.concatenate(
        [np.diff(np.maximum.accumulate(own), prepend=0) for own in np.split(totals, restarts)]
    )
    return replace(bars, volume=volume).noting(_RUNNING_TOTAL, kind=Kind.RUNNING_TOTAL)


def _refuse_returns(bars: Bars) -> None:
    """Refuse values that keep changing sign. A price may dip under zero, but stays there for a while."""
    signs = np.sign((top := bars.price[:_TOP_ROWS])[np.abs(top) > 0])
    if np.count_nonzero(signs[1:] != signs[:-1]) > max(len(signs) / 4, 4):
        raise InputError(
            f"{np.mean(signs < 0):.0%} of the prices are negative, so they look like returns. Name the price "
            "with --price-column. To fit bare returns, pass them to wismc_dist.fit in Python, as an array or a Series."
        )


def _refuse_stray_years(bars: Bars, places: Places) -> None:
    if len(far := np.flatnonzero(np.diff(bars.time // DAY) > LONGEST_GAP_YEARS * 365)):
        row = int(far[0])
        raise InputError(
            f"more than {LONGEST_GAP_YEARS} years pass between {bars.stamp(row)} ({places.name(row)}) and "
            f"{bars.stamp(row + 1)} ({places.name(row + 1)}). Look for a mistyped year."
        )


def _refuse_mixed_lengths(parts: Sequence[Rows]) -> None:
    """Refuse to join fine bars to coarse ones, whose gaps would be filled as though nothing had traded."""
    lengths = {}
    for part in parts if parts[1:] else ():
        length = bar_length(time := np.sort(part.time))
        if (len(time) >= 3 and length >= DAY) or (len(time) >= 20 and np.mean(np.diff(time) == length) > 0.7):
            lengths[duration_text(length)] = part.origin
    if len(lengths) > 1:
        found = " and ".join(f"{origin} has bars of {length}" for length, origin in lengths.items())
        raise InputError(f"{found}. Leave one kind out, or ingest each with the same --bar.")


def _known_volume(bars: Bars, priced: Flags) -> Bars:
    if bars.volume is None or (known := np.isfinite(bars.volume) & (bars.volume >= 0)).all():
        return bars
    negative, unknown = bool((bars.volume < 0).any()), np.count_nonzero(~known & priced)
    bars = replace(bars, volume=np.where(known, bars.volume, 0.0))
    return bars.noting(f"Took {unknown:,} empty or negative volumes for no volume.", negative) if unknown else bars


def _gathered(trades: Bars, reading: Reading) -> Bars:
    length = parse_duration(reading.bar) if reading.bar else MINUTE
    if length < DAY and len(trades) >= plausibility.ENOUGH and not (trades.clock % DAY).any():
        raise InputError(f"{NO_TIME_OF_DAY} For daily bars, give --bar 1d.")
    if reading.zone and trades.offset is not None:
        trades = replace(trades, offset=zone_offsets(trades.time, reading.zone))
    bars = resample(trades, length)
    return bars.noting(
        f"Took the rows for trades, and made {len(bars):,} bars of {duration_text(bars.length)} (--rows, --bar).",
        kind=Kind.GUESS,
    )
