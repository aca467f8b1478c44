"""``history.zarr``: the record of a nightly job's two histories.

It holds two copies, which are written one after the other. So a kill or a damaged file always leaves one whole.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.runs.nightly_pointer import HISTORY_NAME
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import Record, Variables, check_format, read_attrs, read_record, write_record
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-history", 3
_COPIES = "first", "second"


class Tables(NamedTuple):
    """Both histories. One that has no row is None."""

    fits: pd.DataFrame | None
    forecasts: pd.DataFrame | None


class Stored(NamedTuple):
    """What the store holds."""

    tables: Tables
    intact: bool  # whether both copies are whole, and the same


@dataclass(frozen=True)
class HistoryStore:
    """The store in a nightly job's folder, which need not exist yet."""

    folder: Location

    @property
    def place(self) -> Location:
        """The root group."""
        return self.folder / HISTORY_NAME

    @property
    def was_written(self) -> bool:
        """Whether the store was ever whole."""
        return (self.place / _COPIES[-1]).exists()

    def read(self) -> Stored | None:
        """Return the newer of the whole copies, if there is any."""
        if (root := read_attrs(self.place)) is not None:
            check_format(self.place, root, KIND, FORMAT)
        if not (whole := [record for name in _COPIES if (record := read_record(self.place / name))]):
            return None
        alike = all(record.attrs == whole[0].attrs for record in whole)
        return Stored(_tables_of(whole[0]), intact=root is not None and len(whole) == len(_COPIES) and alike)

    def write(self, tables: Tables) -> None:
        """Write both copies, and never the only whole one first."""
        present = {name: table for name, table in tables._asdict().items() if table is not None and len(table)}
        attrs = {name: {"columns": list(table), "rows": len(table)} for name, table in present.items()}
        variables: Variables = {
            f"{name}_{column}": ((name,), _array(table[column])) for name, table in present.items() for column in table
        }
        write_record(self.place, {"kind": KIND, "format": FORMAT, "version": VERSION})
        second_is_damaged = self.was_written and read_record(self.place / _COPIES[-1]) is None
        for name in reversed(_COPIES) if second_is_damaged else _COPIES:
            write_record(self.place / name, attrs, variables)


def _array(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if column.dtype.kind in "if" else np.array(column.tolist(), np.dtypes.StringDType())


def _tables_of(record: Record) -> Tables:
    def table(name: str) -> pd.DataFrame | None:
        if name not in record.attrs:
            return None
        arrays = {column: record.arrays[f"{name}_{column}"] for column in record.attrs[name]["columns"]}
        return pd.DataFrame({column: own.tolist() if own.dtype.kind == "T" else own for column, own in arrays.items()})

    return Tables(fits=table("fits"), forecasts=table("forecasts"))
