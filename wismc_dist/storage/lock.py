"""One run at a time in an output folder. A killed run leaves no lock that needs removing."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from filelock import FileLock, Timeout

from wismc_dist.errors import LockedError, StoreError
from wismc_dist.storage.location import Location

LOCK_NAME = ".lock"
LEASE_SECONDS = 60


@contextmanager
def locked(folder: Location) -> Iterator[None]:
    """Hold a folder's lock, or raise `LockedError`.

    On a local disk the system frees the lock when its holder dies. Elsewhere it is a lease that the holder renews:
    one from a dead process on this host is void at once, and any other once it has not been renewed for a minute.
    """
    with (_file_lock if folder.is_local else _lease)(folder):
        yield


def is_locked(folder: Location) -> bool:
    """Whether a run is writing to a folder."""
    if not folder.is_local:
        return _is_live((folder / LOCK_NAME).read_json())
    if (folder / LOCK_NAME).exists():
        try:
            with suppress(StoreError), _file_lock(folder, timeout=0):
                pass
        except LockedError:
            return True
    return False


def _refusal(folder: Location, holder: str = "") -> LockedError:
    return LockedError(f"Another run{holder} is writing to {folder}. Wait for it: 'wismc status' shows its progress.")


@contextmanager
def _file_lock(folder: Location, timeout: float = 0.5) -> Iterator[None]:

    with folder.access("write to"):
        os.makedirs(folder.url, exist_ok=True)
        lock = FileLock((folder / LOCK_NAME).url)
        try:
            lock.acquire(timeout)  # a moment's wait outlasts a look by `is_locked`
        except Timeout:
            raise _refusal(folder) from None
    try:
        yield
    finally:
        lock.release()


def _host() -> str:
    """Name this host's table of processes: containers may share a host name, but not their process numbers."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_live(lease: dict[str, Any] | None) -> bool:

    if not lease or time.time() > lease["renewed"] + LEASE_SECONDS:
        return False
    try:
        return lease["host"] != _host() or psutil.Process(lease["pid"]).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _claim(place: Location, lease: dict[str, Any]) -> bool:
    """Create a file only if there is none, which an object store does atomically."""
    with place.access("write") as (system, path), suppress(FileExistsError):
        if not system.async_impl:
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
        system.pipe_file(path, json.dumps(lease).encode(), mode="create")
        return True
    return False


@contextmanager
def _lease(folder: Location) -> Iterator[None]:
    place = folder / LOCK_NAME
    own = {"id": uuid.uuid4().hex, "host": _host(), "pid": os.getpid(), "renewed": time.time()}
    if not _claim(place, own):
        held = place.read_json() or {}
        if _is_live(held):
            raise _refusal(folder, f", on {held['host'].split()[0]},")
        # Of several runs that find a void lease, the one that creates this file takes it over.
        ticket = folder / f"{LOCK_NAME}-{held.get('id')}-{int(time.time() // LEASE_SECONDS)}"
        if not _claim(ticket, own):
            raise _refusal(folder)
        try:
            if (place.read_json() or {}) != held:
                raise _refusal(folder)
            place.write_json(own)
        finally:
            ticket.remove()
    done = threading.Event()

    def is_ours() -> bool:
        return (place.read_json() or {}).get("id") == own["id"]

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            with suppress(StoreError):
                if is_ours():
                    place.write_json(own | {"renewed": time.time()})

    (renewer := threading.Thread(target=renew, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        renewer.join()
        with suppress(StoreError):
            if is_ours():
                place.remove()
