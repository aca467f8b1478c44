"""The histories as CSV files. They are exports, and are read only in a folder that has no ``history.zarr``."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence, Set

import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.nightly.forecast_history import FORMAT_2_COLUMNS, TEXT_COLUMNS, typed
from wismc_dist.nightly.history import PUBLIC_COLUMNS, HistoryRow
from wismc_dist.nightly.history_store import Tables
from wismc_dist.runs.nightly_pointer import RUN_NAME
from wismc_dist.storage.exports import export
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text

FITS_NAME, FORECASTS_NAME = "history.csv", "forecast_history.csv"
_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?([+-]\d\d:\d\d)?"
_PATTERNS = {
    "run": RUN_NAME.pattern,
    "time": _TIME,
    "until": f"({_TIME})?",
    "ends": f"({_TIME})?",
    "last": r"(\d{4}-\d\d-\d\d)?",
}
SymbolsByRun = Mapping[str, Set[str]]


def export_fits(folder: Location, table: pd.DataFrame) -> None:
    """Write ``history.csv``."""
    rounded = {key: table[key].map("{:.3f}".format) for key in ("mape", "mape_se")}
    _export(folder / FITS_NAME, table[[*PUBLIC_COLUMNS]].assign(**rounded))


def export_forecasts(folder: Location, table: pd.DataFrame) -> None:
    """Write ``forecast_history.csv``."""
    _export(folder / FORECASTS_NAME, table)


def import_tables(folder: Location, kept: SymbolsByRun) -> Tables:
    """Read the files that are there, and refuse one that was changed. The ``kept`` runs show the true symbols."""
    fits = _read(folder / FITS_NAME, PUBLIC_COLUMNS[:-1], kept, _typed_fits)
    forecasts = _read(folder / FORECASTS_NAME, FORMAT_2_COLUMNS, kept, _typed_forecasts)
    return Tables(fits, forecasts)


def _export(place: Location, table: pd.DataFrame) -> None:
    export(place, table.assign(symbol=table["symbol"].map(as_text)).to_csv(index=False, lineterminator="\n"))


def _typed_fits(table: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: kind for name, kind in HistoryRow.__annotations__.items() if kind is not str}
    return table.reindex(columns=PUBLIC_COLUMNS, fill_value="").astype(numbers)


def _typed_forecasts(table: pd.DataFrame) -> pd.DataFrame:
    return typed(table.replace({name: {"": "nan"} for name in table if name not in TEXT_COLUMNS}))


def _read(
    place: Location, needed: Sequence[str], kept: SymbolsByRun, with_types: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame | None:
    if (content := place.read()) is None:
        return None
    try:
        return with_types(_checked(content.decode("utf-8-sig"), needed, kept))
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{place} is not as a refit wrote it ({error}), and it is the only record of earlier nights. Restore it. "
            "Or move it away: the history then starts again from the runs that are kept, and none of them is deleted."
        ) from None


def _checked(text: str, needed: Sequence[str], kept: SymbolsByRun) -> pd.DataFrame:
    """Return a file's cells as text, or raise a `ValueError` that says what is wrong with them."""
    if not text.endswith("\n"):
        raise ValueError("it is empty or cut short")
    header, *rows = csv.reader(io.StringIO(text))
    if missing := [name for name in needed if name not in header]:
        raise ValueError(f"it has no column {missing[0]!r}")
    if odd := [line for line, row in enumerate(rows, 2) if len(row) != len(header)]:
        raise ValueError(f"line {odd[0]} does not have {len(header)} cells")
    table = pd.DataFrame(rows, columns=header)
    for name in _PATTERNS.keys() & header:
        if wrong := [cell for cell in table[name].unique() if not re.fullmatch(_PATTERNS[name], cell)]:
            raise ValueError(f"its column {name!r} holds {wrong[0]!r}")
    table["symbol"] = [cell[1:] if as_text(cell[1:]) == cell else cell for cell in table["symbol"]]
    for run, symbol in zip(table["run"], table["symbol"], strict=True):
        if run in kept and symbol not in kept[run]:
            raise ValueError(f"the run {run} has no symbol {symbol!r}")
    return table
