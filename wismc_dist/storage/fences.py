"""Checks that this process makes before it changes anything below a folder. A lease sets one up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Fence = Callable[[str], None]  # takes a path below the folder, and raises if it may not be changed
_fences: list[tuple[str, Fence]] = []


@contextmanager
def fenced(folder: str, fence: Fence) -> Iterator[None]:
    """Guard the folder at a URL, for all threads."""
    _fences.append(entry := (folder, fence))
    try:
        yield
    finally:
        _fences.remove(entry)


def check_fences(url: str) -> None:
    """Raise if this process may no longer change what is at a URL."""
    for folder, fence in _fences.copy():
        if url == folder or url.startswith(f"{folder}/"):
            fence(url[len(folder) + 1 :])
