"""Records: zarr groups that are either whole or count as absent.

A missing zarr chunk reads as the fill value, so the presence of arrays proves nothing. A record's group
metadata is written last and holds a checksum of each array. Writing the same record twice is harmless.
"""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location

METADATA = "zarr.json"
_CHUNK_VALUES = 2**18
Variables = Mapping[str, tuple[tuple[str, ...], np.ndarray]]  # name: dimensions and values, as xarray takes them


@dataclass(frozen=True, eq=False)
class Record:
    """A group's attributes and arrays."""

    attrs: dict[str, Any]
    arrays: dict[str, np.ndarray]


def write_record(place: Location, attrs: Mapping[str, Any], variables: Variables | None = None) -> None:
    """Write the arrays, then the metadata that declares them complete."""
    checksums = {}
    for name, (dimensions, values) in (variables or {}).items():
        for key, data in _encode(dimensions, values).items():
            (place / name / key).write(data.to_bytes())
        checksums[name] = _checksum(values)
    attributes = {**attrs, "checksums": checksums} if checksums else attrs
    (place / METADATA).write(json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}))


def read_attrs(place: Location) -> dict[str, Any] | None:
    """Return a record's attributes without checking its arrays, or None if it is absent."""
    metadata = (place / METADATA).read_json()
    return metadata.get("attributes") if isinstance(metadata, dict) else None


def read_record(place: Location, names: Iterable[str] | None = None) -> Record | None:
    """Return a record with all or some of its arrays, or None if it is absent or damaged."""
    if (attrs := read_attrs(place)) is None:
        return None
    checksums, arrays = attrs.pop("checksums", {}), {}
    for name in checksums if names is None else names:
        values = _decode({key: (place / name / key).read() or b"" for key in (place / name).files()})
        if values is None or _checksum(values) != checksums.get(name):
            return None
        arrays[name] = values
    return Record(attrs, arrays)


def check_format(place: Location | str, attrs: Mapping[str, Any], kind: str, newest: int) -> None:
    """Refuse a store of another kind, or one in a format newer than this version reads."""
    if attrs.get("kind") != kind:
        raise InputError(f"{place} is not a {kind.replace('wismc-', '')} store of wismc-dist. Check the path.")
    if attrs["format"] > newest:
        raise InputError(
            f"{place} is in format {attrs['format']}, written by wismc-dist {attrs.get('version')}. "
            f"This version reads formats up to {newest}: upgrade wismc-dist to open it."
        )


def _checksum(values: np.ndarray) -> int:
    if values.dtype.kind in "OTU":
        return zlib.crc32(json.dumps(values.tolist()).encode())
    return zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


def _encode(dimensions: tuple[str, ...], values: np.ndarray) -> dict[str, Any]:
    """Let zarr encode an array in memory, so that each file reaches the store in one atomic write."""
    import zarr
    from zarr.codecs import ZstdCodec

    files: dict[str, Any] = {}
    rows = max(min(len(values), _CHUNK_VALUES // max(int(np.prod(values.shape[1:])), 1)), 1)
    zarr.create_array(
        files,
        data=values,
        chunks=(rows, *values.shape[1:]),
        dimension_names=dimensions,
        compressors=ZstdCodec(level=1),
        chunk_key_encoding={"name": "default", "separator": "."},
        config={"write_empty_chunks": True},
    )
    return files


def _decode(files: dict[str, bytes]) -> np.ndarray | None:
    import zarr
    from zarr.buffer.cpu import Buffer

    try:
        store = {key: Buffer.from_bytes(data) for key, data in files.items()}
        return np.asarray(zarr.open_array(store, mode="r", zarr_format=3)[...])
    except MemoryError:
        raise
    except Exception:  # each codec reports damage in its own way
        return None
