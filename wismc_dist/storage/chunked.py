"""A zarr array of two dimensions that many tasks write and read, each only its own chunks."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from wismc_dist.errors import StoreError
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import METADATA


@dataclass(frozen=True, kw_only=True)
class ChunkedArray:
    """Single-precision numbers. zarr encodes them in memory, so that each chunk reaches the store in one write."""

    place: Location
    dimensions: tuple[str, str]
    shape: tuple[int, int]
    chunks: tuple[int, int]

    def create(self) -> None:
        """Write the metadata."""
        files: dict[str, Any] = {}
        self._over(files)
        (self.place / METADATA).write(files[METADATA].to_bytes())

    def write(self, columns: range, values: np.ndarray) -> None:
        """Write all the rows of some whole chunks of columns."""
        files: dict[str, Any] = {}
        self._over(files)[:, columns.start : columns.stop] = values
        for key in self._keys(range(self.shape[0]), columns):
            (self.place / key).write(files[key].to_bytes())

    def read(self, rows: range, columns: range) -> np.ndarray:
        """Read a part. zarr would take a chunk that has gone for missing values, so that is refused here."""
        from zarr.buffer.cpu import Buffer

        files: dict[str, Any] = {}
        array = self._over(files)
        for key in self._keys(rows, columns):
            if (data := (self.place / key).read()) is None:
                raise StoreError(f"{self.place / key} has gone while it was in use. Run the same command again.")
            files[key] = Buffer.from_bytes(data)
        return np.asarray(array[rows.start : rows.stop, columns.start : columns.stop])

    def _keys(self, rows: range, columns: range) -> list[str]:
        spans = (
            range(own.start // size, -(-own.stop // size))
            for own, size in zip((rows, columns), self.chunks, strict=True)
        )
        return [f"c.{row}.{column}" for row, column in product(*spans)]

    def _over(self, files: dict[str, Any]) -> Any:
        import zarr
        from zarr.codecs import ZstdCodec

        return zarr.create_array(
            files,
            shape=self.shape,
            chunks=self.chunks,
            dtype="float32",
            fill_value=np.nan,
            dimension_names=self.dimensions,
            compressors=ZstdCodec(level=1, checksum=True),
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True},
        )
