"""A saved fit: a zip file of JSON and Parquet. ``docs/stores.md`` gives the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from wismc_dist.errors import InputError
from wismc_dist.fitted.data import DataInMemory
from wismc_dist.fitted.loading import restored_model
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import Bars
from wismc_dist.market.options import Reading
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import check_format
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-fit", 2
_MODEL, _DATA = "model.json", "data.parquet"
_DAMAGE = zipfile.BadZipFile, zlib.error, pa.ArrowException, EOFError, KeyError, TypeError, ValueError


def save_fit(place: Location, tracker: Tracker, reading: Reading) -> None:
    """Write a model with all the bars that it knows. It replaces a saved fit, and no other file."""
    if (old := place.read()) and _MODEL.encode() not in old[:100]:
        raise InputError(f"{place} holds something else. Choose another name, or remove it.")
    place.write(packed_fit(tracker, reading))


def packed_fit(tracker: Tracker, reading: Reading) -> bytes:
    """Return the file's bytes."""
    model, known = tracker.model, tracker.known()
    header = {
        "kind": KIND,
        "format": FORMAT,
        "version": VERSION,
        "data": model.summary.recorded(),
        "rows": len(model.bars),
        "layout": {"dated": known.dated, "zone": known.zone} if isinstance(known, Returns) else known.attrs,
        "reading": reading.model_dump(mode="json", exclude_none=True),
        "chains": {series: chain.recorded() for series, chain in model.chains.items()},
        "process": model.recorded_process(),
        "seasons": model.data.seasons and model.data.seasons.recorded(),
    }
    table, data = pa.table(known.columns), io.BytesIO()
    packing = {"use_dictionary": ["price", "offset"], "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    parquet.write_table(table, data, compression="zstd", compression_level=9, **packing)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MODEL), json.dumps(header), zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo(_DATA), data.getvalue())
    return file.getvalue()


def load_fit(place: Location) -> tuple[Tracker, Reading]:
    """Read a saved fit, with the options by which it reads new bars."""
    if place.children():
        raise InputError(f"{place} is a folder. For a run, use wismc_dist.open_run(path).fit().")
    if (content := place.read()) is None:
        raise InputError(f"{place}: there is no such file. Check the path.")
    return unpacked_fit(content, place)


def unpacked_fit(content: bytes, place: Location | str) -> tuple[Tracker, Reading]:
    """Read the bytes of the file at some place."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_format(place, header := json.loads(archive.read(_MODEL)), KIND, FORMAT)
            table = parquet.read_table(pa.BufferReader(archive.read(_DATA)))
        return _rebuilt(header, {name: np.array(table[name]) for name in table.column_names})
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{place} is damaged, or is not a file that Fit.save wrote. Save the fit again.") from None


def _rebuilt(header: Mapping[str, Any], columns: Mapping[str, np.ndarray]) -> tuple[Tracker, Reading]:
    summary = DataSummary.parse(header["data"])
    reading = Reading(**header["reading"])
    seasons = Seasons.parse(header["seasons"]) if header["seasons"] else None
    known: Bars | Returns
    if "value" in columns:
        known = Returns(summary.symbol, columns["time"], columns["value"], **header["layout"])
    else:
        known = Bars.of_columns(summary.symbol, columns, header["layout"])
    own = known.take(slice(header["rows"]))
    data = DataInMemory(own if isinstance(own, Returns) else TradingDays(own, reading), seasons)
    chains = {name: Chain.parse(chain, data.series[name][: summary.fitted]) for name, chain in header["chains"].items()}
    model = restored_model(summary, data, chains, header["process"])
    return Tracker.of(model).updated(known)[0], reading
