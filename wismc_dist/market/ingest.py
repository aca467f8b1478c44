"""From a user's inputs to each symbol's clean bars."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.market.bars import Bars, Failure
from wismc_dist.market.options import Reading
from wismc_dist.storage.location import Location


def read_bars(inputs: Sequence[Location | pd.DataFrame], reading: Reading) -> Iterator[Bars | Failure]:
    """Yield each symbol's bars, or why it has none."""
    for item in inputs:
        name = "data" if isinstance(item, pd.DataFrame) else item.url.rpartition("/")[2].split(".csv")[0]
        try:
            yield _bars(name, item)
        except (InputError, OSError) as error:
            yield Failure(name, f"{item if isinstance(item, Location) else name}: {error}")


def _bars(name: str, item: Any) -> Bars:
    origin = str(item) if isinstance(item, Location) else ""
    if isinstance(item, Location):
        item = (pd.read_parquet if item.url.endswith(".parquet") else pd.read_csv)(item.url)
    frame = item.rename(columns=lambda column: column.strip("<>").lower()).rename(columns={"vol": "volume"})
    if "close" not in frame:
        raise InputError("there is no price column. Name one 'close'.")
    if "open_time" in frame:
        time = pd.to_datetime(frame["open_time"], unit="ms")
    elif "date" in frame:
        time = pd.to_datetime(frame["date"].astype(str) + frame["time"].astype(str).str.zfill(6))
    else:
        time = pd.to_datetime(frame[next(column for column in frame if "time" in column)])
    stamps = time.to_numpy("M8[ns]").view(np.int64)
    volume = frame["volume"].to_numpy(float) if "volume" in frame else None
    name = frame["symbol"].iloc[0] if "symbol" in frame else name
    return Bars(name, stamps, None, frame["close"].to_numpy(float), volume, int(np.median(np.diff(stamps))), (), origin)
