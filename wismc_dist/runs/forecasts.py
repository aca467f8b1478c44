"""The forecasts that a run publishes: a record for each symbol, and two CSV files for them all."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypedDict, cast

from wismc_dist.jobs.job import USUAL_CONFIDENCE
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Freshness, SymbolStore
from wismc_dist.storage.exports import csv_lines, export_parts
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text, digest

Row = dict[str, str | float | None]
Table = Literal["forecasts", "curve"]
FILES: dict[Table, str] = {"forecasts": "forecasts.csv", "curve": "volume_curves.csv"}
# These keep their places in every file, whatever the job asks for.
FIRST_COLUMNS: dict[Table, tuple[str, ...]] = {
    "forecasts": (
        *("symbol", "time", "horizon", "volatility"),
        *("var_95", "es_95", "var_99", "es_99"),
        *("volume", "volume_low", "volume_high"),
    ),
    "curve": ("symbol", "time", "volume", "share"),
}
FRESHNESS_COLUMNS = "session", "status"
REACH_COLUMNS = "nights_included", "closes", "price", "ends"


class Published(TypedDict):
    """A symbol's ``forecast-…`` record. Its tables are lists of rows, whose columns depend on the model."""

    forecasts: list[Row]  # a row for each horizon
    curve: list[Row]  # the next day's volume, with a row for each bar
    warnings: list[str]
    splits: list[str]  # a warning for each recent split, listed or likely


def forecast_place(store: SymbolStore, horizons: Sequence[int | str], confidence: Sequence[float]) -> Location:
    """Return where a symbol's record lies. With the usual confidence and no ranges, its hash is that of format 2."""
    levels = () if tuple(confidence) == USUAL_CONFIDENCE else (confidence,)
    ranges = (store.entry.ranges,) if store.entry.ranges else ()
    return store.place / f"forecast-{digest(store.entry.analysis, horizons, *levels, *ranges)}"


def published(results: Results, store: SymbolStore) -> Published:
    """Return a symbol's record, with what an earlier release did not store. All its parts may be empty."""
    return published_for(results.manifest.job, store)


def published_for(job: Mapping[str, Any], store: SymbolStore) -> Published:
    """Return that record, given the ``forecast`` and the ``confidence`` of a job as a manifest holds it."""
    if not (horizons := job.get("forecast")):
        return {"forecasts": [], "curve": [], "warnings": [], "splits": []}
    place = forecast_place(store, horizons, job.get("confidence", USUAL_CONFIDENCE))
    record = cast(Published, {"splits": []} | store.attrs(place))
    if "ends" not in record["forecasts"][0]:
        record["forecasts"] = _completed(record["forecasts"], store)
    return record


def _completed(rows: Iterable[Row], store: SymbolStore) -> list[Row]:
    """Add the `REACH_COLUMNS` to rows from before any horizon ran to a close. A daily bar holds its night."""
    data = read_summary(store)
    is_daily = data.span and not data.span.intraday
    return [
        row
        | {"nights_included": row["horizon"] if is_daily else 0, "closes": 0, "price": data.last_price, "ends": None}
        for row in rows
    ]


def write_forecasts(results: Results) -> None:
    """Write both files, if the job asks for forecasts. In a refit, each row gives its session and its status."""
    freshness = results.manifest.freshness
    for table, name in FILES.items() if results.manifest.job.get("forecast") else ():
        rows = partial(rows_by_symbol, results, table, freshness)
        export_rows(results.folder / name, columns_of(table, in_refit=bool(freshness)), rows)


def remove_forecasts(folder: Location) -> None:
    """Delete both files."""
    for name in FILES.values():
        (folder / name).remove()


def columns_of(table: Table, *, in_refit: bool) -> tuple[str, ...]:
    """Name the columns that a file always has, in the order in which releases added them."""
    return (
        *FIRST_COLUMNS[table],
        *(FRESHNESS_COLUMNS if in_refit else ()),
        *(REACH_COLUMNS if table == "forecasts" else ()),
    )


def rows_by_symbol(results: Results, table: Table, freshness: Mapping[str, Freshness]) -> Iterator[list[Row]]:
    """Yield a table a symbol at a time."""
    for store in results.symbols():
        own = freshness.get(store.symbol)
        state: Row = {"session": own["session"], "status": own["status"]} if own else {}
        yield [row | state for row in published(results, store)[table]]


def export_rows(place: Location, first: Sequence[str], parts: Callable[[], Iterable[list[Row]]]) -> None:
    """Write a CSV file with some ``first`` columns, and then all others that any row has."""
    others = (name for rows in parts() for row in rows[:1] for name in row)
    columns = list(dict.fromkeys([*first, *others]))

    def lines() -> Iterator[str]:
        yield csv_lines([columns])
        for rows in parts():
            yield csv_lines([_cell(row.get(name)) for name in columns] for row in rows)

    export_parts(place, lines)


def _cell(value: str | float | None) -> str | float | None:
    return as_text(value) if isinstance(value, str) else value
