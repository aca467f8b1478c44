"""Forecasts from a run, for one symbol or a batch, as a Dask graph."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import load_model
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.table import forecast_table, reaches_of
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import Every, ForecastRequest
from wismc_dist.jobs.job import Job, in_layout
from wismc_dist.market.bar_names import owner_of, stands_for
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import in_sequence
from wismc_dist.market.failures import Failure
from wismc_dist.market.ingest import bars_in
from wismc_dist.market.splits import splits_of
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.location import Location

_BARS_PER_TASK = 60_000_000  # simulated, in about a second
Wanted = tuple[SymbolStore, Source | None]  # a symbol, and its new bars


class Forecasts(NamedTuple):
    """A symbol's table, and the warnings about it."""

    table: pd.DataFrame
    warnings: list[str]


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
    found = [market.put(item) if isinstance(item, Bars) else item for item in bars_in(inputs, reading, notes)]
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


def _without_model(source: Source, asked: Collection[str], calibrated: Collection[str], run: Location) -> Failure:
    if owner := owner_of(source, calibrated):
        problem = f"These are bars of {owner}, which --symbol leaves out. Give --symbol {owner}, or other bars."
    else:
        unnamed = any(stands_for(source, symbol) for symbol in asked)
        remedy = "Name the file after its symbol." if unnamed else "Leave them out, or calibrate that symbol."
        problem = f"These are bars of {source.symbol}, of which {run} has no model. {remedy}"
    return Failure.of(source.symbol, source.origin, InputError(problem))


def forecast_flow(store: SymbolStore, source: Source | None, request: ForecastRequest) -> Flow:
    """Return a symbol's `Forecasts`, or its failure."""
    try:
        ((count, step, warnings),) = yield [Task(survey_origins, (store, source, request))]
        parts = (slice(first, first + step) for first in range(0, count, step))
        tables = yield [
            Task(forecast_some, (store, source, request, some), min(step, count - some.start) / count) for some in parts
        ]
    except StoreError:
        raise
    except WismcError as error:
        return Failure.of(store.symbol, "", error)
    return Forecasts(pd.concat(tables), warnings)


def survey_origins(store: SymbolStore, source: Source | None, request: ForecastRequest) -> tuple[int, int, list[str]]:
    """Return the number of forecasts, how many make a task, and the warnings."""
    tracker, origins, warnings = _origins(store, source, request.every)
    bars = request.paths * sum(map(tracker.forecaster.bars_in, request.horizon))
    of_days = coming_days.for_forecasts(tracker.forecaster, reaches_of(tracker.forecaster, origins, request.horizon))
    return len(origins.bars), max(_BARS_PER_TASK // bars, 1), warnings + [f"{store.symbol}: {text}" for text in of_days]


def forecast_some(store: SymbolStore, source: Source | None, request: ForecastRequest, some: slice) -> pd.DataFrame:
    """Forecast from some of the origins."""
    tracker, origins, _ = _origins(store, source, request.every)
    reaches = reaches_of(tracker.forecaster, origins.take(some), request.horizon)
    return forecast_table(tracker.forecaster, reaches, request)


@lru_cache(maxsize=4)
def _origins(store: SymbolStore, source: Source | None, every: Every | None) -> tuple[Tracker, Origins, list[str]]:
    tracker, warnings = Tracker.of(load_model(store)), list[str]()
    given = None
    if source:
        tracker, given, warnings = tracker.given(source.load(), source.splits)
    return tracker, tracker.origins(given, every), plain_warnings.for_forecasts(tracker.model.summary) + warnings
