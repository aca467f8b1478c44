"""What ``wismc inspect`` says of a user's inputs."""

from collections.abc import Sequence
from typing import Any

from wismc_dist.market.bars import DAY
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.durations import duration_text
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Input, Read, read_symbols
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.hours import active_hours
from wismc_dist.market.sessions.shaping import shape


def inspect_inputs(inputs: Sequence[Input], reading: Reading) -> tuple[list[dict[str, Any]], list[Failure]]:
    """Describe each symbol's rows as read, and the series that a calibration would make of them."""
    return for_each_symbol(read_symbols(inputs, reading), lambda read: _describe(read, reading))


def _describe(read: Read, reading: Reading) -> dict[str, Any]:
    bars = shape(read.bars, reading)
    series = screened_series(bars, reading)
    return {
        "symbol": bars.symbol,
        **read.as_read,
        "bar": duration_text(bars.length),
        "bars": len(bars),
        "hours": str(active_hours(bars, 0.01)) if bars.length < DAY else None,
        "returns": len(series.day),
        "breaks": series.breaks,
        "filled": series.filled,
        "notes": [note.text for note in series.notes if not note.warning],
        "warnings": [note.text for note in series.notes if note.warning],
    }
