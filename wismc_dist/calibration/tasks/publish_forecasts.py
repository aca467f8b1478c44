"""The task that forecasts from the end of a symbol's data, for a job that publishes forecasts."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.corrections import read_corrections, write_corrections
from wismc_dist.forecasting.horizon_bars import horizon_bars, pace_of
from wismc_dist.forecasting.json_rows import json_rows
from wismc_dist.forecasting.session_ends import with_daily_ends
from wismc_dist.forecasting.table import forecast_table, reaches_of
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_curve import has_volume_curve, volume_curve
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import USUAL_CONFIDENCE, Job
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.likely_splits import likely_splits
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.splits import split_name
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.days import read_days
from wismc_dist.runs.forecasts import Published, Row, forecast_place
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_attrs, write_record

logger = logging.getLogger(__name__)
_RECENT = 31 * DAY  # about the longest memory of a forecast of volume
_NEWS = 4 * DAY  # over a weekend


class Publication(NamedTuple):
    """The forecasts that a job publishes."""

    request: ForecastRequest
    day_over: bool  # whether the data is known to end with a complete day, as a refit's window does

    @classmethod
    def of(cls, job: Job, *, day_over: bool) -> "Publication | None":
        """Return what a job publishes, if anything."""
        if request := job.published_request():
            return cls(request, day_over)
        if job.confidence != USUAL_CONFIDENCE:
            logger.warning("The job has a confidence but no forecast, so it publishes no VaR. Give it a forecast.")
        return None


def check_horizons(store: SymbolStore, horizons: Sequence[Horizon]) -> None:
    """Refuse horizons that a symbol's prepared data cannot serve, before any search is spent on it."""
    if "returns" not in store.entry.fits:
        raise InputError("Forecasts need a model of returns. Give --series returns,volume, or leave out --forecast.")
    summary = read_summary(store)
    days, _ = read_days(store)
    pace = pace_of(days, Timetable.of(days) if summary.seasonal else None)
    for horizon in horizons:
        horizon_bars(horizon, pace, summary)


def publish_forecasts(store: SymbolStore, publication: Publication, seed: int, last_fit: SymbolStore | None) -> None:
    """Store the forecasts, what they learnt, and the next day's volume curve if the model has one.

    A cell that was kept from the ``last_fit`` with no search may keep what that learnt, too.
    """
    request = publication.request.model_copy(update={"seed": seed})
    place = forecast_place(store, [horizon.written for horizon in request.horizon], request.confidence)
    if read_attrs(place) is not None:
        return
    tracker = Tracker.of_run(store)
    forecaster = tracker.forecaster
    if last_fit and not forecaster.stored.basis and store.fit("returns").was_kept:
        forecaster.inherit(read_corrections(last_fit))
    origin = tracker.at_close() if publication.day_over else tracker.origins()
    reaches = reaches_of(forecaster, origin, request.horizon)
    table = with_daily_ends(forecast_table(forecaster, reaches, request, with_ends=True), tracker.model)
    curve, of_curve = _curve(tracker)
    warnings = plain_warnings.for_forecasts(tracker.model.summary) + coming_days.for_forecasts(forecaster, reaches)
    record: Published = {
        "forecasts": json_rows(table),
        "curve": curve,
        "warnings": list(dict.fromkeys(warnings + of_curve)),
        "splits": _recent_splits(tracker.model.trading_days.bars),
    }
    write_corrections(store, forecaster.corrections())
    write_record(place, dict(record))


def _curve(tracker: Tracker) -> tuple[list[Row], list[str]]:
    """Return the next day's volume curve, and the warnings about that day."""
    if not has_volume_curve(tracker.forecaster):
        return [], []
    return json_rows(volume_curve(tracker)), coming_days.for_volume_curve(tracker)


def _recent_splits(bars: Bars) -> list[str]:
    listed = [
        f"The price and the volume are in the new shares of the {split_name(ratio)} split on {date}."
        for date, time, ratio in bars.adjustments
        if ratio != 1 and bars.time[-1] - time <= _NEWS
    ]
    return listed + [
        f"A likely {split_name(split.ratio)} split on {bars.stamp(split.row)[:10]} took the price from "
        f"{bars.price[split.row - 1]:,.6g} to {bars.price[split.row]:,.6g}. Forecasts to a close, and their outcomes, "
        "leave that move out. Earlier volumes count the old shares, so the forecast of volume may be off."
        for split in likely_splits(bars)
        if bars.time[-1] - bars.time[split.row] <= _RECENT
    ]
