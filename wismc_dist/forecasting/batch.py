"""Forecasts from a run, for one symbol or a batch, as a Dask graph."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.fitted import plain_warnings
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.new_bars import follow
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.session_ends import next_closes, with_daily_ends
from wismc_dist.forecasting.table import forecast_table, reaches_of
from wismc_dist.forecasting.tracker import Data, Tracker
from wismc_dist.jobs.forecast_request import Every, ForecastRequest
from wismc_dist.jobs.job import Job, in_layout
from wismc_dist.market.bar_names import owner_of, stands_for
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import in_sequence
from wismc_dist.market.failures import Failure
from wismc_dist.market.ingest import bars_in
from wismc_dist.market.sessions.moments import elapsed
from wismc_dist.market.splits import splits_of
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.forecast_figures import HorizonKey, leaves_out_nights
from wismc_dist.runs.results import Results
from wismc_dist.runs.status import is_stale
from wismc_dist.runs.store import Freshness, SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.location import Location

_BARS_PER_TASK = 60_000_000  # simulated, in about a second
_IF_STALE = "Run the refit, or give the bars since then."
Wanted = tuple[SymbolStore, Source | None]  # a symbol, and its new bars


class Forecasts(NamedTuple):
    """A symbol's forecasts, and the warnings about them."""

    symbol: str
    described: pd.DataFrame  # the table, with all that says what each row is for
    warnings: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """The columns that `Fit.forecast` gives."""
        last = "ends" if self.described["closes"].any() else "nights_included"
        return self.described.loc[:, :last]


class FreshnessCheck(NamedTuple):
    """What tells whether the forecasts from a refit's run are fresh."""

    moment: datetime
    freshness: Freshness | None  # as the refit found it, if its job forecasts


def stage_inputs(
    results: Results, symbol: str | None, inputs: Sequence[Location], layout: Mapping[str, Any], scratch: Location
) -> tuple[list[Wanted], list[Failure]]:
    """Read new bars with the run's options and a ``layout``, store them for the workers, and match them up."""
    stores = {store.symbol: store for store in ([results.symbol(symbol)] if symbol else results.symbols())}
    if not inputs:
        return [(store, None) for store in stores.values()], []
    only = next(iter(stores)) if len(stores) == 1 else None
    reading = in_layout(Job(**results.manifest.job).reading_for(only or ""), layout)
    market = MarketStore.create(scratch)
    notes = (note for store in stores.values() for note in read_summary(store).notes)
    read = bars_in(inputs, reading.without_splits, notes)
    found = [market.put(item) if isinstance(item, Bars) else item for item in read]
    calibrated = {store.symbol for store in results.symbols()}
    owned = defaultdict[str, list[Source | Failure]](list)
    for item in found:
        owned[owner_of(item, calibrated) or item.symbol].append(item)
    if only and len(found) == 1 and not owned.keys() & calibrated:  # the model says whether they can be its own
        owned = defaultdict(list, {only: found})

    wanted: list[Wanted] = []
    failures: list[Failure] = []
    for name in [symbol] if symbol and symbol in owned else owned:
        sources = [item for item in owned[name] if isinstance(item, Source)]
        if unread := [item for item in owned[name] if isinstance(item, Failure)]:
            failures += unread
        elif name not in stores:
            failures.append(_without_model(sources[0], stores, calibrated, results.folder))
        else:
            try:
                source = market.put(in_sequence([own.load() for own in sources])) if sources[1:] else sources[0]
                wanted.append((stores[name], replace(source, splits=splits_of(name, reading.splits))))
            except InputError as error:
                failures.append(Failure.of(name, "", error))
    return wanted, failures


def left_out(results: Results) -> list[str]:
    """Name the symbols of a run's job that have no model, and say why."""
    lacking = results.manifest.lacking.items()
    return [f"{symbol} has no model in this run, and so no forecast. {reason}" for symbol, reason in lacking]


def _without_model(source: Source, asked: Collection[str], calibrated: Collection[str], run: Location) -> Failure:
    if owner := owner_of(source, calibrated):
        problem = f"These are bars of {owner}, which --symbol leaves out. Give --symbol {owner}, or other bars."
    else:
        unnamed = any(stands_for(source, symbol) for symbol in asked)
        remedy = "Name the file after its symbol." if unnamed else "Leave them out, or calibrate that symbol."
        problem = f"These are bars of {source.symbol}, of which {run} has no model. {remedy}"
    return Failure.of(source.symbol, source.origin, InputError(problem))


