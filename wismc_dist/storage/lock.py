"""One run at a time in an output folder. A killed run leaves no lock that needs removing."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from wismc_dist.errors import LockedError
from wismc_dist.storage.lease import LOCK_NAME, holder_of, leased, refusal
from wismc_dist.storage.location import Location

_UNSUPPORTED = errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP
_TRIES, _PAUSE = 10, 0.05  # a moment's wait outlasts a look by `is_locked`


@contextmanager
def locked(folder: Location) -> Iterator[None]:
    """Hold a folder's lock, or raise `LockedError`.

    On a disk that has locks, the system frees the lock when its holder dies. Elsewhere it is a lease.
    """
    with ExitStack() as held:
        if not (folder.is_local and _system_lock(folder, held, exclusive=True)):
            held.enter_context(leased(folder))
        elif sys.platform != "win32" and (holder := holder_of(folder / LOCK_NAME)):  # on a host whose mount has none
            raise refusal(folder, holder)
        yield


def is_locked(folder: Location) -> bool:
    """Whether a run is writing to a folder. Looking needs no right to write."""
    if folder.is_local and (folder / LOCK_NAME).exists():
        try:
            with ExitStack() as held:
                _system_lock(folder, held, exclusive=False)
        except LockedError:
            return True
    return holder_of(folder / LOCK_NAME) is not None


def _system_lock(folder: Location, held: ExitStack, exclusive: bool) -> bool:
    """Lock the folder until ``held`` closes. Return False if its file system has no locks."""
    path, tries = (folder / LOCK_NAME).url, _TRIES if exclusive else 1
    with folder.access("write to" if exclusive else "read"):
        os.makedirs(folder.url, exist_ok=True)
        if sys.platform == "win32":
            from filelock import FileLock, Timeout

            with suppress(Timeout):
                held.enter_context(FileLock(path).acquire((tries - 1) * _PAUSE))
                return True
            raise refusal(folder)
        import fcntl

        held.callback(os.close, file := os.open(path, os.O_RDWR | os.O_CREAT if exclusive else os.O_RDONLY, 0o666))
        for attempt in range(tries):
            time.sleep(_PAUSE * bool(attempt))
            try:
                fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            except OSError as error:
                if error.errno in _UNSUPPORTED:
                    return False
                raise
            return True
    raise refusal(folder)
