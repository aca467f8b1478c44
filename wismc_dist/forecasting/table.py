"""Forecasts as the table that users get."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.forecaster import Forecaster, Origins
from wismc_dist.jobs.forecast_request import ForecastRequest, percent
from wismc_dist.market.bars import Bars
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.return_law import Risk
from wismc_dist.model.forecasts.volume import VolumeBand
from wismc_dist.storage.tables import with_iso_times


def forecast_table(forecaster: Forecaster, origins: Origins, request: ForecastRequest) -> pd.DataFrame:
    """Return a row for each origin and horizon."""
    horizons = list(dict.fromkeys(map(forecaster.bars_in, request.horizon)))
    by_horizon = []
    for bars in horizons:
        risk = Risk.of(forecaster.return_laws(origins, bars, request.paths, request.seed), request.confidence)
        volume = forecaster.volume(origins.state, bars)
        by_horizon.append(risk_columns(risk, request.confidence) | volume_columns(volume))
    keys = {
        "symbol": forecaster.model.symbol,
        "time": times_of(forecaster.model, origins.bars).repeat(len(horizons)),
        "horizon": np.tile(horizons, len(origins.bars)),
    }
    figures = {name: np.column_stack([own[name] for own in by_horizon]).ravel() for name in by_horizon[0]}
    return pd.DataFrame(keys | figures)


def one_table(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the symbols' tables. Times in different zones are each left on their own market's clock, with no zone."""
    if len({str(table["time"].dt.tz) for table in tables}) > 1:
        tables = [table.assign(time=table["time"].dt.tz_localize(None)) for table in tables]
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
    clock = time_index(bars.clock, None)
    return clock.tz_localize(zone, ambiguous=np.ones(len(bars), bool), nonexistent="shift_forward")


def time_index(time: Ints, zone: str | None) -> pd.DatetimeIndex:
    """Turn nanoseconds into times. With a zone they count from 1970 in UTC, and without one on the market's clock."""
    stamps = pd.DatetimeIndex(time.view("M8[ns]"))
    return stamps.tz_localize("UTC").tz_convert(zone) if zone else stamps
