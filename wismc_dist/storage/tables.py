"""Writing a table to a Parquet or CSV file, piece by piece."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any

import pyarrow as pa
from pyarrow import csv, parquet

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class TableWriter:
    """Appends Arrow tables to a file, and counts their rows."""

    file: IO[bytes]
    as_csv: bool
    closing: ExitStack
    rows: int = 0
    _writer: Any = None

    def write(self, table: pa.Table) -> None:
        """Append a table with the same columns as those before it."""
        if self.as_csv:  # whole seconds, which Parquet lacks, spare each time its ".000"
            fields = (
                field.with_type(pa.timestamp("s", field.type.tz)) if pa.types.is_timestamp(field.type) else field
                for field in table.schema
            )
            table = table.cast(pa.schema(fields))
        if self._writer is None:
            self._writer = self.closing.enter_context(self._open(table.schema))
        self._writer.write_table(table)
        self.rows += len(table)

    def _open(self, schema: pa.Schema) -> Any:
        if not self.as_csv:
            return parquet.ParquetWriter(self.file, schema, use_dictionary=False)
        self.file.write(",".join(schema.names).encode() + b"\n")
        return csv.CSVWriter(self.file, schema, write_options=csv.WriteOptions(include_header=False))


def check_table_place(place: Location, keys: Sequence[str]) -> str:
    """Return a table's suffix. It may replace a table whose first columns are the ``keys``, and no other file."""
    suffix = place.url.rpartition(".")[2].lower()
    if suffix not in ("parquet", "csv"):
        raise InputError(f"{place} ends in neither .parquet nor .csv. Give --out a name that does.")
    if place.exists() and _columns_of(place, suffix)[: len(keys)] != list(keys):
        raise InputError(f"{place} holds something else. Choose another --out, or remove it.")
    return suffix


@contextmanager
def table_writer(place: Location, keys: Sequence[str]) -> Iterator[TableWriter]:
    """Yield a writer of a file that appears only once it is whole."""
    suffix = check_table_place(place, keys)
    with place.writing() as file, ExitStack() as closing:
        yield TableWriter(file, suffix == "csv", closing)


def write_frame(place: Location, frame: "pd.DataFrame", keys: Sequence[str]) -> None:
    """Write a whole table whose first column is the symbol."""
    suffix = check_table_place(place, keys)
    with place.writing() as file:
        if suffix == "csv":
            frame.assign(symbol=frame["symbol"].map(as_text)).to_csv(file, index=False, lineterminator="\n")
        else:
            frame.to_parquet(file, index=False)


def _columns_of(place: Location, suffix: str) -> list[str]:
    with place.access("read") as (system, path), system.open(path, "rb") as old:
        try:
            if suffix == "parquet":
                return parquet.read_schema(old).names
            return old.read(999).partition(b"\n")[0].decode().strip().split(",")
        except ValueError:
            return []
