"""A lock that is only a file, which its holder renews.

One from a dead process on this host is void at once, and any other once it has not been renewed for a minute. Servers
differ in whether they can create a file only if there is none, so that is not relied on. A run leaves a ticket, and
goes on only if a listing then shows no other. Of two runs, the later one always sees the earlier one's.
"""

import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from wismc_dist.errors import LockedError, StoreError
from wismc_dist.storage.location import Location

LOCK_NAME = ".lock"
LEASE_SECONDS = 60
_TRIES = 5  # for runs whose tickets cross


def refusal(folder: Location, host: str = "") -> LockedError:
    """Say that another run holds a folder."""
    where = f", on {host}," if host else ""
    return LockedError(f"Another run{where} is writing to {folder}. Wait for it: 'wismc status' shows its progress.")


def holder_of(place: Location) -> str | None:
    """Name the host that holds a lease or a ticket, if it is live."""
    lease = place.read_json()
    if not isinstance(lease, dict) or time.time() > lease["renewed"] + LEASE_SECONDS:
        return None
    with suppress(psutil.NoSuchProcess):
        if lease["host"] != _host() or psutil.Process(lease["pid"]).status() != psutil.STATUS_ZOMBIE:
            return str(lease["host"].split()[0])
    return None


@contextmanager
def leased(folder: Location) -> Iterator[None]:
    """Hold a folder's lease, or raise `LockedError`."""
    place, done = folder / LOCK_NAME, threading.Event()
    own = {"id": uuid.uuid4().hex, "host": _host(), "pid": os.getpid()}
    _claim(folder, own)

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


def _claim(folder: Location, own: dict[str, Any]) -> None:
    ticket = folder / f"{LOCK_NAME}-{own['id']}"
    for attempt in range(_TRIES):
        time.sleep(random.SystemRandom().uniform(0, 0.2 * attempt))
        ticket.write_json(own | {"renewed": time.time()})
        try:
            others = [
                folder / name for name in folder.children() if name.startswith(f"{LOCK_NAME}-") and name != ticket.name
            ]
            rivals = [other for other in others if holder_of(other)]
            if holder := holder_of(folder / LOCK_NAME):  # after the tickets, since a winner drops its ticket last
                raise refusal(folder, holder)
            if not rivals:
                (folder / LOCK_NAME).write_json(own | {"renewed": time.time()})
                for other in others:
                    other.remove()
                return
        finally:
            ticket.remove()
    raise refusal(folder)


def _host() -> str:
    """Name this host's table of processes: containers may share a host name, but not their process numbers."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()
