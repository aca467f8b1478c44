"""A run's results as ``summary.json``, ``grid.csv`` and labelled arrays."""

import csv
import io
from typing import Any

import numpy as np

from wismc_dist.evaluation.verdict import judge
from wismc_dist.jobs.settings import Cell
from wismc_dist.runs.forecasts import published
from wismc_dist.runs.results import Results
from wismc_dist.storage.names import as_text
from wismc_dist.storage.records import Variables

_COLUMNS = *Cell._fields, "mape", "mape_se", "states_used", "levels_used", "replications", "status"


def summary_of(results: Results) -> dict[str, Any]:
    """Return the contents of ``summary.json``."""
    manifest, symbols, rows, verdicts = results.manifest, [], [], []
    for store in results.symbols():
        data = store.series().attrs
        notes = {"notes": [text for text, warning in data["notes"] if not warning]}
        notes["warnings"] = [text for text, warning in data["notes"] if warning] + published(results, store)["warnings"]
        described = {key: data[key] for key in ("symbol", "first", "last", "bar", "bars", "days", "noisy")}
        symbols.append({**described, "hours": data.get("hours"), "data_hash": store.entry.data, **notes})
        analysis = store.analysis()
        for fit in map(store.fit, store.entry.fits):
            rows.append(fit["result"])
            verdicts.append(judge(fit, analysis, data["noisy"]))
    return {
        "results": [row | manifest.drift.get(row["symbol"], {}).get(row["series"], {}) for row in rows],
        "verdicts": verdicts,
        "failures": [failure._asdict() for failure in manifest.failures],
        "waiting": manifest.waiting,
        "symbols": symbols,
        "job": manifest.job,
        "time": manifest.time,
        "version": manifest.version,
    }


def judged_results(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Join each row of a summary's results to its verdict."""
    return [row | verdict for row, verdict in zip(summary["results"], summary["verdicts"], strict=True)]


def write_grid(results: Results) -> None:
    """Write ``grid.csv``, a symbol at a time."""
    with (results.folder / "grid.csv").writing() as file:
        file.write(",".join(["symbol", "series", *_COLUMNS]).encode() + b"\n")
        for fit in results.fits():
            names, text = [as_text(fit["result"]["symbol"]), fit["result"]["series"]], io.StringIO()
            rows = ([f"{row[key]:.6f}" if "mape" in key else row[key] for key in _COLUMNS] for row in fit["grid"])
            csv.writer(text, lineterminator="\n").writerows(names + row for row in rows)
            file.write(text.getvalue().encode())


def grid_arrays(results: Results) -> Variables:
    """Lay the grid out over symbol, series, states, decay and levels, with NaN where nothing was scored.

    Decays that a race added between grid points are left to ``grid.csv``: each would add a plane.
    """
    tables = {}
    for fit in results.fits():
        rows = [row for row in fit["grid"] if row["decay"] in fit["settings"]["decay"]]
        table = np.array([[row[key] for key in (*Cell._fields, "mape", "mape_se", "replications")] for row in rows])
        tables[fit["result"]["symbol"], fit["result"]["series"]] = table
    symbols, series = (
        {name: at for at, name in enumerate(dict.fromkeys(names))} for names in zip(*tables, strict=True)
    )
    axes = [np.unique(np.concatenate([np.unique(table[:, at]) for table in tables.values()])) for at in range(3)]
    cube = np.full((3, len(symbols), len(series), *map(len, axes)), np.nan)
    for (symbol, name), table in tables.items():
        states, decays, levels = (np.searchsorted(axis, table[:, at]) for at, axis in enumerate(axes))
        cube[:, symbols[symbol], series[name], states, decays, levels] = table[:, 3:].T
    text = np.dtypes.StringDType()
    labels = (
        np.array(list(symbols), text),
        np.array(list(series), text),
        axes[0].astype(int),
        axes[1],
        axes[2].astype(int),
    )
    dimensions = "symbol", "series", *Cell._fields
    variables: dict[str, Any] = {name: ((name,), values) for name, values in zip(dimensions, labels, strict=True)}
    return variables | {name: (dimensions, cube[at]) for at, name in enumerate(("mape", "mape_se", "replications"))}
