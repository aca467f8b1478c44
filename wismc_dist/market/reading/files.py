"""From a file or an archive to the bytes of single files, and the symbols in their names."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any

from wismc_dist.errors import InputError, StoreError
from wismc_dist.storage.location import Location

MOST_BYTES = 8 * 2**30  # in one file or archive, unpacked
MOST_EXPANSION, _ALWAYS_ALLOWED = 200, 64 * 2**20  # market data packs 3 to 30-fold
MOST_MEMBERS = 100_000
_DEEPEST = 3
_SUFFIXES = "csv|tsv|tab|psv|txt|dat|prn|parquet|pq|xlsx|xlsm|xls|ods|gz|bz2|xz|zip"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_DATE = r"(?:19|20)\d\d(?:[-_.]?(?:0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?)?"
_PERIOD = r"\d{1,2}(?:m|min|mins|minute|h|hour|d|day)|[mh]\d{1,2}|minute|daily|trades?|ticks|bars|intraday"
_NAMELESS = r"data|bars|prices|part[-_.].*|(?:19|20)\d\d[-_.]\d\d(?:[-_.]\d\d)?|(?:19|20)\d{6}"


@dataclass(frozen=True)
class File:
    """A file that is no archive."""

    origin: str  # for messages
    path: PurePosixPath  # with an archive as a folder
    data: bytes

    @property
    def stem(self) -> str:
        """The file's name without its endings."""
        return _stem(self.path.name)

    @property
    def symbol(self) -> str:
        """The symbol that the file's name suggests."""
        return symbol_in(self.path)


def _stem(name: str) -> str:
    return re.sub(rf"(\.({_SUFFIXES}))+$", "", name, flags=re.IGNORECASE)


def symbol_in(path: PurePosixPath) -> str:
    """Take a symbol from a file's name, less its dates and bar length, or else from its folder's."""
    stems = [_stem(part) for part in reversed(re.split(r"[/\\]", str(path))) if part and not part.endswith(":")]
    for stem in stems:
        if partition := re.fullmatch(r"(?:symbol|ticker)=(.+)", stem):
            return partition[1]
    dated = bool(re.search(r"\d{4}", stems[0]))
    for stem in stems if dated or stems[0].startswith("part") else stems[:1]:
        name = re.sub(rf"[-_ ](?:{_DATE}|{_PERIOD})(?=$|[-_ ])", "", stem, flags=re.IGNORECASE)
        name = re.sub(rf"^(?=.{{7}}){_DATE}(?<=.{{6}})[-_ ](?=\D)", "", name)
        if (
            name.strip("/")
            and not re.fullmatch(_NAMELESS, name)
            and (stem is stems[0] or not re.fullmatch(r"\d\d|(19|20)\d\d", name))
        ):
            return name
    return stems[0]


def is_data(name: str) -> bool:
    """Whether a file's name says that it may hold market data."""
    skipped = re.search(r"(^|/)(\.|~\$|__MACOSX|readme|licen[cs]e)", name, re.IGNORECASE)
    return not skipped and bool(re.search(rf"\.({_SUFFIXES})$", name, re.IGNORECASE))


def unpack(place: Location) -> Iterator[File]:
    """Yield a file, or each file in it if it is an archive. The contents decide, not the name."""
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
    allowance = _Allowance(min(MOST_BYTES, max(_ALWAYS_ALLOWED, MOST_EXPANSION * len(data))))
    yield from _unpacked(File(str(place), PurePosixPath(str(place)), data), allowance, _DEEPEST)


@dataclass
class _Allowance:
    """The bytes that may still be unpacked."""

    left: int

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


def _unpacked(file: File, allowance: _Allowance, depth: int) -> Iterator[File]:
    packer = next((module for magic, module in _PACKERS.items() if file.data.startswith(magic)), None)
    if not packer and not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield file
        return
    if not depth:
        raise InputError(f"its archives are nested more than {_DEEPEST} deep. Unpack it first.")
    if packer:
        yield from _unpacked(
            replace(file, data=allowance.read(packer.open(io.BytesIO(file.data)))), allowance, depth - 1
        )
        return
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    names = sorted(archive.namelist())
    allowance.spend(sum(member.file_size for member in archive.infolist()))  # zipfile holds members to these sizes
    if {"[Content_Types].xml", "mimetype"} & set(names):  # a workbook
        yield file
        return
    if not 0 < len(members := list(filter(is_data, names))) <= MOST_MEMBERS:
        raise InputError(f"it holds {len(members):,} market files, and may hold from 1 to {MOST_MEMBERS:,}. Check it.")
    for name in members:
        if archive.getinfo(name).flag_bits & 1:
            raise InputError("it is locked with a password. Unpack it first.")
        with archive.open(name) as stream:
            member = File(
                f"{file.origin}, {name}", file.path / name.lstrip("/"), stream.read(archive.getinfo(name).file_size + 1)
            )
        yield from _unpacked(member, allowance, depth - 1)
