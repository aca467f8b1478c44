"""Joining a symbol's folds, and judging their forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wismc_dist.backtesting.data_warnings import backtest_warnings
from wismc_dist.backtesting.folds import Fold
from wismc_dist.errors import InputError, StoreError
from wismc_dist.evaluation.coverage import UPPER
from wismc_dist.evaluation.scorecard import SCALED_VOLUME, scorecard
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.storage.records import Record, read_record

_FEWEST_FORECASTS = 10
_INTERNAL = "position", "clock"


def judge_symbol(folds: Sequence[Fold], window: int) -> SymbolBacktest:
    """Return a symbol's scorecard, with the cell of each refit and the warnings about its data."""
    records, symbol = [*map(_record, folds)], folds[0].later.symbol
    columns, attrs = _joined(records), records[0].attrs
    count = np.count_nonzero(columns["regular"] & ~np.isnan(columns["log_return"])) if columns else 0
    if count < _FEWEST_FORECASTS:
        raise InputError(
            f"Only {count} forecasts have an outcome, which is too few to judge. Give more days, or lower --window, "
            "--horizon or --every."
        )
    levels = {percent(level): level for level in folds[0].request.confidence}
    of_windows = (text for record in records for text in record.attrs["warnings"])
    return SymbolBacktest(
        symbol=symbol,
        horizon=attrs["horizon"],
        every=attrs["every"],
        zone=attrs["zone"],
        refits=[record.attrs["refit"] for record in records],
        warnings=[f"{symbol}: {text}" for text in backtest_warnings(folds[0], of_windows, window)],
        scorecard=scorecard(columns, levels, attrs["horizon"]),
    )


def forecasts_of(folds: Sequence[Fold], zoned: bool) -> pd.DataFrame:
    """Return a symbol's forecasts as users get them. Unless they are ``zoned``, times are as on the market's clock."""
    records = [*map(_record, folds)]
    columns, zone = _joined(records), records[0].attrs["zone"]
    time = pd.DatetimeIndex(columns.pop("time").view("M8[ns]"))
    time = time.tz_localize("UTC").tz_convert(zone) if zone else time
    keys = {
        "symbol": folds[0].later.symbol,
        "time": time if zoned else time.tz_localize(None),
        "horizon": columns.pop("horizon"),
    }
    own = [name for name in columns if name not in _INTERNAL]
    return pd.DataFrame(keys | {name: columns[name] for name in sorted(own, key=_column_group)})


def _column_group(name: str) -> int:
    """Order the columns so that each release's stay where they were."""
    if name in (SCALED_VOLUME, "nights_included") or UPPER in name:
        return 2
    return int(name in ("regular", "at_close"))


def _record(fold: Fold) -> Record:
    if (record := read_record(fold.place)) is None:
        raise StoreError(f"{fold.place} is missing or damaged. Run the same command again: it redoes only that part.")
    return record


def _joined(records: Sequence[Record]) -> dict[str, np.ndarray]:
    """Join the folds' columns, with each ``position`` counted from the start of the first fold."""
    before = np.cumsum([0, *(record.attrs["returns"] for record in records)])
    parts = [
        record.arrays
        | {
            "position": record.arrays["position"] + returns,
            "horizon": np.full(len(record.arrays["time"]), record.attrs["horizon"]),
        }
        for record, returns in zip(records, before, strict=False)
        if record.arrays
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
