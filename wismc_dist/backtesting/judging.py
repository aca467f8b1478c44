"""Joining a symbol's folds, and judging their forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wismc_dist.backtesting.data_warnings import backtest_warnings
from wismc_dist.backtesting.folds import Fold
from wismc_dist.errors import InputError, StoreError
from wismc_dist.evaluation.coverage import UPPER
from wismc_dist.evaluation.scorecard import SCALED_VOLUME, Columns, scorecard
from wismc_dist.forecasting.table import on_clock, time_index
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.market.bars import DAY
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.runs.backtest_summary import SymbolBacktest
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import Record, read_record

_FEWEST_FORECASTS = 10
_NEARLY_A_DAY = 0.9
_FEWEST_NIGHTS = 0.1  # the share of the days that follow a break: fewer are outages
_INTERNAL = "position", "clock"
_OF_CLOSES = "closes", "price", "ends"
_A_SECOND = 1 / 86_400  # in days: a bar that ends at midnight belongs to the day before


def judge_symbol(folds: Sequence[Fold], window: int) -> SymbolBacktest:
    """Return a symbol's scorecard, with the cell of each refit and the warnings about its data."""
    records, symbol = [stored_record(fold.place) for fold in folds], folds[0].bars.symbol
    columns, attrs = joined_columns(records), records[0].attrs
    closes, settings = folds[0].request.horizon[0].closes, folds[0].plan.settings
    require_outcomes(columns, closes)
    data = TradingDays(shape(folds[0].whole.load(), settings), settings)
    horizon = closes or attrs["horizon"]  # counted as the positions are
    columns["date"] = _end_dates(columns, horizon, last=data.bars.clock[-1] / DAY)
    levels = {percent(level): level for level in folds[0].request.confidence}
    of_windows = (text for record in records for text in record.attrs["warnings"])
    return SymbolBacktest(
        symbol=symbol,
        horizon=attrs["horizon"],
        every=attrs["every"],
        zone=attrs["zone"],
        refits=[record.attrs["refit"] for record in records],
        warnings=[f"{symbol}: {text}" for text in backtest_warnings(folds[0], data.bars, of_windows, window)],
        scorecard=scorecard(columns, levels, horizon, days=days_in(horizon, columns)),
        closes=closes,
        leaves_out_nights=not closes and _has_nights(data),
    )


def require_outcomes(columns: Columns, closes: int) -> None:
    """Refuse to judge on next to no outcomes."""
    count = np.count_nonzero(columns["regular"] & ~np.isnan(columns["log_return"])) if columns else 0
    if count < _FEWEST_FORECASTS:
        flags = "--window or --horizon" if closes else "--window, --horizon or --every"
        raise InputError(
            f"Only {count} forecasts have an outcome, which is too few to judge. Give more days, or lower {flags}."
        )


def _end_dates(columns: Columns, horizon: int, last: float) -> np.ndarray:
    """Date each outcome by the first close that does not come before its end, or else by the ``last`` bar."""
    at_close = columns["at_close"]
    close = np.searchsorted(columns["position"][at_close], columns["position"] + horizon)
    clock = np.append(columns["clock"][at_close], last)[close]
    return np.floor(clock - _A_SECOND).astype(np.int64).astype("M8[D]")


def days_in(horizon: int, columns: Columns) -> int:
    """Count the usual days in a horizon, to the nearest one. One that is clearly under a day has none."""
    lengths = np.diff(columns["position"][columns["at_close"]])
    days = horizon / max(np.median(lengths), 1) if len(lengths) else 0.0
    return round(days) if days >= _NEARLY_A_DAY else 0


def _has_nights(data: TradingDays) -> bool:
    """Whether trading stops between two days. A market that only closes for the weekend has nights too."""
    schedule = data.days.schedule
    return bool(schedule.after_break[1:][np.diff(schedule.day) > 0].mean() >= _FEWEST_NIGHTS)


def forecasts_of(folds: Sequence[Fold], zoned: bool) -> pd.DataFrame:
    """Return a symbol's forecasts as users get them. Unless they are ``zoned``, times are as on the market's clock."""
    records = [stored_record(fold.place) for fold in folds]
    columns, zone = joined_columns(records), records[0].attrs["zone"]
    time = time_index(columns.pop("time"), zone)
    keys = {
        "symbol": folds[0].bars.symbol,
        "time": time if zoned else time.tz_localize(None),
        "horizon": columns.pop("horizon"),
    }
    own = [name for name in columns if name not in _INTERNAL]
    table = pd.DataFrame(keys | {name: columns[name] for name in sorted(own, key=_column_group)})
    return table.assign(ends=on_clock(columns["ends"], zone if zoned else None)) if "ends" in columns else table


def _column_group(name: str) -> int:
    """Order the columns so that each release's stay where they were."""
    if name in _OF_CLOSES:
        return 3
    if name in (SCALED_VOLUME, "nights_included") or UPPER in name:
        return 2
    return int(name in ("regular", "at_close"))


def stored_record(place: Location) -> Record:
    """Read a fold's forecasts."""
    if (record := read_record(place)) is None:
        raise StoreError(f"{place} is missing or damaged. Run the same command again: it redoes only that part.")
    return record


def joined_columns(records: Sequence[Record]) -> dict[str, np.ndarray]:
    """Join the folds' columns, with each ``position`` counted from the start of the first fold.

    A fold that was stored before a column was added lacks it, and then the result does.
    """
    before = np.cumsum([0, *(record.attrs["returns"] for record in records)])
    parts = [
        {"horizon": np.full(len(record.arrays["time"]), record.attrs["horizon"])}  # at closes, each row has its own
        | record.arrays
        | {"position": record.arrays["position"] + returns}
        for record, returns in zip(records, before, strict=False)
        if record.arrays
    ]
    shared = [name for name in parts[0] if all(name in part for part in parts)] if parts else []
    return {name: np.concatenate([part[name] for part in parts]) for name in shared}
