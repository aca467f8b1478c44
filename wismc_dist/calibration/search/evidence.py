"""The stored replications that a search may look at, and the cells' scores on them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.mape import Score, Target

TIE_CONFIDENCE = 0.975
Wanted = Mapping[Cell, list[int]]  # the numbers of some replications


class MissingError(Exception):
    """The search needs replications that are not stored yet."""

    def __init__(self, replications: Wanted) -> None:
        self.replications = replications


@dataclass(frozen=True)
class Evidence:
    """The stored ACF of each cell and replication, and the real ACF for each number of states."""

    acfs: Mapping[Cell, Mapping[int, Floats]]
    targets: Mapping[int, Target]
    simulate: Callable[[Wanted], None] | None = None  # adds what is missing to the ACFs, at once
    scored: dict[Cell, int] = field(default_factory=dict)  # the most replications on which each cell has been scored

    def scores(self, cells: Iterable[Cell], replications: int) -> dict[Cell, Score]:
        """Score cells on their first replications. Raise `MissingError` for any that cannot be simulated here."""
        wanted = range(replications)
        stored = {cell: self.acfs.get(cell, {}) for cell in cells}
        missing = {cell: gaps for cell, rows in stored.items() if (gaps := [at for at in wanted if at not in rows])}
        if missing:
            if not self.simulate:
                raise MissingError(missing)
            self.simulate(missing)
        self.scored.update({cell: max(self.scored.get(cell, 0), replications) for cell in stored})
        return {cell: self._score(cell, replications) for cell in stored}

    def latest(self, cell: Cell) -> Score:
        """Return a cell's score on the most replications that the search has asked for."""
        return self._score(cell, self.scored[cell])

    def _score(self, cell: Cell, replications: int) -> Score:
        return Score.of(np.array([self.acfs[cell][at] for at in range(replications)]), self.targets[cell.states])


def lowest(scores: Mapping[Cell, Score]) -> Cell:
    """Return the cell with the lowest MAPE; among equals, the one with the fewest states."""
    return min(scores, key=lambda cell: (scores[cell].mape, cell))
