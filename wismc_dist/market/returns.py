"""Bare returns, which have no prices, no volumes and no sessions."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.market.bars import iso_time
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Flags, Floats, Ints

_LIKE_PRICES = 0.8  # the lag-1 ACF past which positive values are no returns


@dataclass(frozen=True, eq=False)
class Returns:
    """Returns in order. They have the members of `Bars` that a model needs to tell new ones from known ones."""

    symbol: str
    time: Ints  # nanoseconds since 1970 if they are dated, and else their positions
    value: Floats
    dated: bool = False
    zone: str | None = None

    @classmethod
    def of(cls, given: Any, symbol: str | None, first: int = 0) -> "Returns":
        """Read an array, a list or a Series. Undated ones are numbered from ``first``."""
        import pandas as pd

        try:
            values = np.array(given, float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError("The returns are not all numbers. Give an array of log returns, or bars.") from None
        if values.ndim > 1 and values.shape[1:] != (1,):
            raise InputError(f"The returns have the shape {values.shape}. Give those of one symbol, as one column.")
        values, skipped = values.ravel(), int(np.argmax(~np.isnan(values))) if values.size else 0  # as diff() leaves
        if not (finite := np.isfinite(values[skipped:])).all() or not values.size:
            at = (
                f"Return {skipped + finite.argmin():,} is not a finite number"
                if values.size
                else "There are no returns"
            )
            raise InputError(f"{at}. Drop or fill such values first.")
        if len(values) > 20 and values[skipped:].min() > 0 and autocorrelation(values[skipped:], 1)[0] > _LIKE_PRICES:
            raise InputError(
                "These look like prices, not returns. Give np.diff(np.log(prices)), or a DataFrame of bars."
            )
        index, name = getattr(given, "index", None), symbol or "returns"
        if not isinstance(index, pd.DatetimeIndex):
            return cls(name, first + np.arange(len(values) - skipped), values[skipped:])
        if index.hasnans or not (index.is_monotonic_increasing and index.is_unique):
            raise InputError("The times of the returns do not rise. Sort the Series, and drop repeated times.")
        zone = None if index.tz is None else _name_of(index.tz)
        return cls(symbol=name, time=index.as_unit("ns").asi8[skipped:], value=values[skipped:], dated=True, zone=zone)

    def __len__(self) -> int:
        """Count the returns."""
        return len(self.time)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays, by name."""
        return {"time": self.time, "value": self.value}

    def take(self, rows: Flags | Ints | slice) -> "Returns":
        """Keep some of the returns."""
        return replace(self, time=self.time[rows], value=self.value[rows])

    def stamp(self, row: int) -> str:
        """Return a return's time in ISO 8601, or its position."""
        return iso_time(int(self.time[row]), 0 if self.zone else None) if self.dated else str(self.time[row])


def _name_of(zone: tzinfo) -> str:
    """Name a zone of zoneinfo, pytz or dateutil, or a fixed offset. One that has no name is given as UTC."""
    try:
        name = pa.timestamp("ns", zone).tz
        pa.scalar(0, pa.timestamp("s", name)).as_py()  # raises if the name leads to no zone
    except (pa.ArrowException, KeyError, ValueError):
        return "UTC"
    return name
