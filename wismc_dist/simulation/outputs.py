"""Where simulated paths go: into memory, into one file, or into parts that the workers write."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from wismc_dist.simulation.path_request import COLUMNS, PathRequest
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked
from wismc_dist.storage.parts import Parts
from wismc_dist.storage.tables import table_writer
from wismc_dist.version import VERSION

_WAITING = 8  # tables that may wait for the file, while the next are simulated


@dataclass
class Output:
    """Takes tables in their order, or else names the parts for the workers to write. It counts the bars."""

    place: Location | None  # none in memory
    write: Callable[[pa.Table], Any] | None = None
    parts: Parts | None = None
    bars: int = 0

    def add(self, bars: int, table: pa.Table | None) -> None:
        """Count a piece, and write it unless a worker has."""
        self.bars += bars
        if self.write:
            self.write(table)


def is_for_parts(name: str) -> bool:
    """Whether a name is a folder's: it ends in a slash, has no suffix, or is that of a folder already."""
    place = Location.of(name)
    return name.endswith(("/", "\\")) or "." not in place.name or (place.is_local and place.kind() == "folder")


@contextmanager
def file_output(file: Location) -> Iterator[Output]:
    """Write to one file, in a thread of its own."""
    waiting: deque[Future[None]] = deque()
    with table_writer(file, COLUMNS, bulk=True) as writer, ThreadPoolExecutor(1) as thread:

        def write(table: pa.Table) -> None:
            waiting.append(thread.submit(writer.write, table))
            if len(waiting) > _WAITING:
                waiting.popleft().result()

        yield Output(file, write=write)
        for written in waiting:
            written.result()


@contextmanager
def parts_output(folder: Location, request: PathRequest) -> Iterator[Output]:
    """Hold a folder while the workers write to it, and then mark it finished."""
    parts = Parts(folder)
    parts.check()
    with locked(folder):
        yield (output := Output(folder, parts=parts))
        parts.finish({"bars": output.bars, "request": request.model_dump(), "version": VERSION})