def forecast_flow(
    store: SymbolStore, source: Source | None, request: ForecastRequest, check: FreshnessCheck | None
) -> Flow:
    """Return a symbol's `Forecasts`, or its failure. Those from a refit's run have a ``check``, and get a status."""
    try:
        ((count, step, warnings),) = yield [Task(survey_origins, (store, source, request, check))]
        parts = (slice(first, first + step) for first in range(0, count, step))
        tables = yield [
            Task(forecast_some, (store, source, request, check, some), min(step, count - some.start) / count)
            for some in parts
        ]
    except StoreError:
        raise
    except WismcError as error:
        return Failure.of(store.symbol, "", error)
    table = pd.concat(tables)
    if check and (last := table.iloc[-1])["status"] == "stale":
        warnings = [f"{store.symbol}: its forecasts from {last['time'].isoformat()} are stale. {_IF_STALE}", *warnings]
    return Forecasts(store.symbol, table, warnings)


def survey_origins(
    store: SymbolStore, source: Source | None, request: ForecastRequest, check: FreshnessCheck | None
) -> tuple[int, int, list[str]]:
    """Return the number of forecasts, how many make a task, and the warnings."""
    tracker, origins, warnings = _origins(store, source, request.every, in_refit=check is not None)
    bars = request.paths * sum(map(tracker.forecaster.bars_in, request.horizon))
    of_days = coming_days.for_forecasts(tracker.forecaster, reaches_of(tracker.forecaster, origins, request.horizon))
    return len(origins.bars), max(_BARS_PER_TASK // bars, 1), warnings + [f"{store.symbol}: {text}" for text in of_days]


def forecast_some(
    store: SymbolStore, source: Source | None, request: ForecastRequest, check: FreshnessCheck | None, some: slice
) -> pd.DataFrame:
    """Forecast from some of the origins, and say of each row what it is for."""
    tracker, origins, _ = _origins(store, source, request.every, in_refit=check is not None)
    forecaster, origins = tracker.forecaster, origins.take(some)
    reaches = reaches_of(forecaster, origins, request.horizon)
    table = with_daily_ends(forecast_table(forecaster, reaches, request, with_ends=True), tracker.model)
    names = {HorizonKey.of(own.closes, forecaster.bars_in(own)): str(own.written) for own in request.horizon}
    table["horizon_name"] = [names[key] for key in map(HorizonKey.of, table["closes"], table["horizon"])]
    table["leaves_out_nights"] = list(map(leaves_out_nights, table["closes"], table["nights_included"]))
    if check:
        table["status"] = np.where(_are_stale(forecaster, origins, check), "stale", "fresh").repeat(len(reaches))
    return table


def _are_stale(forecaster: Forecaster, origins: Origins, check: FreshnessCheck) -> list[bool]:
    """Judge the run's own last bar as its refit did, and any other by whether its session is over."""
    last_of_run = forecaster.model.bars.time[-1]
    return [
        is_stale(check.freshness, check.moment)
        if check.freshness and time == last_of_run
        else elapsed(close.to_pydatetime(), check.moment) >= timedelta()
        for time, close in zip(origins.bars.time, next_closes(forecaster, origins), strict=True)
    ]


def tracked(store: SymbolStore, source: Source | None) -> tuple[Tracker, Data | None, list[str]]:
    """Load a symbol's model and follow any new bars. Return those bars too, and the warnings about them."""
    tracker = Tracker.of_run(store)
    return follow(tracker, replace(source, splits=()).load(), source.splits) if source else (tracker, None, [])


@lru_cache(maxsize=4)
def _origins(
    store: SymbolStore, source: Source | None, every: Every | None, in_refit: bool
) -> tuple[Tracker, Origins, list[str]]:
    tracker, given, warnings = tracked(store, source)
    origins = tracker.origins(given, every)
    if in_refit:  # whose window ends with a complete day
        origins = origins._replace(day_over=origins.day_over | (origins.bars.time == tracker.model.bars.time[-1]))
    return tracker, origins, plain_warnings.for_forecasts(tracker.model.summary) + warnings
