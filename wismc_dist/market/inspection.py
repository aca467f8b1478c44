"""What ``wismc inspect`` says of a user's inputs."""

from collections.abc import Sequence
from typing import Literal, TypedDict, cast

import numpy as np

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.durations import duration_text
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Input, Read, read_symbols
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.closures import with_closures
from wismc_dist.market.sessions.hours import active_hours
from wismc_dist.market.sessions.shaping import shape


class RowsAsRead(TypedDict):
    """One symbol's rows, before they are cleaned."""

    rows: int
    first: str  # the first row's time
    last: str
    first_price: float
    first_volume: float | None
    columns: dict[str, str]  # by role: the column that was taken for it
    files: int
    kind: Literal["bars", "trades"]
    missing_prices: int  # rows that are left out for want of a price above zero
    duplicates: int


class Inspection(RowsAsRead):
    """One symbol's rows, and the bars and returns that are made of them."""

    symbol: str
    bar: str  # the length of a bar
    bars: int
    hours: str | None  # None for bars of a day or longer
    returns: int
    breaks: int  # pauses in trading, over which there is no return
    filled: int  # missing bars that were filled in
    notes: list[str]
    warnings: list[str]
    ranges: int  # bars whose high and low were kept


def inspect_inputs(inputs: Sequence[Input], reading: Reading) -> tuple[list[Inspection], list[Failure]]:
    """Describe each symbol's rows as read, and the series that a calibration would make of them."""
    return for_each_symbol(read_symbols(inputs, reading), lambda read: _describe(read, reading))


def _describe(read: Read, reading: Reading) -> Inspection:
    bars = with_closures(shape(read.bars, reading))
    series = screened_series(bars, reading)
    return {
        "symbol": bars.symbol,
        **cast(RowsAsRead, read.as_read),
        "bar": duration_text(bars.length),
        "bars": len(bars),
        "hours": str(active_hours(bars, 0.01)) if bars.length < DAY else None,
        "returns": len(series.day),
        "breaks": series.breaks,
        "filled": series.filled,
        "notes": [*(note.text for note in series.notes if not note.warning), _ranges_kept(bars)],
        "warnings": [note.text for note in series.notes if note.warning],
        "ranges": int(np.count_nonzero(bars.has_range)),
    }


def _ranges_kept(bars: Bars) -> str:
    if not (count := np.count_nonzero(bars.has_range)):
        return "No bar has a range: no high and low were kept."
    share = "all" if count == len(bars) else f"{count:,} of the"
    return f"Kept the range, from low to high, of {share} {len(bars):,} bars."
