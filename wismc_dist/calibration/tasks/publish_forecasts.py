"""The task that forecasts from the end of a symbol's data, for a job that publishes forecasts."""

import json
from typing import TYPE_CHECKING, Any

from wismc_dist.fitted.symbol_model import load_fitted, plain_warnings
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.runs.forecasts import forecast_place
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_attrs, write_record

if TYPE_CHECKING:
    import pandas as pd


def publish_forecasts(store: SymbolStore, request: ForecastRequest) -> None:
    """Store the forecasts, and the next day's volume curve if the model has one."""
    if read_attrs(place := forecast_place(store, request.horizon)) is not None:
        return
    tracker = Tracker.of(load_fitted(store))
    forecaster = tracker.forecaster
    table = forecaster.table(tracker.origins(None, None), request).assign(time=tracker.last.stamp(0))
    curve = forecaster.volume_curve(tracker.state.last) if forecaster.has_volume_curve else table[:0]
    curve = curve.assign(time=[time.isoformat() for time in curve["time"]])
    write_record(
        place, {"forecasts": _rows(table), "curve": _rows(curve), "warnings": plain_warnings(forecaster.fitted)}
    )


def _rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return json.loads(table.to_json(orient="records", double_precision=15))
