"""Telling whether a file has changed, without reading it."""

import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from wismc_dist.errors import StoreError
from wismc_dist.storage.location import Location, modified_in

_VERSIONS = "ETag", "etag", "generation"  # as the various file systems say it
_TIMES = "mtime", "LastModified"
_COARSEST_CLOCK = 2.0  # seconds, within which a second write may leave a file's times as they are
_CLOCKS_DIFFER = 300.0  # seconds, by which a server's clock may be behind ours
_REQUESTS_AT_ONCE = 16


class Stamp(NamedTuple):
    """A file's size, a text that changes with its contents, and whether it is old enough for that to be sure."""

    size: int
    version: str
    settled: bool


def stamps_of(files: Sequence[Location]) -> list[Stamp | None]:
    """Stamp each file, unless it cannot be read or its server says too little."""
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        asked = {file.url: pool.submit(_remote_stamp, file) for file in files if _takes_many_requests(file)}
        return [asked[file.url].result() if file.url in asked else _stamp(file) for file in files]


def _takes_many_requests(file: Location) -> bool:
    """Any other server, such as one of SFTP, is asked from the caller's thread, which needs one login."""
    with suppress(ImportError, ValueError):  # reading the file will say what is wrong with its URL
        return file.is_object_store
    return False


def _stamp(file: Location) -> Stamp | None:
    return _local_stamp(file) if file.is_local else _remote_stamp(file)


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
            if version := next(filter(None, map(found.get, _TIMES)), None):
                modified = modified_in(found)
                settled = modified is not None and time.time() - modified > _CLOCKS_DIFFER
                return Stamp(found["size"], f"{found['size']} {version}", settled)
    return None
