"""The stored replications that a search may look at, and the cells' scores on them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.mape import Score, Target

TIE_CONFIDENCE = 0.975


class MissingError(Exception):
    """The search needs replications that are not stored yet."""

    def __init__(self, replications: dict[Cell, list[int]]) -> None:
        self.replications = replications


@dataclass(frozen=True)
class Evidence:
    """The stored ACF of each cell and replication, and the real ACF for each number of states."""

    acfs: Mapping[Cell, Mapping[int, Floats]]
    targets: Mapping[int, Target]

    def scores(self, cells: Iterable[Cell], replications: int) -> dict[Cell, Score]:
        """Score cells on their first replications, or raise `MissingError`."""
        wanted = range(replications)
        stored = {cell: self.acfs.get(cell, {}) for cell in cells}
        missing = {cell: gaps for cell, rows in stored.items() if (gaps := [at for at in wanted if at not in rows])}
        if missing:
            raise MissingError(missing)
        return {
            cell: Score.of(np.array([rows[at] for at in wanted]), self.targets[cell.states])
            for cell, rows in stored.items()
        }


def lowest(scores: Mapping[Cell, Score]) -> Cell:
    """Return the cell with the lowest MAPE; among equals, the one with the fewest states."""
    return min(scores, key=lambda cell: (scores[cell].mape, cell))
