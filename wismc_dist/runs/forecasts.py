"""The forecasts that a run publishes: a record for each symbol, and two CSV files for them all."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, TypedDict, cast

from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.exports import csv_lines, export_parts
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text, digest

_Table = Literal["forecasts", "curve"]
FILES: dict[_Table, str] = {"forecasts": "forecasts.csv", "curve": "volume_curves.csv"}


class Published(TypedDict):
    """A symbol's ``forecast-…`` record. Its tables are lists of rows, whose columns depend on the model."""

    forecasts: list[dict[str, str | float | None]]  # a row for each horizon
    curve: list[dict[str, str | float | None]]  # the next day's volume, with a row for each bar
    warnings: list[str]


def forecast_place(store: SymbolStore, horizons: Sequence[int | str]) -> Location:
    """Return where a symbol's record lies."""
    return store.place / f"forecast-{digest(store.entry.analysis, horizons)}"


def published(results: Results, store: SymbolStore) -> Published:
    """Return a symbol's ``forecasts`` and volume ``curve`` as rows, and their ``warnings``. All may be empty."""
    if not (horizons := results.manifest.job.get("forecast")):
        return {"forecasts": [], "curve": [], "warnings": []}
    return cast(Published, store.attrs(forecast_place(store, horizons)))


def write_forecasts(results: Results) -> None:
    """Write both files, if the job asks for forecasts."""
    for table, name in FILES.items() if results.manifest.job.get("forecast") else ():
        export_parts(results.folder / name, partial(_lines, results, table))


def remove_forecasts(folder: Location) -> None:
    """Delete both files."""
    for name in FILES.values():
        (folder / name).remove()


def _lines(results: Results, table: _Table) -> Iterator[str]:
    """Yield a table a symbol at a time. In a refit, each row ends with the session that it is for, and its status."""
    has_header = False
    for store in results.symbols():
        own = {"symbol": as_text(store.symbol)}
        if freshness := results.manifest.freshness.get(store.symbol):
            own |= {"session": freshness["session"], "status": freshness["status"]}
        if rows := [row | own for row in published(results, store)[table]]:
            yield ("" if has_header else csv_lines(rows[:1])) + csv_lines(row.values() for row in rows)
            has_header = True
