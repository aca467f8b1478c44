"""Forecasts from a run, for one symbol or a batch, as a Dask graph."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.fitted.symbol_model import load_fitted, plain_warnings
from wismc_dist.forecasting.forecaster import Origins
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import Job, in_layout
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import stands_for
from wismc_dist.market.failures import Failure
from wismc_dist.market.ingest import bars_in
from wismc_dist.market.returns import Returns
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.location import Location

_BARS_PER_TASK = 60_000_000  # simulated, in about a second
_FAN, _FAN_STEPS = (0.01, 0.05, 0.25, 0.75, 0.95, 0.99), 8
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
    reading, market = (
        in_layout(Job(**results.manifest.job).reading_for(only or ""), layout),
        MarketStore.create(scratch),
    )
    notes = (text for store in stores.values() for text, _ in store.series().attrs["notes"])
    found = [market.put(item) if isinstance(item, Bars) else item for item in bars_in(inputs, reading, notes)]
    if only and len(found) == 1 and isinstance(found[0], Source):  # the model says whether they can be its own
        return [(stores[only], found[0])], []
    if symbol and any(item.symbol == symbol for item in found):
        found = [item for item in found if item.symbol == symbol]
    wanted: list[Wanted] = []
    failures = [item for item in found if isinstance(item, Failure)]
    for source in (item for item in found if isinstance(item, Source)):
        if source.symbol in stores:
            wanted.append((stores[source.symbol], source))
        else:
            unnamed = any(stands_for(source.symbol, name) for name in stores)
            remedy = "Name the file after its symbol." if unnamed else "Leave them out, or calibrate that symbol."
            problem = InputError(f"These are bars of {source.symbol}, of which {results.folder} has no model. {remedy}")
            failures.append(Failure.of(source.symbol, source.origin, problem))
    return wanted, failures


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
    return len(origins.bars), max(_BARS_PER_TASK // bars, 1), warnings


def forecast_some(store: SymbolStore, source: Source | None, request: ForecastRequest, some: slice) -> pd.DataFrame:
    """Forecast from some of the origins."""
    tracker, (bars, standings), _ = _origins(store, source, request.every)
    return tracker.forecaster.table(Origins(bars.take(some), standings.take(some)), request)


@lru_cache(maxsize=4)
def _origins(store: SymbolStore, source: Source | None, every: int | None) -> tuple[Tracker, Origins, list[str]]:
    tracker, warnings = Tracker.of(load_fitted(store)), list[str]()
    given = tracker.admitted(source.load()) if source else None
    if given is not None:
        tracker, warnings = tracker.moved_on(given)
    return tracker, tracker.origins(given, every), plain_warnings(tracker.forecaster.fitted) + warnings


def one_table(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the symbols' tables. Times in different zones are each left on their own market's clock, with no zone."""
    if len({str(table["time"].dt.tz) for table in tables}) > 1:
        tables = [table.assign(time=table["time"].dt.tz_localize(None)) for table in tables]
    return pd.concat(sorted(tables, key=lambda table: table["symbol"].iloc[0]), ignore_index=True)


def fan_of(tracker: Tracker, request: ForecastRequest) -> dict[str, Any]:
    """Return the latest log prices, and the quantiles of the return to some bars ahead, all from the last price."""
    forecaster, origins = tracker.forecaster, tracker.origins(None, None)
    horizon = forecaster.bars_in(request.horizon[0])
    steps = np.unique(np.ceil(horizon * np.linspace(0, 1, _FAN_STEPS + 1)[1:] ** 2).astype(int))
    recent = tracker.known().take(slice(-2 * horizon - 1, None))
    level = recent.value.cumsum() if isinstance(recent, Returns) else np.log(recent.price)
    quantiles = [forecaster.risk(origins, step, request, np.array(_FAN)).quantiles[0] for step in steps.tolist()]
    return {
        "title": f"{forecaster.fitted.symbol} from {recent.stamp(-1).replace('T', ' ')[:16]}",
        "past": level - level[-1],
        "bars": np.append(0, steps),
        "quantiles": dict(zip(_FAN, np.vstack([np.zeros(len(_FAN)), *quantiles]).T, strict=True)),
    }
