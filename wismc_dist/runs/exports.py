"""A run's results as ``summary.json``, ``grid.csv`` and labelled arrays."""

import json
from collections.abc import Iterator
from typing import Any, TypedDict

import numpy as np

from wismc_dist.jobs.settings import Cell
from wismc_dist.market.failures import FailureRow, failure_rows
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.forecasts import published, write_forecasts
from wismc_dist.runs.judged_fit import JudgedFit
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Freshness, SymbolStore
from wismc_dist.storage.exports import csv_lines, export, export_parts
from wismc_dist.storage.names import as_text
from wismc_dist.storage.records import Variables

_COLUMNS = *Cell._fields, "mape", "mape_se", "states_used", "levels_used", "replications", "status"


class SymbolSummary(TypedDict):
    """What a summary says of one symbol's data."""

    symbol: str
    first: str  # the first bar's time
    last: str
    bar: str  # the length of a bar
    bars: int  # the number of returns
    days: int
    noisy: bool  # whether there are too few returns to trust a fit
    hours: str | None  # None for bars of a day or longer, and in format 1
    data_hash: str
    notes: list[str]
    warnings: list[str]


class RunSummary(TypedDict):
    """The contents of ``summary.json``. `judged_fits` reads its results and verdicts back."""

    results: list[dict[str, Any]]  # each a recorded `FitResult`, and in a refit its `Drift`
    verdicts: list[dict[str, str | float]]  # one for each result, in the same order
    failures: list[FailureRow]
    waiting: dict[str, str]  # in a refit, by symbol: the flag of one that has too few days
    freshness: dict[str, Freshness]  # in a refit that forecasts, by symbol
    symbols: list[SymbolSummary]
    job: dict[str, Any]
    time: str
    version: str


def summary_of(results: Results) -> RunSummary:
    """Return the contents of ``summary.json``."""
    manifest = results.manifest
    symbols, rows, verdicts = [], [], []
    for store in results.symbols():
        symbols.append(described := _described(results, store))
        analysis = store.analysis()
        drift = manifest.drift.get(store.symbol, {})
        for series in store.entry.fits:
            judged = JudgedFit.of(store.fit(series), analysis, noisy=described["noisy"])
            rows.append({**judged.result.recorded(), **drift.get(series, {})})
            verdicts.append(judged.recorded_verdict())
    return {
        "results": rows,
        "verdicts": verdicts,
        "failures": failure_rows(manifest.failures),
        "waiting": manifest.waiting,
        "freshness": manifest.freshness,
        "symbols": symbols,
        "job": manifest.job,
        "time": manifest.time,
        "version": manifest.version,
    }


def _described(results: Results, store: SymbolStore) -> SymbolSummary:
    data = read_summary(store)
    record = published(results, store)
    assert data.span is not None  # only bare returns have none, and they make no run
    return {
        "symbol": data.symbol,
        "first": data.span.first,
        "last": data.span.last,
        "bar": data.span.bar,
        "bars": data.returns,
        "days": data.span.days,
        "noisy": data.noisy,
        "hours": data.span.hours,
        "data_hash": store.entry.data,
        "notes": [note.text for note in data.notes if not note.warning],
        "warnings": data.warnings + record["warnings"] + record["splits"],
    }


def judged_fits(summary: RunSummary) -> list[JudgedFit]:
    """Join each of a summary's results to its verdict."""
    pairs = zip(summary["results"], summary["verdicts"], strict=True)
    return [JudgedFit.parse(result, verdict) for result, verdict in pairs]


def write_exports(results: Results, summary: RunSummary) -> None:
    """Write the run's CSV files and ``summary.json``, where they are missing or differ."""
    export_parts(results.folder / "grid.csv", lambda: _grid_lines(results))
    write_forecasts(results)
    export(results.folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _grid_lines(results: Results) -> Iterator[str]:
    yield csv_lines([["symbol", "series", *_COLUMNS]])
    for fit in results.fits():
        names = as_text(fit.result.symbol), fit.result.series
        rows = (vars(row) | {"mape": f"{row.mape:.6f}", "mape_se": f"{row.mape_se:.6f}"} for row in fit.grid)
        yield csv_lines([*names, *(row[key] for key in _COLUMNS)] for row in rows)


def grid_arrays(results: Results) -> Variables:
    """Lay the grid out over symbol, series, states, decay and levels, with NaN where nothing was scored.

    Decays that a search added between grid points are left to ``grid.csv``, since each would add a plane, unless a
    refit kept such a cell and scored no other.
    """
    tables = {}
    for fit in results.fits():
        rows = [row for row in fit.grid if row.decay in fit.settings["decay"]] or fit.grid
        table = np.array([[row.states, row.decay, row.levels, row.mape, row.mape_se, row.replications] for row in rows])
        tables[fit.result.symbol, fit.result.series] = table
    symbols, series = (
        {name: at for at, name in enumerate(dict.fromkeys(names))} for names in zip(*tables, strict=True)
    )
    axes = [np.unique(np.concatenate([np.unique(table[:, at]) for table in tables.values()])) for at in range(3)]
    cube = np.full((3, len(symbols), len(series), *map(len, axes)), np.nan)
    for (symbol, name), table in tables.items():
        states, decays, levels = (np.searchsorted(axis, table[:, at]) for at, axis in enumerate(axes))
        cube[:, symbols[symbol], series[name], states, decays, levels] = table[:, 3:].T
    text = np.dtypes.StringDType()
    labels: dict[str, np.ndarray] = {
        "symbol": np.array(list(symbols), text),
        "series": np.array(list(series), text),
        "states": axes[0].astype(int),
        "decay": axes[1],
        "levels": axes[2].astype(int),
    }
    coordinates = {name: ((name,), values) for name, values in labels.items()}
    scores = {name: (tuple(labels), cube[at]) for at, name in enumerate(("mape", "mape_se", "replications"))}
    return {**coordinates, **scores}
