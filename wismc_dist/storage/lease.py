"""A lock that is only a file, which its holder renews.

One from a dead process on this host is void at once, and any other once it has not been renewed for a minute. Servers
differ in whether they can create a file only if there is none, so that is not relied on. A run leaves a ticket, and
goes on only if a listing then shows no other. Of two runs, the later one always sees the earlier one's.

A holder can lose its lease without knowing, while it is suspended or cut off. So it checks before each change.
"""

import os
import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from wismc_dist.errors import LockedError, StoreError
from wismc_dist.storage.fences import fenced
from wismc_dist.storage.location import Location
from wismc_dist.storage.owners import host, start_of

LOCK_NAME = ".lock"
LEASE_SECONDS = 60
_TRUSTED_SHARE = 0.75  # of that time; the rest is for a write that is under way, and for clocks that differ
_TRIES = 5  # for runs whose tickets cross


def refusal(folder: Location, holder: str = "") -> LockedError:
    """Say that another run holds a folder."""
    where = f", on {holder}," if holder else ""
    return LockedError(f"Another run{where} is writing to {folder}. Wait for it: 'wismc status' shows its progress.")


def holder_of(place: Location) -> str | None:
    """Name the host that holds a lease or a ticket, if it is live."""
    lease = place.read_json()
    if not isinstance(lease, dict) or time.time() > lease["renewed"] + LEASE_SECONDS:
        return None
    if lease["host"] == host() and start_of(lease["pid"]) is None:
        return None
    return str(lease["host"].split()[0])


@contextmanager
def leased(folder: Location) -> Iterator[None]:
    """Hold a folder's lease, or raise `LockedError`. Once it is lost, any change below the folder is a `StoreError`."""
    lease, done = _Lease(folder), threading.Event()
    lease.claim()

    def keep() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            with suppress(StoreError):
                lease.renew()

    (renewer := threading.Thread(target=keep, daemon=True)).start()
    try:
        with fenced(folder.url, lease.check):
            yield
    finally:
        done.set()
        renewer.join()
        with suppress(StoreError):
            lease.release()


@dataclass
class _Lease:
    folder: Location
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    renewed: float = 0.0  # as the file says; zero before the first claim
    lost: bool = False
    renewing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def place(self) -> Location:
        return self.folder / LOCK_NAME

    def claim(self) -> None:
        """Take the lease. One that has lapsed is taken again only if no other run has had it since."""
        ticket = self.folder / f"{LOCK_NAME}-{self.identity}"
        for attempt in range(_TRIES):
            time.sleep(random.SystemRandom().uniform(0, 0.2 * attempt))
            self._sign(ticket, began := time.time())
            try:
                names = (name for name in self.folder.children() if name.startswith(f"{LOCK_NAME}-"))
                others = [self.folder / name for name in names if name != ticket.name]
                rivals = [other for other in others if holder_of(other)]
                if self.renewed:  # the lease is read after the tickets, since a winner drops its ticket last
                    self._read()
                    self._require()
                elif holder := holder_of(self.place):
                    raise refusal(self.folder, holder)
                if not rivals:
                    self._extend(safe_since=began)
                    for other in others:
                        other.remove()
                    return
            finally:
                ticket.remove()
        raise refusal(self.folder)

    def renew(self) -> None:
        """Extend the lease, or raise."""
        with self.renewing:
            self._read()
            self._require()
            if _is_recent(self.renewed):
                self._extend(safe_since=self.renewed)
                return
            try:
                self.claim()
            except LockedError:
                self.lost = True
        self._require()

    def check(self, path: str) -> None:
        """Raise unless a path below the folder may be changed."""
        if path.startswith(LOCK_NAME) or path.endswith(".partial"):  # which the renewal itself changes
            return
        self._require()
        with suppress(StoreError):  # a lease that is in time holds, even if it cannot be read just now
            self._read()
        if not _is_recent(self.renewed):
            self.renew()
        self._require()

    def release(self) -> None:
        """Remove the lease, unless it may be another run's by now."""
        self._read()
        if not self.lost and _is_recent(self.renewed):
            self.place.remove()

    def _read(self) -> None:
        found = self.place.read_json()
        if not isinstance(found, dict) or found.get("id") != self.identity:
            self.lost = True

    def _extend(self, safe_since: float) -> None:
        self._sign(self.place, now := time.time())
        if not _is_recent(safe_since):  # the write came so late that it may have replaced another run's lease
            self.lost = True
        self._require()
        self.renewed = now

    def _sign(self, place: Location, now: float) -> None:
        place.write_json({"id": self.identity, "host": host(), "pid": os.getpid(), "renewed": now})

    def _require(self) -> None:
        if self.lost:
            raise StoreError(
                f"This run has lost its lock on {self.folder}, so it has stopped writing. It was suspended or cut off "
                f"for too long, or {LOCK_NAME} was deleted, and another run may have taken over. "
                "Look with 'wismc status', then run the same command again if the work is unfinished."
            )


def _is_recent(moment: float) -> bool:
    return time.time() - moment < _TRUSTED_SHARE * LEASE_SECONDS
