"""Writing a table to a Parquet or CSV file, piece by piece."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pyarrow import csv, parquet

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location


@contextmanager
def table_writer(place: Location, columns: Sequence[str]) -> Iterator[Callable[[Any], None]]:
    """Yield a function that appends an Arrow table. The file appears only once it is whole.

    It replaces a table with the same columns, and no other file.
    """
    suffix = place.url.rpartition(".")[2].lower()
    if suffix not in ("parquet", "csv"):
        raise InputError(f"{place} ends in neither .parquet nor .csv. Give --out a name that does.")
    if place.exists():
        with place.access("read") as (system, path), system.open(path, "rb") as old:
            try:
                found = (
                    parquet.read_schema(old).names
                    if suffix == "parquet"
                    else old.readline(999).decode().strip().split(",")
                )
            except ValueError:
                found = []
        if found != list(columns):
            raise InputError(f"{place} holds something else. Choose another --out, or remove it.")
    with place.writing() as file, ExitStack() as closing:
        writer = None

        def write(table: Any) -> None:
            nonlocal writer
            if writer is None and suffix == "parquet":
                writer = closing.enter_context(parquet.ParquetWriter(file, table.schema, use_dictionary=False))
            elif writer is None:
                file.write(",".join(table.column_names).encode() + b"\n")
                options = csv.WriteOptions(include_header=False)
                writer = closing.enter_context(csv.CSVWriter(file, table.schema, write_options=options))
            writer.write_table(table)

        yield write
