"""Telling whether a file has changed, without reading it."""

import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from wismc_dist.errors import StoreError
from wismc_dist.storage.location import Location

_VERSIONS = "ETag", "etag", "generation", "mtime", "LastModified"  # as the various file systems say it
_COARSEST_CLOCK = 2.0  # seconds, within which a second write may leave a file's times as they are
_REQUESTS_AT_ONCE = 16


class Stamp(NamedTuple):
    """A file's size, a text that changes with its contents, and whether it is old enough for that to be sure."""

    size: int
    version: str
    settled: bool


def stamps_of(files: Sequence[Location]) -> list[Stamp | None]:
    """Stamp each file, unless it cannot be read or its server says too little."""
    if all(file.is_local for file in files):
        return [*map(_local_stamp, files)]
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return [*pool.map(lambda file: _local_stamp(file) if file.is_local else _remote_stamp(file), files)]


def _local_stamp(file: Location) -> Stamp | None:
    """Unlike the time of modification, that of the last change is not kept by ``cp -p`` or ``rsync -t``."""
    with suppress(OSError):
        found = os.stat(file.url)
        if os.access(file.url, os.R_OK):
            settled = time.time() - max(found.st_mtime, found.st_ctime) > _COARSEST_CLOCK
            return Stamp(found.st_size, f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}", settled)
    return None


def _remote_stamp(file: Location) -> Stamp | None:
    if not file.is_web:
        with suppress(StoreError), file.access("read") as (system, path):
            found = system.info(path)
            if version := next(filter(None, map(found.get, _VERSIONS)), None):
                return Stamp(found["size"], f"{found['size']} {version}", True)
    return None
