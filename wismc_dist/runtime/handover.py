"""Large results of workers that are threads of the client's own process.

Dask would pickle such a result and send it through two sockets, which costs as much as making it.
"""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

_SHELVES: dict[str, dict[str, Any]] = {}


class _Ticket(NamedTuple):
    key: str


class Handover(NamedTuple):
    """A shelf in the client's process. It travels with a task."""

    shelf: str
    process: int

    def give(self, value: Any) -> Any:
        """Return a ticket for a value, if this worker can reach the shelf. If not, return the value."""
        if os.getpid() != self.process or (shelf := _SHELVES.get(self.shelf)) is None:
            return value
        shelf[key := uuid.uuid4().hex] = value
        return _Ticket(key)

    def take(self, given: Any) -> Any:
        """Return the value, given what `give` returned."""
        return _SHELVES[self.shelf].pop(given.key) if isinstance(given, _Ticket) else given


@contextmanager
def handover() -> Iterator[Handover]:
    """Yield a shelf, and then drop it with whatever was never taken."""
    _SHELVES[shelf := uuid.uuid4().hex] = {}
    try:
        yield Handover(shelf, os.getpid())
    finally:
        del _SHELVES[shelf]
