"""A saved fit: a zip file of JSON and Parquet. ``docs/stores.md`` gives the format."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from wismc_dist.errors import InputError
from wismc_dist.fitted.data import DataInMemory
from wismc_dist.fitted.loading import restored_model
from wismc_dist.forecasting.corrections import Corrections
from wismc_dist.forecasting.saved_header import SavedHeader
from wismc_dist.forecasting.table import times_of
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import RANGE_COLUMNS, Bars
from wismc_dist.market.options import Reading
from wismc_dist.market.ranges import has_valid_ranges
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.storage.location import Location
from wismc_dist.storage.parquet_limits import read_numbers
from wismc_dist.storage.records import check_format
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-fit", 3
_MODEL, _DATA = "model.json", "data.parquet"
LARGEST_HEADER = 2**24  # bytes. The seasons of one-second bars take a third of that.
_FREE_ROWS = 5_000_000  # a file may hold so many bars, and one more for each of its bytes. A usual bar takes six.
_MOST_FILLED = 10  # times as many, once their gaps are filled
_COLUMN_TYPES = {"time": "i", "offset": "i", "price": "f", "volume": "f", "value": "f"}  # as NumPy's kinds
_COLUMN_TYPES |= dict.fromkeys(RANGE_COLUMNS, "f")


class DamagedFitError(InputError):
    """A file cannot be read as a saved fit."""


def save_fit(place: Location, tracker: Tracker, reading: Reading) -> None:
    """Write a model with all the bars that it knows. It replaces a saved fit or an empty file, and no other."""
    if (old := place.read()) and not _is_saved_fit(old):
        raise InputError(f"{place} holds something else, or a damaged fit. Choose another name, or remove it.")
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
        "day_start": None if isinstance(known, Returns) else model.trading_days.start,
        "reading": reading.model_dump(mode="json", exclude_none=True),
        "chains": {series: chain.recorded() for series, chain in model.chains.items()},
        "process": model.recorded_process(),
        "seasons": model.data.seasons and model.data.seasons.recorded(),
        "corrections": tracker.forecaster.corrections().recorded(),
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MODEL), json.dumps(header), zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo(_DATA), _packed_bars(known))
    return file.getvalue()


def _packed_bars(known: Bars | Returns) -> bytes:
    """Write Parquet. Bars that pack so tightly that `unpacked_fit` would refuse their number are left unpacked."""
    table, data = pa.table(known.columns), io.BytesIO()
    packing = {
        "use_dictionary": ["price", "offset", *RANGE_COLUMNS],
        "column_encoding": {"time": "DELTA_BINARY_PACKED"},
    }
    parquet.write_table(table, data, compression="zstd", compression_level=9, **packing)
    if len(known) > _FREE_ROWS + len(data.getvalue()):
        parquet.write_table(table, data := io.BytesIO(), compression="none", use_dictionary=False)
    return data.getvalue()


def read_saved(place: Location) -> bytes:
    """Return the bytes of a saved file."""
    if place.children():
        raise InputError(f"{place} is a folder. For a run, use wismc_dist.open_run(path).fit().")
    if (content := place.read()) is None:
        raise InputError(f"{place}: there is no such file. Check the path.")
    return content


def unpacked_fit(content: bytes, place: Location | str) -> tuple[Tracker, Reading]:
    """Read the bytes of the file at some place: a fit, with the options by which it reads new bars."""
    with reporting_damage(place):
        archive = zipfile.ZipFile(io.BytesIO(content))
        header = _header_of(archive)
    check_format(place, header, KIND, FORMAT)
    with reporting_damage(place):
        header = SavedHeader.model_validate(header).model_dump(exclude_unset=True)
        most_rows = _FREE_ROWS + len(content)
        table = read_numbers(read_member(archive, _DATA, most=2 * len(content) + LARGEST_HEADER), most_rows)
        reading = Reading(**header["reading"])
        known = _bars_of(header, table)
        if isinstance(known, Bars) and TradingDays(known, reading).rows[-1] > _MOST_FILLED * most_rows:
            raise ValueError("The gaps between the bars are too many to fill.")
        return _rebuilt(header, known, reading), reading


@contextmanager
def reporting_damage(place: Location | str) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one error."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except MemoryError:
        raise InputError(f"{place} does not fit into memory. Open it on a larger machine.") from None
    except Exception as error:  # zip, JSON, Parquet and each part of the model report damage in their own ways
        raise DamagedFitError(
            f"{place} is damaged, or is not a file that Fit.save wrote. Check the path, or save the fit to a new file."
        ) from error


def _is_saved_fit(content: bytes) -> bool:
    """Whether a file holds a saved fit of any format, and nothing besides."""
    try:
        with reporting_damage("The file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sorted(archive.namelist()) == [_DATA, _MODEL] and _header_of(archive)["kind"] == KIND
    except DamagedFitError:
        return False


def _header_of(archive: zipfile.ZipFile) -> dict[str, Any]:
    header = json.loads(read_member(archive, _MODEL, most=LARGEST_HEADER))
    if header["kind"] != KIND or type(header["format"]) is not int or header["format"] < 1:
        raise ValueError("The header is not that of a saved fit.")
    return header


def read_member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    """Unpack at most so many bytes. zipfile heeds the size of a read only for these two methods."""
    entry = archive.getinfo(name)
    if entry.file_size > most or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is too large, or is packed in another way.")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)  # to its end, so that its checksum is checked


def _bars_of(header: Mapping[str, Any], table: pa.Table) -> Bars | Returns:
    columns = {name: np.array(table[name]) for name in table.column_names}
    if any(own.dtype.kind != _COLUMN_TYPES[name] for name, own in columns.items()):
        raise ValueError("A column has the wrong type.")
    if not all(np.isfinite(own).all() for name, own in columns.items() if name not in RANGE_COLUMNS):
        raise ValueError("A column has gaps.")
    if header["rows"] > len(table) or (np.diff(columns["time"]) <= 0).any():
        raise ValueError("Bars are missing, or out of order.")
    if "value" in columns:
        return Returns(header["data"]["symbol"], columns["time"], columns["value"], **header["layout"])
    bars = Bars.of_columns(header["data"]["symbol"], columns, header["layout"])
    if not has_valid_ranges(bars):
        raise ValueError("The open, high and low contradict each other or the price.")
    return bars


def _rebuilt(header: Mapping[str, Any], known: Bars | Returns, reading: Reading) -> Tracker:
    summary = DataSummary.parse(header["data"])
    seasons = Seasons.parse(header["seasons"]) if header["seasons"] else None
    own = known.take(slice(header["rows"]))
    observed = own if isinstance(own, Returns) else TradingDays.restored(own, reading, header.get("day_start"))
    if seasons and (isinstance(observed, Returns) or seasons.profiles.shape[1] != observed.slots):
        raise ValueError("The seasons are of other bars.")
    data = DataInMemory(observed, seasons, summary.jump_limit)
    if len(data.series["returns"]) != summary.returns:
        raise ValueError("The model is of other bars.")
    chains = {name: Chain.parse(chain, data.series[name][: summary.fitted]) for name, chain in header["chains"].items()}
    model = restored_model(summary, data, chains, header["process"])
    times_of(model, own.take(slice(1)))  # raises if the zone is unknown
    return Tracker.of(model, Corrections.parse(header.get("corrections"))).updated(known)[0]
