"""From a file or an archive to the bytes of single files."""

import bz2
import gzip
import io
import logging
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any

import pyarrow as pa

from wismc_dist.errors import InputError, StoreError
from wismc_dist.market.reading.symbol_names import SUFFIXES, stem_of, symbol_in
from wismc_dist.storage.location import Location

logger = logging.getLogger(__name__)
MOST_BYTES = 8 * 2**30  # in one file or archive, unpacked
MOST_EXPANSION, _ALWAYS_ALLOWED = 200, 64 * 2**20  # market data packs 3 to 30-fold
MOST_MEMBERS = 100_000
_DEEPEST = 3
_PACKERS: dict[bytes, Callable[[bytes], Any]] = {
    b"\x1f\x8b": lambda data: gzip.open(io.BytesIO(data)),  # noqa: SIM115
    b"BZh": lambda data: bz2.open(io.BytesIO(data)),  # noqa: SIM115
    b"\xfd7zXZ": lambda data: lzma.open(io.BytesIO(data)),  # noqa: SIM115
    b"\x28\xb5\x2f\xfd": lambda data: pa.CompressedInputStream(pa.BufferReader(data), "zstd"),
}


@dataclass(frozen=True)
class File:
    """A file that is no archive."""

    origin: str  # for messages
    path: PurePosixPath  # with an archive as a folder
    data: bytes

    @property
    def stem(self) -> str:
        """The file's name without its endings."""
        return stem_of(self.path.name)

    @property
    def symbol(self) -> str:
        """The symbol that the file's name suggests."""
        return symbol_in(self.path)


def is_data(name: str) -> bool:
    """Whether a file's name says that it may hold market data."""
    skipped = re.search(r"(^|/)(\.|~\$|__MACOSX|readme|licen[cs]e)", name, re.IGNORECASE)
    return not skipped and bool(re.search(rf"\.({SUFFIXES})$", name, re.IGNORECASE))


def unpack(place: Location, skipped: list[str]) -> Iterator[File]:
    """Yield a file, or each market file in it if its contents show an archive, and note the others as ``skipped``."""
    try:
        with place.access("read") as (system, path):
            if place.is_web:
                with system.open(path, "rb", block_size=0) as stream:
                    data = _Allowance(MOST_BYTES).read(stream)
            else:
                _Allowance(MOST_BYTES).spend(system.size(path))
                data = system.cat_file(path)
    except StoreError as error:
        raise InputError(f"it cannot be read ({error.cause}). Check the path and the permissions.") from None
    yield from _unpacked(File(str(place), PurePosixPath(str(place)), data), _Allowance.of(data), _DEEPEST, skipped)


def check_unpacked_size(data: bytes, size: int) -> None:
    """Refuse a file that packs its own columns, if they would unpack to more than an archive may."""
    _Allowance.of(data).spend(size)


def name_skipped(names: Sequence[str]) -> None:
    """Tell the user of files that are not read."""
    for name in dict.fromkeys(names):
        logger.warning(
            "Skipped %s: its name is not that of a market file. To read it, give it as an input of its own.", name
        )


@dataclass
class _Allowance:
    """The bytes that may still be unpacked."""

    left: int

    @classmethod
    def of(cls, packed: bytes) -> "_Allowance":
        return cls(min(MOST_BYTES, max(_ALWAYS_ALLOWED, MOST_EXPANSION * len(packed))))

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise _too_large()

    def read(self, stream: IO[bytes]) -> bytes:
        whole = io.BytesIO()
        while block := stream.read(2**24):
            self.spend(len(block))
            whole.write(block)
        return whole.getvalue()


def _too_large() -> InputError:
    return InputError(
        f"it holds more than {MOST_BYTES >> 30} GiB, or unpacks to more than {MOST_EXPANSION} times its size. "
        "If it is sound, unpack it yourself and split it, by month for instance."
    )


def _unpacked(file: File, allowance: _Allowance, depth: int, skipped: list[str]) -> Iterator[File]:
    packer = next((module for magic, module in _PACKERS.items() if file.data.startswith(magic)), None)
    if not packer and not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield file
        return
    if not depth:
        raise InputError(f"its archives are nested more than {_DEEPEST} deep. Unpack it first.")
    if packer:
        yield from _unpacked(replace(file, data=allowance.read(packer(file.data))), allowance, depth - 1, skipped)
        return
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    names = sorted(archive.namelist())
    allowance.spend(sum(member.file_size for member in archive.infolist()))  # zipfile holds members to these sizes
    if {"[Content_Types].xml", "mimetype"} & set(names):  # a workbook
        yield file
        return
    if not 0 < len(members := list(filter(is_data, names))) <= MOST_MEMBERS:
        raise InputError(f"it holds {len(members):,} market files, and may hold from 1 to {MOST_MEMBERS:,}. Check it.")
    hidden = re.compile(r"(^|/)(\.|__MACOSX)|/$")
    skipped += [f"{file.origin}, {name}" for name in sorted(set(names) - set(members)) if not hidden.search(name)]
    for name in members:
        if archive.getinfo(name).flag_bits & 1:
            raise InputError("it is locked with a password. Unpack it first.")
        with archive.open(name) as stream:
            member = File(
                f"{file.origin}, {name}", file.path / name.lstrip("/"), stream.read(archive.getinfo(name).file_size + 1)
            )
        yield from _unpacked(member, allowance, depth - 1, skipped)
