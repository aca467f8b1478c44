"""The task that forecasts from the end of a symbol's data, for a job that publishes forecasts."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import load_model
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.horizon_bars import horizon_bars, pace_of
from wismc_dist.forecasting.table import forecast_table, reaches_of
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_curve import has_volume_curve, volume_curve
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.days import read_days
from wismc_dist.runs.forecasts import forecast_place
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_attrs, write_record

if TYPE_CHECKING:
    import pandas as pd


def check_horizons(store: SymbolStore, horizons: Sequence[Horizon]) -> None:
    """Refuse horizons that a symbol's prepared data cannot serve, before any search is spent on it."""
    if "returns" not in store.entry.fits:
        raise InputError("Forecasts need a model of returns. Give --series returns,volume, or leave out --forecast.")
    summary = read_summary(store)
    pace = pace_of(read_days(store)[0], summary.seasonal)
    for horizon in horizons:
        horizon_bars(horizon, pace, summary)


def publish_forecasts(store: SymbolStore, request: ForecastRequest) -> None:
    """Store the forecasts, and the next day's volume curve if the model has one."""
    place = forecast_place(store, [horizon.written for horizon in request.horizon])
    if read_attrs(place) is not None:
        return
    tracker = Tracker.of(load_model(store))
    forecaster = tracker.forecaster
    reaches = reaches_of(forecaster, tracker.origins(), request.horizon)
    table = forecast_table(forecaster, reaches, request)
    curve = volume_curve(tracker) if has_volume_curve(forecaster) else table[:0]
    warnings = plain_warnings.for_forecasts(tracker.model.summary)
    warnings += coming_days.for_forecasts(forecaster, reaches)
    if has_volume_curve(forecaster):
        warnings += [text for text in coming_days.for_volume_curve(tracker) if text not in warnings]
    write_record(place, {"forecasts": _rows(table), "curve": _rows(curve), "warnings": warnings})


def _rows(table: "pd.DataFrame") -> list[dict[str, str | float | None]]:
    table = table.assign(
        **{name: [time.isoformat() for time in table[name]] for name in ("time", "ends") if name in table}
    )
    return json.loads(table.to_json(orient="records", double_precision=15))
