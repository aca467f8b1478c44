"""A folder of Parquet files that together are one table. Each part is written by a task of its own."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location
from wismc_dist.storage.tables import table_writer

# Parquet readers skip names that begin with "_" or ".", and fail on any other file that is not Parquet.
_FINISHED, _UNFINISHED = "_finished.json", "UNFINISHED.txt"
_OURS = re.compile(rf"part-\d{{9}}-\d{{4}}\.parquet|{_FINISHED}|{_UNFINISHED}")
_WHY = "These parts are not all written. This file keeps readers from taking them for the whole.\n"


class Parts(NamedTuple):
    """A folder of parts, whose names sort as their rows do."""

    folder: Location

    def check(self) -> None:
        """Refuse a place that holds anything but earlier parts."""
        names = self._names()
        is_marked = not names or {_FINISHED, _UNFINISHED} & {*names}
        if self.folder.kind() == "file" or not (is_marked and all(map(_OURS.fullmatch, names))):
            raise InputError(f"{self.folder} holds something else. Choose another --out, or remove it.")

    def begin(self) -> None:
        """Mark the folder as unfinished, and clear it of earlier parts."""
        self.check()
        (self.folder / _UNFINISHED).write(_WHY)
        for name in {*self._names()} - {_UNFINISHED}:
            (self.folder / name).remove()

    def place(self, number: int, leg: int) -> Location:
        """Name a part."""
        return self.folder / f"part-{number:09}-{leg:04}.parquet"

    def finish(self, about: Mapping[str, Any]) -> None:
        """Record that every part is written."""
        (self.folder / _FINISHED).write_json(about)
        (self.folder / _UNFINISHED).remove()

    def _names(self) -> list[str]:
        return [name for name in self.folder.children() if not name.startswith(".")]


def write_part(place: Location, table: pa.Table) -> None:
    """Write a part, which appears only once it is whole. Writing it twice does no harm."""
    with table_writer(place, (), bulk=True) as writer:
        writer.write(table)
