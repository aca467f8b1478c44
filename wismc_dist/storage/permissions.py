"""Giving a new local file the permissions of the one that it replaces."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

_ACCESS_LIST = "system.posix_acl_access"


def create(path: Path, private: bool) -> IO[bytes]:
    """Open a new file. A private one is its owner's alone from its first moment."""
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if private else 0o666))


def inherit_permissions(new: IO[bytes], old: str) -> None:
    """Copy a file's owner, group, access list and mode, if there is one. What cannot be copied stays private."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        before, file = os.stat(old), new.fileno()
        for owner, group in (-1, before.st_gid), (before.st_uid, -1):
            with suppress(OSError):
                os.fchown(file, owner, group)
        mode = before.st_mode & 0o777
        if os.fstat(file).st_gid == before.st_gid:
            _copy_access_list(old, file)
        else:  # the members of another group may do only what anyone could
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
        os.fchmod(file, mode)


def _copy_access_list(old: str, new: int) -> None:
    """Where a file has an access list, the group's part of its mode is really the limit for those on the list."""
    if sys.platform == "linux":
        if _has_access_list(old):
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
        elif _has_access_list(new):  # from the folder
            os.removexattr(new, _ACCESS_LIST)


def _has_access_list(file: str | int) -> bool:
    with suppress(OSError):
        return sys.platform == "linux" and _ACCESS_LIST in os.listxattr(file)
    return False
