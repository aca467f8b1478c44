"""Refusing paths that cannot fit where they are to go, before any is simulated."""

import shutil
import tempfile
from pathlib import Path

import psutil

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location

# Both are below what a bar really takes, so that nothing is refused that might fit.
_BYTES_IN_MEMORY = 80  # six columns, in Arrow and again in pandas
_BYTES_ON_DISK = 8
_ALWAYS_FITS = 2**28  # bytes, which spares a small request the import of Dask
_MOST_BARS = 10**11  # some terabytes
_ASK_FOR_LESS = "Ask for fewer paths or shorter ones"


def require_room(bars: int, file: Location | None) -> None:
    """Raise unless so many bars may fit into a file, or without one into memory."""
    if bars > _MOST_BARS:
        raise InputError(f"These paths take at least {bars:,} bars, and the most is {_MOST_BARS:,}. {_ASK_FOR_LESS}.")
    if file:
        _require_disk(bars, file)
    elif bars * _BYTES_IN_MEMORY > _ALWAYS_FITS:
        _require_memory(bars)


def _require_disk(bars: int, file: Location) -> None:
    """Look at the disk that takes the file. One for a server is first written on this machine."""
    folder = Path(file.parent.url if file.is_local else tempfile.gettempdir())
    disk = shutil.disk_usage(next(own for own in (folder, *folder.parents) if own.exists()))
    if disk.total and (needed := bars * _BYTES_ON_DISK) > disk.free:  # some mounts report no size
        raise InputError(
            f"{file}: {bars:,} bars need over {_size(needed)}, and {folder} has {_size(disk.free)} free. "
            f"{_ASK_FOR_LESS}, or make room."
        )


def _require_memory(bars: int) -> None:
    from distributed.system import MEMORY_LIMIT

    if (needed := bars * _BYTES_IN_MEMORY) > MEMORY_LIMIT + psutil.swap_memory().total:
        raise InputError(
            f"{bars:,} bars need over {_size(needed)} of memory, and there is {_size(MEMORY_LIMIT)}. "
            f"{_ASK_FOR_LESS}, or write them to a file with 'wismc simulate'."
        )


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
