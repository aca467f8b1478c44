"""Forecasts as the table that users get."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.reach import Reach
from wismc_dist.jobs.forecast_request import ForecastRequest, percent
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.return_law import Risk
from wismc_dist.model.forecasts.volume import VolumeBand
from wismc_dist.storage.tables import with_iso_times


def reaches_of(forecaster: Forecaster, origins: Origins, horizons: Sequence[Horizon]) -> list[Reach]:
    """Find what each horizon covers. Two that mean the same, such as 30 and 30min, count once."""
    distinct = {(forecaster.bars_in(horizon), horizon.closes): horizon for horizon in horizons}
    return [forecaster.reach(origins, horizon) for horizon in distinct.values()]


def forecast_table(
    forecaster: Forecaster, reaches: Sequence[Reach], request: ForecastRequest, with_ends: bool = False
) -> pd.DataFrame:
    """Return a row for each origin and horizon. If one runs to a close, or ``with_ends``, all say what they are for."""
    model, bars = forecaster.model, reaches[0].origins.bars
    with_ends = with_ends or any(reach.closes for reach in reaches)
    by_horizon = []
    for reach in reaches:
        risk = Risk.of(forecaster.return_laws(reach, request.paths, request.seed), request.confidence)
        figures: dict[str, np.ndarray] = risk_columns(risk, request.confidence) | volume_columns(
            forecaster.volume(reach)
        )
        figures |= {"nights_included": nights_included(reach)} | (_end_columns(reach) if with_ends else {})
        by_horizon.append({"horizon": reach.bars, **figures})
    keys = {"symbol": model.symbol, "time": times_of(model, bars).repeat(len(reaches))}
    columns = {name: np.column_stack([own[name] for own in by_horizon]).ravel() for name in by_horizon[0]}
    if with_ends:
        columns["ends"] = on_clock(columns["ends"], None if isinstance(bars, Returns) else model.trading_days.zone)
    return pd.DataFrame(keys | columns)


def nights_included(reach: Reach) -> Ints:
    """Count the nights whose moves each forecast covers. A daily bar holds its own."""
    bars = reach.origins.bars
    return reach.returns if isinstance(bars, Bars) and bars.length >= DAY else reach.nights


def _end_columns(reach: Reach) -> dict[str, np.ndarray]:
    bars = reach.origins.bars
    return {
        "closes": np.full(len(bars), reach.closes),
        "price": bars.price if isinstance(bars, Bars) else np.full(len(bars), np.nan),
        "ends": reach.ends,
    }


def one_table(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the symbols' tables. Times in different zones are each left on their own market's clock, with no zone."""
    if len({str(table["time"].dt.tz) for table in tables}) > 1:
        tables = [
            table.assign(**{name: table[name].dt.tz_localize(None) for name in {"time", "ends"} & {*table}})
            for table in tables
        ]
    return _by_symbol(tables)


def one_table_as_text(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the symbols' tables for a CSV file, where each time can keep its own market's offset."""
    return _by_symbol([with_iso_times(table) for table in tables])


def _by_symbol(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(sorted(tables, key=lambda table: table["symbol"].iloc[0]), ignore_index=True)


def risk_columns(risk: Risk, confidences: Sequence[float]) -> dict[str, Floats]:
    """Name the measures of risk."""
    columns = {"volatility": risk.volatility}
    for at, name in enumerate(map(percent, confidences)):
        columns[f"var_{name}"] = risk.var[:, at]
        columns[f"es_{name}"] = risk.es[:, at]
    return columns


def volume_columns(volume: VolumeBand) -> dict[str, Floats]:
    """Name the median and the band."""
    return {"volume": volume.median, "volume_low": volume.low, "volume_high": volume.high}


def times_of(model: SymbolModel, bars: Bars | Returns) -> pd.Index:
    """Return the times of bars on the market's clock, with its zone if that is known."""
    if isinstance(bars, Returns):
        return time_index(bars.time, bars.zone) if bars.dated else pd.Index(bars.time)
    zone = model.trading_days.zone
    if zone and bars.offset is not None:
        return time_index(bars.time, zone)
    return on_clock(bars.clock, zone)


def on_clock(clock: Ints, zone: str | None) -> pd.DatetimeIndex:
    """Turn nanoseconds on the market's clock into times, with its zone if that is known."""
    times = time_index(clock, None)
    return times.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward") if zone else times


def time_index(time: Ints, zone: str | None) -> pd.DatetimeIndex:
    """Turn nanoseconds into times. With a zone they count from 1970 in UTC, and without one on the market's clock."""
    stamps = pd.DatetimeIndex(time.view("M8[ns]"))
    return stamps.tz_localize("UTC").tz_convert(zone) if zone else stamps
