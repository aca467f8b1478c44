"""The forecasts that a run publishes: a record for each symbol, and two CSV files for them all."""

import csv
import io
from collections.abc import Sequence
from typing import Literal, TypedDict, cast

from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text, digest

_FILES: dict[Literal["forecasts", "curve"], str] = {"forecasts": "forecasts.csv", "curve": "volume_curves.csv"}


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
    """Write both files, a symbol at a time, if the job asks for forecasts."""
    for key, name in _FILES.items():
        if not results.manifest.job.get("forecast"):
            continue
        with (results.folder / name).writing() as file:
            for rows in filter(None, (published(results, store)[key] for store in results.symbols())):
                writer = csv.writer(text := io.StringIO(), lineterminator="\n")
                writer.writerows([] if file.tell() else [rows[0]])
                writer.writerows((row | {"symbol": as_text(str(row["symbol"]))}).values() for row in rows)
                file.write(text.getvalue().encode())
