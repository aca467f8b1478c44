"""The panel as a chunked zarr array, and its correlations as tasks that each read their own columns of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from wismc_dist.market.panel import PanelClock
from wismc_dist.model.arrays import Floats
from wismc_dist.model.portfolio.correlation import Estimator, Moments, days_at_once
from wismc_dist.portfolio.shocks import Shocks
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.chunked import ChunkedArray
from wismc_dist.storage.location import Location

_FEWEST_CHUNKS, _WIDEST_CHUNK = 16, 32  # across the symbols, since one task writes each
_CHUNKS_IN_TILE = 8  # along one side of the part of the matrix that a task sums


@dataclass(frozen=True, eq=False)
class StoredPanel:
    """``[time, symbol]``: each stock's summed shocks, with NaN where it has no trade."""

    array: ChunkedArray
    clock: PanelClock

    @classmethod
    def create(cls, place: Location, clock: PanelClock, stocks: int) -> "StoredPanel":
        """Begin a panel. Its chunks depend on its size alone."""
        array = ChunkedArray(
            place=place,
            dimensions=("time", "symbol"),
            shape=(len(clock.days) * len(clock.grid), stocks),
            chunks=(days_at_once(len(clock.grid)) * len(clock.grid), chunk_width(stocks)),
        )
        array.create()
        return cls(array, clock)

    def write(self, columns: range, stocks: Sequence[Shocks]) -> None:
        """Write one chunk's width of stocks."""
        self.array.write(columns, np.column_stack([own.levels_on(self.clock.days).ravel() for own in stocks]))

    def levels(self, columns: range, days: range) -> Floats:
        """Read ``[day, bar, symbol]``."""
        width = len(self.clock.grid)
        return self.array.read(range(days.start * width, days.stop * width), columns).reshape(len(days), width, -1)

    def correlation_flow(self, estimator: Estimator, rows: int) -> Flow:
        """Return the running correlation after so many rows."""
        stocks = self.array.shape[1]
        tiles = list(combinations_with_replacement(blocks_of(stocks, _CHUNKS_IN_TILE * self.array.chunks[1]), 2))
        found = yield [Task(correlate_tile, (self, estimator, rows, *tile)) for tile in tiles]
        correlation = np.empty((stocks, stocks))
        for (left, right), values in zip(tiles, found, strict=True):
            correlation[np.ix_(right, left)] = values.T
            correlation[np.ix_(left, right)] = values
        return correlation


def correlate_tile(panel: StoredPanel, estimator: Estimator, rows: int, left: range, right: range) -> Floats:
    """Return the correlation of each stock on the left with each on the right."""
    others = partial(panel.levels, right) if right != left else None
    return estimator.advanced(Moments(), rows, partial(panel.levels, left), others).correlation()


def chunk_width(stocks: int) -> int:
    """Count the stocks that share a chunk, and so a task."""
    return min(max(stocks // _FEWEST_CHUNKS, 1), _WIDEST_CHUNK)


def blocks_of(count: int, size: int) -> list[range]:
    """Cut the numbers below a count into blocks."""
    return [range(count)[first : first + size] for first in range(0, count, size)]
