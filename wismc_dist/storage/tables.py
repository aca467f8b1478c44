"""Writing a table to a Parquet or CSV file, piece by piece."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import time, timedelta, timezone
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text

if TYPE_CHECKING:
    import pandas as pd

_ON_TICKS = "price", "open", "high", "low", "close"  # in whole bars, these repeat


@dataclass
class TableWriter:
    """Appends Arrow tables to a file, and counts their rows."""

    file: IO[bytes]
    as_csv: bool
    closing: ExitStack
    bulk: bool = False  # whether the rows are many, and their floats random
    rows: int = 0
    _writer: Any = None

    def write(self, table: pa.Table) -> None:
        """Append a table with the same columns as those before it."""
        if self._writer is None:
            self._writer = self.closing.enter_context(self._open(table.schema))
        for at, field in enumerate(table.schema):
            if self.as_csv and pa.types.is_timestamp(field.type):
                table = table.set_column(at, field.name, iso_times(table.column(at).combine_chunks()))
            elif self.as_csv and self.bulk and field.name == "symbol":
                names = table.column(at).combine_chunks().dictionary_encode()
                safe = pa.array(map(as_text, names.dictionary.to_pylist()), field.type)
                table = table.set_column(at, field, safe.take(names.indices))
        self._writer.write_table(table)
        self.rows += len(table)

    def _open(self, schema: pa.Schema) -> Any:
        if not self.as_csv:
            return parquet.ParquetWriter(
                self.file, schema, **(_in_bulk(schema) if self.bulk else {"use_dictionary": False})
            )
        self.file.write(",".join(schema.names).encode() + b"\n")
        has_text = any(kind in (pa.string(), pa.large_string()) for kind in schema.types)
        options = csv.WriteOptions(include_header=False, quoting_style="needed" if has_text else "none")
        fields = (field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field for field in schema)
        return csv.CSVWriter(self.file, pa.schema(fields), write_options=options)


def _in_bulk(schema: pa.Schema) -> dict[str, Any]:
    """Return Parquet's options for speed. Random floats do not compress, and counters shrink more as differences."""
    counters = [field.name for field in schema if pa.types.is_integer(field.type) or pa.types.is_timestamp(field.type)]
    return {
        "compression": "none",
        "use_dictionary": ["symbol", *(_ON_TICKS if "close" in schema.names else ())],
        "dictionary_pagesize_limit": 2**17,  # bytes: a longer dictionary of prices is slow, and is given up
        "column_encoding": dict.fromkeys(counters, "DELTA_BINARY_PACKED"),
        "write_statistics": ["path", "symbol"],
        "write_batch_size": 2**14,
    }


def iso_times(times: pa.TimestampArray) -> pa.StringArray:
    """Write times as `datetime.isoformat` does, but a column at once. Each distinct time is written only once."""
    coded = times.dictionary_encode()
    distinct = coded.dictionary.to_pandas()
    clock = distinct.dt.tz_localize(None).to_numpy()
    text = pa.array(clock.astype("M8[s]")).cast(pa.string())
    if (fractional := clock.astype("M8[us]") != clock.astype("M8[s]")).any():
        text = pc.if_else(fractional, pa.array(clock.astype("M8[us]")).cast(pa.string()), text)
    text = pc.binary_replace_slice(text, len("2024-03-05"), len("2024-03-05 "), "T")
    if times.type.tz:
        ahead = (clock - distinct.dt.tz_convert(None).to_numpy()) // np.timedelta64(1, "s")
        offsets = pa.array(ahead).dictionary_encode()
        suffixes = pa.array(map(_offset_text, offsets.dictionary.to_pylist()), pa.string())
        text = pc.binary_join_element_wise(text, suffixes.take(offsets.indices), "")
    return text.take(coded.indices)


def _offset_text(seconds: int) -> str:
    return time(tzinfo=timezone(timedelta(seconds=seconds))).isoformat().removeprefix("00:00:00")


def check_table_place(place: Location, keys: Sequence[str]) -> str:
    """Return a table's suffix. It may replace a table whose first columns are the ``keys``, and no other file."""
    suffix = place.url.rpartition(".")[2].lower()
    if suffix not in ("parquet", "csv"):
        raise InputError(f"{place} ends in neither .parquet nor .csv. Give --out a name that does.")
    if place.exists() and _columns_of(place, suffix)[: len(keys)] != list(keys):
        raise InputError(f"{place} holds something else. Choose another --out, or remove it.")
    return suffix


@contextmanager
def table_writer(place: Location, keys: Sequence[str], bulk: bool = False) -> Iterator[TableWriter]:
    """Yield a writer of a file that appears only once it is whole."""
    suffix = check_table_place(place, keys)
    with place.writing() as file, ExitStack() as closing:
        yield TableWriter(file, suffix == "csv", closing, bulk)


def write_frame(place: Location, frame: "pd.DataFrame", keys: Sequence[str]) -> None:
    """Write a whole table whose first column is the symbol or the book."""
    suffix = check_table_place(place, keys)
    with place.writing() as file:
        if suffix == "csv":
            names = {name: frame[name].map(as_text) for name in ("book", "symbol", "stress") if name in frame}
            text = with_iso_times(frame).assign(**names)
            text.to_csv(file, index=False, lineterminator="\n")
        else:
            frame.to_parquet(file, index=False)


def with_iso_times(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return a table with its columns of times as text, in ISO 8601."""
    times = {name: pa.Array.from_pandas(column) for name, column in frame.items() if column.dtype.kind == "M"}
    return frame.assign(**{str(name): iso_times(own).to_numpy(zero_copy_only=False) for name, own in times.items()})


def _columns_of(place: Location, suffix: str) -> list[str]:
    with place.access("read") as (system, path), system.open(path, "rb") as old:
        try:
            if suffix == "parquet":
                return parquet.read_schema(old).names
            return old.read(999).partition(b"\n")[0].decode().strip().split(",")
        except ValueError:
            return []
