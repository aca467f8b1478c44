"""Reading an array, a list or a Series as bare returns."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.market.notes import Note, date_orders_in
from wismc_dist.market.options import Reading
from wismc_dist.market.return_times import IndexTimes, times_in
from wismc_dist.market.return_values import require_returns
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats

OPTIONS_FOR_RETURNS = "symbol", "date_order", "time_format"


def read_returns(given: Any, reading: Reading, earlier_notes: Iterable[Note] = ()) -> Returns:
    """Read returns, and number them if they have no times. Dates are read in the order that earlier ones had."""
    values = _numbers(given)
    skipped = int(np.argmax(~np.isnan(values)))  # as diff() leaves
    values = values[skipped:]
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"Return {skipped + finite.argmin():,} is not a finite number. Drop or fill such values first."
        )
    require_returns(values)

    if not reading.date_order and (orders := date_orders_in(earlier_notes)):
        reading = reading.model_copy(update={"date_order": orders.pop()})
    index, symbol = getattr(given, "index", None), reading.symbol or "returns"
    times, notes = times_in(index, reading) if isinstance(index, pd.Index) else IndexTimes(None)
    if times is None:
        return Returns(symbol=symbol, time=np.arange(len(values)), value=values, notes=notes)
    return Returns(
        symbol=symbol,
        time=times.as_unit("ns").asi8[skipped:],
        value=values,
        dated=True,
        zone=None if times.tz is None else _name_of(times.tz),
        notes=notes,
    )


def _numbers(given: Any) -> Floats:
    try:
        values = np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("The returns are not all numbers. Give an array of log returns, or bars.") from None
    if values.ndim > 1 and values.shape[1:] != (1,):
        raise InputError(f"The returns have the shape {values.shape}. Give those of one symbol, as one column.")
    if not values.size:
        raise InputError("There are no returns. Give an array of log returns, or bars.")
    return values.ravel()


def _name_of(zone: tzinfo) -> str:
    """Name a zone of zoneinfo, pytz or dateutil, or a fixed offset. One that has no name is given as UTC."""
    try:
        name = pa.timestamp("ns", zone).tz
        pa.scalar(0, pa.timestamp("s", name)).as_py()  # raises if the name leads to no zone
    except (pa.ArrowException, KeyError, ValueError):
        return "UTC"
    return name
