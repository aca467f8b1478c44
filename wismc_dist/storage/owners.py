"""Telling whether the process that left a lease or a temporary file is still there."""

import os
import re
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

import psutil

PARTIAL_FILE, SCRATCH_FOLDER, LOCAL_SCRATCH_FOLDER = ".{}.partial", ".scratch-{}", "wismc-scratch-{}"
_MARK = re.compile(r"(?:(?P<machine>[0-9a-f]{12})-(?P<pid>\d{1,9})-)?[0-9a-f]{32}")  # older marks name no owner
_ABANDONED_SECONDS = 24 * 3600
_CLOCKS_DIFFER_SECONDS = 300


def host() -> str:
    """Name this host's table of processes: containers may share a host name, but not their process numbers."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def start_of(pid: int) -> float | None:
    """Return when a process on this host started, or None if it has ended."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.NoSuchProcess:
        return None
    except psutil.AccessDenied:
        return 0.0


def temporary_name(form: str) -> str:
    """Make a new name of some form, with a mark that says which process owns it."""
    return form.format(f"{_machine()}-{os.getpid()}-{uuid.uuid4().hex}")


def is_abandoned(name: str, form: str, modified: Callable[[], float | None]) -> bool:
    """Whether a name is a temporary one whose owner has ended, or is out of sight and has left it for a day."""
    before, _, after = form.partition("{}")
    mark = _MARK.fullmatch(name.removeprefix(before).removesuffix(after))
    if not mark or name != form.format(mark[0]):
        return False
    started = None
    if mark["machine"] == _machine() and (started := start_of(int(mark["pid"]))) is None:
        return True
    if (written := modified()) is None:
        return False
    # A process that started after the last write has only inherited the owner's number.
    owner_lives = started is not None and started < written + _CLOCKS_DIFFER_SECONDS
    return not owner_lives and time.time() - written > _ABANDONED_SECONDS


@cache
def _machine() -> str:
    """Hash the host with its boot, since clones of a machine may share its name."""
    boot = ""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
    return sha256(f"{host()} {boot}".encode()).hexdigest()[:12]
